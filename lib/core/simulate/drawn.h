// SPDX-License-Identifier: GPL-3.0-or-later
// The matrices of a simulation's own `draw`, fetched in blocks of thousands.
#pragma once

#include <spatialmod/simulate.h>

#include "common/pool.h"

typedef struct {
    const spm_simulation* simulation;
    size_t n_gains;
    size_t count;   // matrices in a block
    uint64_t block; // that it holds
    spm_complex* h;
    spm_error failure; // after which it gives zeros
} spm_drawn;

// Blocks hold whole runs of `run` draws, if memory allows. Check the pool afterwards.
void spm_drawn_init(spm_drawn* self, const spm_simulation* simulation, size_t run,
                    spm_pool* pool);

// An spm_matrix_source.
const spm_complex* spm_drawn_matrix(void* drawn, uint64_t draw);
