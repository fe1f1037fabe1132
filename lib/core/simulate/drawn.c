// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/drawn.h"

#include "common/error.h"
#include "common/numbers.h"

enum { MIN_BLOCK = 4096, MAX_BLOCK_GAINS = 1 << 23 };

void spm_drawn_init(spm_drawn* self, const spm_simulation* simulation, size_t run,
                    spm_pool* pool)
{
    const size_t n_gains =
        spm_fading_n_rx(simulation->fading) * spm_fading_n_tx(simulation->fading);
    const size_t count =
        spm_min(spm_ceil_div(MIN_BLOCK, run) * run, MAX_BLOCK_GAINS / n_gains);
    *self = (spm_drawn){simulation, n_gains, count, UINT64_MAX,
                        .h = spm_pool_take(pool, count * n_gains, sizeof *self->h)};
}

const spm_complex* spm_drawn_matrix(void* drawn, uint64_t draw)
{
    spm_drawn* self = drawn;
    const spm_simulation* simulation = self->simulation;
    const size_t n = self->count * self->n_gains;
    if (draw / self->count != self->block && self->failure.status == SPM_OK) {
        self->block = draw / self->count;
        if (!simulation->draw(self->block, self->count, self->h, simulation->context))
            spm_fail(&self->failure, SPM_CANCELLED);
        else
            spm_check_finite("the channels that were drawn", self->h, n, &self->failure);
        if (self->failure.status != SPM_OK)
            memset(self->h, 0, n * sizeof *self->h);
    }
    return self->h + draw % self->count * self->n_gains;
}
