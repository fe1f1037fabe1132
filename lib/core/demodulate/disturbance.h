// SPDX-License-Identifier: GPL-3.0-or-later
// What a block of the payload meets that training did not: interference that comes or
// moves, an antenna that fails, and gains or carriers that step or drift.
//
// Two things are fitted to the block, in turns with its decisions (expectation
// maximisation): a curve of each antenna's gain, and the covariance of the noise. The
// likeliest fit is kept. The curve's end becomes the corrections of the following blocks,
// and the covariance is their first guess.
#pragma once

#include "waveform/drift.h"
#include "waveform/estimate.h"

// A whitener across the antennas for each branch, behind the trained one.
typedef struct {
    bool active; // else the trained ones are enough
    spm_whitener whiteners[SPM_BRANCHES];
} spm_extra_whitening;

typedef struct {
    spm_drift drift;
    spm_extra_whitening applied;
    spm_estimate view; // the tracked estimate behind that, if it is active
    double log_det;    // of the covariance that it was fitted to
    int n_weak;        // blocks in a row whose signal the fit could not save

    // While it fits.
    spm_extra_whitening fitted;
    spm_extra_whitening best;
    spm_rows best_curve;
    spm_rows corrected; // [n_rx]
} spm_disturbance;

void spm_disturbance_init(spm_disturbance* self, const spm_front_end* front, int n_tx,
                          int longest, spm_pool* pool);

static inline void spm_disturbance_reset(spm_disturbance* self)
{
    self->applied.active = self->drift.active = false;
    self->n_weak = 0;
}
