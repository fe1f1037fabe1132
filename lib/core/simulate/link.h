// SPDX-License-Identifier: GPL-3.0-or-later
// One thread's simulated link. Its unit of work is a batch of frames, whose random
// numbers depend only on the seed and the batch's number.
#pragma once

#include "simulate/ideal_channel.h"

typedef struct spm_link spm_link;

// Borrows the simulation.
spm_link* spm_link_create(const spm_simulation* simulation, spm_cancellation cancellation,
                          spm_error* error);
void spm_link_destroy(spm_link* link);

// Adds a batch to *counts, frame by frame, until it ends or a limit is reached. A batch
// that is cancelled or fails adds nothing. The last batch is quick to add again.
bool spm_link_run(spm_link* link, uint64_t batch, spm_counts* counts, spm_error* error);

// Whether that is its last batch.
bool spm_link_holds(const spm_link* link, uint64_t batch);

static inline bool spm_limit_reached(const spm_simulation* simulation,
                                     const spm_counts* counts)
{
    return counts->frame_errors >= simulation->min_errors ||
           counts->symbols >= simulation->max_symbols;
}
