// SPDX-License-Identifier: GPL-3.0-or-later
// With the other symbols cancelled, the matched filter gives u = G x + n, where the Gram
// matrix G is the noise's covariance too. With G = R^H R, the solution of R^H y = u is
// y = R x + white noise. R has its strongest rows first, and zeros past its rank.
#include "demodulate/block.h"

#include "linalg/solvers.h"

// The matched filter of the block's last symbol reaches over all lags.
static void plan(const spm_demodulator* self, int left, spm_block_plan* block)
{
    (void)left;
    block->n_modelled = block->n_needed = block->n + self->taps.span - 1;
}

static void observe(spm_demodulator* self, const spm_block_plan* block)
{
    const spm_kernels* kernels = self->front->kernels;
    spm_taps* taps = &self->taps;
    const int n_tx = taps->n_tx;
    const int n_rows = (int)spm_reduced_rows((size_t)n_tx);
    const spm_range modelled = {taps->first, taps->first + block->n_modelled};
    spm_taps_gather(taps, spm_block_estimate(self)->responses, self->tracker.n_branches);
    spm_model_block(self, block);
    spm_rows_subtract(kernels, 1, self->y, self->model, taps->n_rows, modelled,
                      self->errors);
    spm_rows_clear(self->errors, taps->n_rows,
                   (spm_range){block->read.end, modelled.end});
    spm_taps_match(taps, self->errors, (spm_range){0, block->n}, self->z);

    int pivots[SPM_MAX_RX];
    spm_taps_gram(taps, self->gram);
    const int rank =
        spm_cholesky_pivoted(kernels, self->gram, n_tx, n_rows, self->h, pivots);
    spm_solve_forward(kernels, (spm_rows){self->h, n_tx}, pivots, rank, self->z, block->n,
                      self->observed);
    // Each symbol gets its own part back.
    const spm_rows x = spm_block_symbols(self);
    for (int i = 0; i < n_rows; i++)
        kernels->weighted_sum(x.origin, x.stride, self->h + i * n_tx, n_tx, block->n,
                              i < rank, spm_at(self->observed, i, 0));
    spm_hand_over(self, self->observed, n_rows, block->n, spm_tracked(self)->noise_var);
    spm_spend(self, (double)block->n * taps->n_rows * taps->span * n_tx);
    spm_track_block(self, block);
}

const spm_method spm_turbo_method = {plan, NULL, observe, .per_antenna = false};
