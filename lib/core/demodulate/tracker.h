// SPDX-License-Identifier: GPL-3.0-or-later
// Follows all that training estimated through the rest of a burst, block by block, from
// the decided symbols: the carrier's phase, the timing, the DC offset, the noise and the
// taps.
#pragma once

#include "demodulate/tap_tracker.h"
#include "waveform/estimate.h"

// The most symbols of a block, with what its filters need after it.
enum { SPM_MAX_BLOCK = 352 };

// A stretch of the burst. Its rows have the branches one under another, and time 0 is
// symbol `origin`.
typedef struct {
    int origin;
    spm_range range;          // that is learnt from
    spm_rows y;               // whitened
    spm_rows x[SPM_BRANCHES]; // the decided symbols, behind each branch's predictor
    spm_rows model;           // what they make of y
    // [SPM_BRANCHES] that y and the model have been through besides, against a
    // disturbance; or NULL.
    const spm_whitener* extra;
} spm_block;

typedef struct {
    const spm_front_end* front;
    spm_estimate estimate; // as far as it has got
    int n_branches;        // that it follows
    int active;            // the most antennas that are on at once
    spm_tap_tracker taps[SPM_BRANCHES];
    double signal;     // as trained: the energy of a symbol in all rows
    double sinr;       // the same in the last block, over the noise there
    double n_averaged; // symbols behind the noise and the DC offset
    int timed_until;   // the symbol at which the timing was last measured
    spm_rows raw;
    spm_rows slope;
    spm_rows errors;
} spm_tracker;

void spm_tracker_init(spm_tracker* self, const spm_front_end* front, int n_tx,
                      spm_pool* pool);

// Starts from a copy of an estimate, at the symbol `first`, for a codebook. `pace` is
// that of spm_tap_tracker_start().
void spm_tracker_start(spm_tracker* self, const spm_estimate* trained, int n_branches,
                       int first, const spm_scheme_info* codebook, double pace);

// Moves the taps on to a symbol.
void spm_tracker_predict(spm_tracker* self, double at);

// The block must be the reader's last reading.
void spm_tracker_correct(spm_tracker* self, spm_symbol_reader* reader,
                         const spm_block* block);
