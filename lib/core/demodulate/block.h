// SPDX-License-Identifier: GPL-3.0-or-later
// The steps on a block that the methods share.
#pragma once

#include "demodulate/demodulator.h"

// The channel uses in a run: whole codewords.
static inline int spm_run_length(const spm_demodulator* self)
{
    return SPM_RUN / self->pass.detector->tau * self->pass.detector->tau;
}

// The decisions, from the block's first symbol.
static inline spm_rows spm_block_symbols(const spm_demodulator* self)
{
    return spm_rows_from(self->pass.x, 0, self->next);
}

// Descrambles the block's n symbols in the rows, and shows them to the observer as runs
// under self->h. Returns its decisions on the last run.
const int32_t* spm_hand_over(spm_demodulator* self, spm_rows rows, int n_rows, int n,
                             double noise_var);

// Convolves the decisions with the channel, into self->model.
spm_block spm_model_block(spm_demodulator* self, const spm_block_plan* block);

// Learns from what that model leaves unexplained.
void spm_track_block(spm_demodulator* self, const spm_block* modelled);
