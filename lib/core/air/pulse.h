// SPDX-License-Identifier: GPL-3.0-or-later
// The shape of a symbol, as samples of unit energy.
#pragma once

#include <spatialmod/modem.h>

enum { SPM_RRC_SPAN = 8, SPM_MAX_PULSE = SPM_RRC_SPAN * SPM_MAX_SAMPLES_PER_SYMBOL + 1 };

typedef struct {
    size_t step; // samples per symbol
    size_t length;
    float samples[SPM_MAX_PULSE];
    // The pulse's band is wider than the symbol rate, so its shifts by whole symbols do
    // not span a shift by a fraction. Together with those of this one they do, and all
    // are orthonormal: the two are a quadrature mirror pair.
    float complement[SPM_MAX_PULSE];
} spm_pulse;

bool spm_pulse_init(spm_pulse* pulse, const spm_waveform* waveform, spm_error* error);
