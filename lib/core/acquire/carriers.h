// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the receive antennas that have a carrier of their own, as separate radios do.
#pragma once

#include "waveform/sync.h"

enum { SPM_CARRIER_LAGS = 6 }; // the most that are taken together

// `series` is a descrambled preamble at some lags, [n_lags][rounds][n_rx][SPM_SLOTS], in
// each of which an antenna has the energy SPM_SLOTS. The common carrier has the frequency
// `common` there, in radians per symbol. An antenna gets an offset from that if it
// explains significantly more. Returns what the offsets add to the periodogram.
double spm_find_own_carriers(const spm_front_end* front, const spm_complex* series,
                             int n_lags, double common, spm_corrections* corrections);
