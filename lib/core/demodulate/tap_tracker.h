// SPDX-License-Identifier: GPL-3.0-or-later
// Decision-directed tracking of a branch's impulse response.
//
// Each gain has a value and a slope, and a Kalman filter of its own that leaves out the
// correlations between gains. A path moves in proportion to its strength, so weak ones
// are averaged for longer and add little noise. How fast the channel moves is learnt as
// well: a tracker that lags makes steps that agree with one another, and one that is too
// quick makes steps that undo one another.
#pragma once

#include "waveform/response.h"

typedef struct {
    float value;
    float covariance;
    float slope;
} spm_gain_variance;

typedef struct {
    spm_response* response; // that it moves
    double at;              // the symbol for which the gains hold
    // The variance that each symbol adds to a slope, as a share of its path's power.
    double mobility;
    spm_rows slopes;
    spm_rows steps;               // the last that the gains took
    spm_gain_variance* variances; // [n_lags][n_tx], alike on all receive antennas
} spm_tap_tracker;

void spm_tap_tracker_init(spm_tap_tracker* self, spm_response* response, int n_tx,
                          spm_pool* pool);

// Starts from gains that hold at the symbol `at`. At first it expects `pace` times the
// usual Doppler.
void spm_tap_tracker_start(spm_tap_tracker* self, double at, double pace);

// Moves the gains on to another symbol.
void spm_tap_tracker_predict(spm_tap_tracker* self, double at);

// Learns from the errors, of this variance, that the symbols x leave in a range. Up to
// `active` antennas are on at once. Returns the noise that the gains' errors then add.
double spm_tap_tracker_correct(spm_tap_tracker* self, spm_rows x, spm_rows errors,
                               spm_range range, double variance, int active);
