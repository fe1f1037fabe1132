// SPDX-License-Identifier: GPL-3.0-or-later
// Each codeword's bias under one channel, |H x|^2 - noise_var ln P(x), with lanes over
// the receive antennas.
#pragma once

#include "detect/search.h"
#include "simd/vector.h"

// rest + H term, for the rows from `row` that fit a vector.
SPM_INLINE vec add_image(const spm_search* search, spm_term term, size_t row, vec rest)
{
    const float* image = search->images + term.axis * search->n_rows + row;
    const size_t left = search->n_rows - row;
    return rest +
           term.weight * (left < LANES ? vec_load_some(image, left) : vec_load(image));
}

// Stores n biases from candidate `first`. Each vector of `parts` adds up to an energy.
SPM_INLINE void store_biases(const spm_search* search, vec* parts, size_t first, size_t n)
{
    vec_transpose(parts);
    vec bias = parts[0];
    SPM_UNROLL
    for (size_t i = 1; i < LANES; i++)
        bias += parts[i];
    vec_store(search->bias + first,
              bias + search->prior_weight * vec_load_some(search->surprise + first, n));
}

// From search->images to search->bias.
static void search_bias(const spm_search* given)
{
    const spm_search copy = *given; // which the stores cannot alias
    const spm_search* search = &copy;
    vec* shared = (vec*)search->rows;
    vec parts[LANES] = {0};
    const spm_term* begin = search->shared;
    size_t k = 0;
    for (const spm_run* run = search->runs; run < search->runs + search->n_runs; run++) {
        const spm_term* end = search->shared + run->shared_end;
        for (size_t row = 0; row < search->n_rows; row += LANES) {
            vec sum = {0};
            for (const spm_term* term = begin; term < end; term++)
                sum = add_image(search, *term, row, sum);
            shared[row / LANES] = sum;
        }
        for (begin = end; k < run->end; k++) {
            vec energy = {0};
            for (size_t row = 0; row < search->n_rows; row += LANES) {
                const vec received =
                    add_image(search, search->last[k], row, shared[row / LANES]);
                energy += received * received;
            }
            parts[k % LANES] = energy;
            if (k % LANES == LANES - 1 || k + 1 == search->n_candidates)
                store_biases(search, parts, k - k % LANES, k % LANES + 1);
        }
    }
}
