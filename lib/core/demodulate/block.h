// SPDX-License-Identifier: GPL-3.0-or-later
// The steps on a block that the methods share.
#pragma once

#include "demodulate/demodulator.h"

// The channel uses in a run: whole codewords.
static inline int spm_run_length(const spm_demodulator* self)
{
    return SPM_RUN / self->pass.detector->tau * self->pass.detector->tau;
}

// The channel under which the block is decided and observed.
static inline const spm_estimate* spm_block_estimate(const spm_demodulator* self)
{
    return self->disturbance.applied.active ? &self->disturbance.view : spm_tracked(self);
}

static inline void spm_spend(spm_demodulator* self, double work)
{
    if (self->pass.budget)
        self->pass.budget->spent += work;
}

// Whether this SINR, over all rows, lies 6 dB below training's.
static inline bool spm_signal_is_weak(const spm_demodulator* self, double sinr)
{
    return !(4 * sinr * spm_tracked(self)->noise_var > self->tracker.signal);
}

// Whether it is also one that the nearest codewords to anything at all would show, or
// that is too low without a code.
bool spm_signal_is_lost(const spm_demodulator* self, double sinr, bool coded);

// Makes self->y of self->raw, under the disturbance as it is fitted.
void spm_whiten_block(spm_demodulator* self, const spm_block_plan* block);

// Lets the method decide.
void spm_decide_block(spm_demodulator* self, const spm_block_plan* block);

// Brings spm_block_estimate() up to date with the tracker.
void spm_update_view(spm_demodulator* self);

// Checks a block that has been decided. If it is disturbed, fits that and decides it
// again.
void spm_mend_block(spm_demodulator* self, const spm_block_plan* block);

// The decisions, from the block's first symbol.
static inline spm_rows spm_block_symbols(const spm_demodulator* self)
{
    return spm_rows_from(self->pass.x, 0, self->next);
}

// Descrambles a range of the rows into self->observed, and points the streams at it.
void spm_descramble(spm_demodulator* self, spm_rows rows, int n_rows, spm_range range,
                    const spm_complex** streams);

// Of detecting n symbols that have no echoes.
double spm_detection_work(const spm_demodulator* self, int n);

// Descrambles the block's n symbols in the rows, and shows them to the observer as runs
// under self->h. Returns its decisions on the last run.
const int32_t* spm_hand_over(spm_demodulator* self, spm_rows rows, int n_rows, int n,
                             double noise_var);

// Convolves the decisions with the channel, into self->model, unless that has been done.
const spm_block* spm_model_block(spm_demodulator* self, const spm_block_plan* block);

// Learns from what that model leaves unexplained.
void spm_track_block(spm_demodulator* self, const spm_block_plan* block);
