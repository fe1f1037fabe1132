// SPDX-License-Identifier: GPL-3.0-or-later
// A whitening filter for whatever is on the band, our own signal included.
//
// It decorrelates the antennas first, which leaves an interferer in one row, whatever
// that sends. Each row that is coloured then gets a predictor of its own. So a tone is
// notched in its row, and a signal that no notch can take costs that row alone.
#pragma once

#include "waveform/whitener.h"

typedef struct {
    spm_whitener across;
    spm_whitener* along; // [n_rows], for one row each
    spm_whitener again;  // across, for the noise that a notch has uncovered
    bool predicts;       // else `across` is all that it needs
    double gain;         // the most by which it lowers a row's power
} spm_blind_whitener;

void spm_blind_whitener_init(spm_blind_whitener* self, const spm_kernels* kernels,
                             int n_rows, spm_pool* pool);

void spm_blind_whitener_copy(spm_blind_whitener* self, const spm_blind_whitener* other);

// The scratch space of the next two, for ranges that end by the time `longest`.
static inline spm_rows spm_blind_whitener_scratch(spm_pool* pool, int n_rows, int longest)
{
    return spm_rows_take(pool, n_rows + 3, longest);
}

// The rows must reach back SPM_MAX_ORDER before the range, and `across.floor` be set.
// Unless they are white, it writes them whitened to `out`.
void spm_blind_whitener_fit(spm_blind_whitener* self, spm_rows y, spm_range range,
                            spm_rows scratch, spm_rows out);

void spm_blind_whiten(const spm_blind_whitener* self, spm_rows y, spm_range range,
                      spm_rows scratch, spm_rows out);

// Whether it only scales each row.
static inline bool spm_blind_whitener_is_white(const spm_blind_whitener* self)
{
    return !self->across.correlated && !self->predicts;
}
