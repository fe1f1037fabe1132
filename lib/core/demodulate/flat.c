// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/block.h"

#include <spatialmod/modulate.h>

// The observer's decisions are those of one run, so a block that is tracked has no more.
static void plan(const spm_demodulator* self, int left, spm_block_plan* block)
{
    if (block->tracked)
        block->n = block->n_modelled = block->n_needed =
            spm_imin(spm_run_length(self), left);
}

static void observe(spm_demodulator* self, const spm_block_plan* block)
{
    const spm_estimate* estimate = spm_tracked(self);
    const spm_scheme* codebook = self->pass.detector->scheme;
    const int n_rx = self->front->n_rx;
    const int n_tx = self->pass.layout.n_tx;
    for (int r = 0; r < n_rx; r++)
        spm_copy_complex(self->h + r * n_tx, spm_at(estimate->responses->gains, r, 0),
                         n_tx);
    const int32_t* indices =
        spm_hand_over(self, self->y, n_rx, block->n, estimate->noise_var);
    if (!block->tracked)
        return;
    spm_complex* x[SPM_MAX_TX];
    for (int t = 0; t < n_tx; t++)
        x[t] = spm_at(self->z, t, 0);
    spm_modulate(codebook, indices, (size_t)block->n / codebook->info.tau, x, NULL);
    spm_scramble_symbols(self->front->format, self->z, n_tx, self->next, block->n,
                         self->pass.x);
    const spm_block decided = spm_model_block(self, block);
    spm_track_block(self, &decided);
}

const spm_method spm_flat_method = {plan, observe, .per_antenna = true};
