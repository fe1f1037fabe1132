// SPDX-License-Identifier: GPL-3.0-or-later
// The least of many keys in each lane, by Batcher's bitonic networks. Sizes are powers of
// two, from 8.
#pragma once

#include "simd/vector.h"

SPM_INLINE void order_pair(vec* low, vec* high)
{
    const vec least = vec_min(*low, *high);
    *high = vec_max(*low, *high);
    *low = least;
}

// Eight keys stay in registers.
SPM_INLINE void run_network(vec* keys, const uint8_t (*pairs)[2], size_t n_pairs)
{
    vec own[8];
    SPM_UNROLL
    for (size_t i = 0; i < 8; i++)
        own[i] = keys[i];
    _Pragma("GCC unroll 19") for (size_t i = 0; i < n_pairs; i++)
        order_pair(own + pairs[i][0], own + pairs[i][1]);
    SPM_UNROLL
    for (size_t i = 0; i < 8; i++)
        keys[i] = own[i];
}

// Sorts each run of `run` keys, which must rise and then fall, or fall and then rise.
SPM_INLINE void merge_bitonic(vec* keys, size_t n, size_t run)
{
    static const uint8_t pairs[][2] = {{0, 4}, {1, 5}, {2, 6}, {3, 7}, {0, 2}, {1, 3},
                                       {4, 6}, {5, 7}, {0, 1}, {2, 3}, {4, 5}, {6, 7}};
    for (size_t distance = run / 2; distance >= 8; distance /= 2) {
        for (vec* first = keys; first < keys + n; first += 2 * distance) {
            for (size_t i = 0; i < distance; i++)
                order_pair(first + i, first + distance + i);
        }
    }
    for (size_t i = 0; i < n; i += 8)
        run_network(keys + i, pairs, sizeof pairs / sizeof *pairs);
}

static void sort_keys(vec* keys, size_t n)
{
    static const uint8_t pairs[][2] = {
        {0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6}, {5, 7}, {1, 2}, {5, 6},
        {0, 4}, {1, 5}, {2, 6}, {3, 7}, {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};
    for (size_t i = 0; i < n; i += 8)
        run_network(keys + i, pairs, sizeof pairs / sizeof *pairs);
    for (size_t run = 8; run < n; run *= 2) {
        for (vec* first = keys; first < keys + n; first += 2 * run) {
            for (size_t i = 0; i < run; i++)
                order_pair(first + i, first + 2 * run - 1 - i);
        }
        merge_bitonic(keys, n, run);
    }
}

// Leaves the least `block` of n keys first, in order. n is a multiple of that. It is
// quickest if the keys roughly rise.
static void keep_least_keys(vec* keys, size_t n, size_t block)
{
    sort_keys(keys, block);
    for (vec* more = keys + block; more < keys + n; more += block) {
        vec least = more[0];
        for (size_t i = 1; i < block; i++)
            least = vec_min(more[i], least);
        if (!vec_any(least < keys[block - 1]))
            continue;
        sort_keys(more, block);
        for (size_t i = 0; i < block; i++)
            keys[i] = vec_min(keys[i], more[block - 1 - i]);
        merge_bitonic(keys, block, block);
    }
}
