// SPDX-License-Identifier: GPL-3.0-or-later
// Enumerating the error events of a trellis code.
//
// The code is linear, so an event is a path that leaves state 0 and first returns to it,
// added to whatever was sent. The distances of the codewords depend on both.
#pragma once

#include <spatialmod/analysis.h>

#include "common/pool.h"

#include <complex.h>

enum { SPM_MAX_EVENT_STEPS = 32 };

typedef struct {
    const spm_scheme_info* codebook;
    const spm_trellis_info* trellis;
    size_t length;    // the most steps in an event
    size_t max_sent;  // sent sequences for each error path; past that, they are sampled
    size_t max_paths; // error paths; past that, the walk stops
    // Takes the Gram matrix of a difference, which it may use up, the chance of what was
    // sent, and the wrong bits. Returns false to stop.
    bool (*visit)(void* context, double complex* gram, size_t n, double chance,
                  size_t wrong_bits);
    void* context;
    bool sampled; // set by the walk
    size_t n_paths;
    double complex* difference;
    double complex* gram;
} spm_event_walk;

// Takes scratch space for the walk's codebook and length.
void spm_event_walk_allocate(spm_event_walk* walk, spm_pool* pool);

// Returns false if it was stopped. Without a `visit`, it only counts the paths.
bool spm_walk_events(spm_event_walk* walk);

// The least cost of a path out of state 0 and back: its steps, or else the steps at which
// it sends a codeword other than 0.
size_t spm_cheapest_event(const spm_trellis_info* trellis, bool count_all_steps);

// Writes X - Y for two codewords, as [tau][n_tx].
void spm_codeword_difference(const spm_scheme_info* codebook, size_t x, size_t y,
                             double complex* difference);

// The least rank of any event. Clears *exact, and returns a lower limit, if that takes
// more than `budget` branches.
size_t spm_least_rank(const spm_scheme_info* codebook, const spm_trellis_info* trellis,
                      size_t budget, bool* exact, spm_pool* pool);
