// SPDX-License-Identifier: GPL-3.0-or-later
// Choosing `size` candidates so that the least distance between two, as received, is
// large.
//
// A candidate is antenna * n_sequences + sequence. Both ends of a link must reach the
// same result, and old recordings depend on it, so these searches never change. They use
// only additions, multiplications and comparisons in a fixed order, and then integers.
#pragma once

#include "common/pool.h"

enum { SPM_MAX_CANDIDATES = 4096, SPM_MAX_TABU = 1000 };

typedef struct {
    size_t n_tx;
    size_t tau;
    size_t size;
    size_t n_sequences;
    size_t n_candidates;
    spm_complex* sequences; // [n_sequences][tau]
    int32_t* distances;     // [n_candidates][n_candidates], squared; INT32_MAX to itself
    size_t order[SPM_MAX_TX]; // the antennas, the strongest first
    bool* chosen;             // [n_candidates]: the result
    // Scratch space of n_candidates entries each.
    bool* current;
    uint32_t* members;
    int32_t* scores;
    int32_t* barred_until;
} spm_selection;

// Completes a selection that has its first four members.
void spm_selection_allocate(spm_selection* self, spm_pool* pool);

// Fills in the distances and the order.
void spm_selection_measure(spm_selection* self, const spm_complex* h, size_t n_rx);

// The paper's initial solution, which fills the antennas in order, or else an even share
// on each. Each sequence is the farthest from those before it.
void spm_select_in_turn(spm_selection* self, bool even);

// The paper's Algorithm 1, from the chosen set.
void spm_select_by_mutations(spm_selection* self, size_t iterations, size_t tabu_size);

// Our search, from nothing.
void spm_select_by_conflicts(spm_selection* self, size_t iterations);

// Lists a set's members, and returns the least distance between two.
int32_t spm_selection_list(spm_selection* self, const bool* set);

static inline const int32_t* spm_distances_from(const spm_selection* self,
                                                size_t candidate)
{
    return self->distances + candidate * self->n_candidates;
}
