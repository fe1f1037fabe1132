// SPDX-License-Identifier: GPL-3.0-or-later
// Confirms a detection by coherent correlation, and fits the carrier, the timing and the
// channel to its preamble.
//
// The transmitter's scheme is not known yet, so each of the SPM_SLOTS slots counts as an
// antenna of its own.
#pragma once

#include "acquire/burst_detector.h"
#include "waveform/estimator.h"

enum { SPM_FREQUENCY_STEPS = 13, SPM_MAX_ROUNDS = SPM_MAX_PREAMBLE / SPM_SLOTS };

// Tables and scratch space: no call depends on an earlier one.
typedef struct {
    const spm_front_end* front;
    spm_estimator estimator;
    spm_rows x;          // the preamble, as sent from each slot, and room for the header
    spm_complex* series; // [SPM_CARRIER_LAGS][rounds][n_rx][SPM_SLOTS]
    spm_complex descrambler[SPM_MAX_PREAMBLE];
    spm_complex tones[SPM_FREQUENCY_STEPS][SPM_MAX_ROUNDS];
} spm_preamble_fitter;

void spm_preamble_fitter_init(spm_preamble_fitter* self, const spm_front_end* front,
                              spm_pool* pool);

// Returns whether there is a preamble. If so, `estimate` has the path that was detected,
// and `cluster` the lags that were detected with it. `coarse` has the detection's time
// and frequency.
bool spm_preamble_confirm(spm_preamble_fitter* self, const spm_samples* samples,
                          const spm_detection* detection, const spm_sync* coarse,
                          spm_estimate* estimate, spm_range* cluster);

// Adds the other paths to that estimate, as far as the budget goes.
void spm_preamble_fit_echoes(spm_preamble_fitter* self, const spm_samples* samples,
                             spm_range cluster, spm_budget* budget,
                             spm_estimate* estimate);

// Corrects the timing of a single path by the header too. `signs` has one for each of the
// n symbols up to its end.
void spm_preamble_refine(spm_preamble_fitter* self, const spm_samples* samples,
                         const float* signs, int n, spm_estimate* estimate);

// The preamble's energy over the noise's variance.
static inline double spm_preamble_energy(const spm_front_end* front,
                                         const spm_estimate* estimate)
{
    return spm_response_power(estimate->responses) * front->n_rx *
           front->format->preamble;
}
