// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/block.h"

#include <spatialmod/modulate.h>

// Symbols after a block that are decided with it, if the pass adapts. A disturbance that
// begins in the block's last symbols then has enough of them to be fitted.
enum { LOOK_AHEAD = 16 };

// The observer's decisions are those of one run, so a block that is tracked has no more.
static void plan(const spm_demodulator* self, int left, spm_block_plan* block)
{
    const int tau = self->pass.detector->tau;
    if (block->tracked)
        block->n = block->n_modelled = block->n_needed =
            spm_imin(spm_run_length(self), left);
    if (self->pass.effort.adapts)
        block->n_modelled = block->n_needed =
            spm_imin(block->n + (LOOK_AHEAD + tau - 1) / tau * tau, left);
}

static void set_channel(spm_demodulator* self)
{
    const int n_tx = self->pass.layout.n_tx;
    spm_rows_copy((spm_rows){self->h, n_tx}, spm_block_estimate(self)->responses->gains,
                  self->front->n_rx, (spm_range){0, n_tx});
}

static void write_decisions(spm_demodulator* self, const int32_t* indices, int n)
{
    const spm_scheme* codebook = self->pass.detector->scheme;
    const int n_tx = self->pass.layout.n_tx;
    spm_complex* x[SPM_MAX_TX];
    for (int t = 0; t < n_tx; t++)
        x[t] = spm_at(self->z, t, 0);
    spm_modulate(codebook, indices, (size_t)n / codebook->info.tau, x, NULL);
    spm_scramble_symbols(self->front->format, self->z, n_tx, self->next, n, self->pass.x);
}

// Only a pass that adapts needs decisions before the observer has made any.
static void decide(spm_demodulator* self, const spm_block_plan* block)
{
    spm_detector* detector = self->pass.flat_detector;
    const int n = block->n_modelled;
    const spm_complex* streams[SPM_MAX_RX];
    int32_t indices[SPM_MAX_BLOCK];
    if (!self->pass.effort.adapts)
        return;
    set_channel(self);
    spm_descramble(self, self->y, self->front->n_rx, (spm_range){0, n}, streams);
    spm_detector_set_channel(detector, self->h, spm_block_estimate(self)->noise_var,
                             NULL);
    spm_detector_run(detector, streams, 0, (size_t)(n / self->pass.detector->tau),
                     indices);
    spm_spend(self, spm_detection_work(self, n));
    write_decisions(self, indices, n);
}

static void observe(spm_demodulator* self, const spm_block_plan* block)
{
    set_channel(self);
    const int32_t* indices = spm_hand_over(self, self->y, self->front->n_rx, block->n,
                                           spm_block_estimate(self)->noise_var);
    if (!block->tracked)
        return;
    if (!self->pass.effort.adapts)
        write_decisions(self, indices, block->n);
    spm_track_block(self, block);
}

const spm_method spm_flat_method = {plan, decide, observe, .per_antenna = true};
