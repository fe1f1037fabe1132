// SPDX-License-Identifier: GPL-3.0-or-later
// From the metrics of 2^n codewords to the LLRs of their n label bits.
#pragma once

#include "detect/search.h"
#include "simd/vector_math.h"

SPM_INLINE void soften_tile(vec* metrics, size_t n_bits, bool exact, vec* llrs)
{
    enum { WIDTH = SPM_SOFT_TILE / LANES };
    // Sums each half of the codewords for the top bit, and folds the halves for the rest.
    for (size_t bit = 0; bit < n_bits; bit++) {
        const size_t half = (size_t)WIDTH << (n_bits - 1 - bit);
        vec sides[2][WIDTH];
        memcpy(sides[0], metrics, sizeof sides[0]);
        memcpy(sides[1], metrics + half, sizeof sides[1]);
        for (size_t i = WIDTH; i < half; i += WIDTH) {
            SPM_UNROLL
            for (size_t j = 0; j < WIDTH; j++) {
                sides[0][j] = either(sides[0][j], metrics[i + j], exact);
                sides[1][j] = either(sides[1][j], metrics[half + i + j], exact);
            }
        }
        for (size_t j = 0; j < WIDTH; j++)
            llrs[bit * WIDTH + j] = sides[0][j] - sides[1][j];
        for (size_t i = 0; half > WIDTH && i < half; i++)
            metrics[i] = either(metrics[i], metrics[half + i], exact);
    }
}

// metrics is [2^n_bits][SPM_SOFT_TILE], and is used up. llrs is [n_bits][SPM_SOFT_TILE].
static void soften(float* metrics, size_t n_bits, bool exact, float* llrs)
{
    if (exact)
        soften_tile((vec*)metrics, n_bits, true, (vec*)llrs);
    else
        soften_tile((vec*)metrics, n_bits, false, (vec*)llrs);
}

// From rows [n_bits][SPM_SOFT_TILE] to llrs [n][n_bits]. Each 1 in flips[i], from the
// top, changes the sign of one of symbol i's LLRs.
static void arrange_llrs(const float* rows, size_t n_bits, size_t n,
                         const uint32_t* flips, float* llrs)
{
    float last[(SPM_MAX_INDEX_BITS + 1) * LANES];
    for (size_t first = 0; first < n; first += LANES) {
        float* arranged =
            (first + LANES) * n_bits + LANES > n * n_bits ? last : llrs + first * n_bits;
        const uvec signs = (uvec)vec_load((const float*)flips + first);
        // A store runs on into the next symbol's first bits, so those come last.
        for (size_t group = (n_bits + LANES - 1) / LANES; group-- > 0;) {
            vec square[LANES];
            SPM_UNROLL
            for (size_t i = 0; i < LANES; i++) {
                const size_t bit = group * LANES + i < n_bits ? group * LANES + i : 0;
                square[i] = (vec)((uvec)vec_load(rows + bit * SPM_SOFT_TILE + first) ^
                                  (signs << bit & 0x80000000));
            }
            vec_transpose(square);
            SPM_UNROLL
            for (size_t i = 0; i < LANES; i++)
                vec_store(arranged + i * n_bits + group * LANES, square[i]);
        }
        if (arranged == last)
            memcpy(llrs + first * n_bits, last,
                   (n - first < LANES ? n - first : LANES) * n_bits * sizeof *llrs);
    }
}
