// SPDX-License-Identifier: GPL-3.0-or-later
// The whole channel from the symbols to the whitened rows of all branches, as one filter:
//
//     y[r][i] = sum over k below span, and t, of taps[r][k][t] x[t][i - first - k] +
//     noise
#pragma once

#include "waveform/response.h"

typedef struct {
    const spm_kernels* kernels;
    int n_rows;
    int n_tx;
    int first; // lag
    int span;
    spm_complex* entries;    // [n_rows][span][n_tx]
    bool used[SPM_MAX_SPAN]; // else all of that k are 0
} spm_taps;

void spm_taps_init(spm_taps* self, const spm_kernels* kernels, int max_rows, int max_tx,
                   spm_pool* pool);

// Puts each branch's predictor into its response, and stacks the branches.
void spm_taps_gather(spm_taps* self, const spm_response* responses, int n_branches);

static inline spm_complex* spm_tap(const spm_taps* self, int r, int k)
{
    return self->entries + (ptrdiff_t)(r * self->span + k) * self->n_tx;
}

// The matched filter, or rake: n_tx rows, with what y holds of each symbol in the range.
void spm_taps_match(const spm_taps* self, spm_rows y, spm_range range, spm_rows matched);

// How a symbol shows in those rows at its own time: the [n_tx][n_tx] sum of taps^H taps.
void spm_taps_gram(const spm_taps* self, spm_complex* gram);
