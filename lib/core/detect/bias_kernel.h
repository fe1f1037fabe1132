// SPDX-License-Identifier: GPL-3.0-or-later
// What a search needs of a channel: its scaled copies, and each codeword's bias,
// |H x|^2 - noise_var ln P(x).
#pragma once

#include "detect/search.h"
#include "simd/linear_kernel.h"

// The power of two that brings the largest of n parts to between 1 and 2, or 0 if one is
// not finite. It scales exactly, so that ties stay ties.
SPM_INLINE float find_scale(const float* parts, size_t n)
{
    const int32_t exponent_bits = 0x7F800000;
    vec largest =
        (vec)((ivec)vec_load_some(parts + n - n % LANES, n % LANES) & exponent_bits);
    for (size_t i = 0; i + LANES <= n; i += LANES)
        largest = vec_max(largest, (vec)((ivec)vec_load(parts + i) & exponent_bits));
    const int32_t exponent = ((ivec)vec_all(-vec_least(-largest)))[0] >> 23 & 255;
    const int32_t inverse = exponent == 255  ? 0
                            : exponent == 0  ? 127
                            : exponent > 253 ? 1
                                             : 254 - exponent;
    return ((vec)ivec_all(inverse << 23))[0];
}

// Sets search->h, projection and gains, and returns the scale of the first. If h is not
// finite, it sets nothing and returns 0.
static float scale_channel(const spm_search* given, const spm_complex* h)
{
    const spm_search search = *given; // which the stores cannot alias
    const float* parts = (const float*)h;
    const size_t n = 2 * search.n_rx * search.n_tx;
    const float scale = find_scale(parts, n);
    if (scale == 0)
        return 0;
    for (size_t i = 0; i < n; i += LANES) {
        const vec scaled = scale * (i + LANES <= n ? vec_load(parts + i)
                                                   : vec_load_some(parts + i, n - i));
        const vec weights = -2 * scaled * scale;
        vec_store(search.h + i, scaled);
        vec_store(search.projection + i, weights);
        vec_store(search.projection + n + SPM_MAX_LANES + i,
                  vec_swap_pairs(weights) * signs_of_j());
    }
    for (size_t t = 0; t < search.n_tx; t += LANES) {
        vec sums[2] = {0};
        for (size_t r = 0; r < search.n_rx; r++) {
            vec real;
            vec imag;
            vec_load_complex(search.h + 2 * (r * search.n_tx + t), LANES, &real, &imag);
            sums[0] += real * real;
            sums[1] += imag * imag;
            if (search.method == SPM_BY_GRAM) {
                vec_store(search.images + 2 * r * search.n_padded + t, real);
                vec_store(search.images + (2 * r + 1) * search.n_padded + t, imag);
            }
        }
        vec_store(search.gains + t, sums[0] + sums[1]);
    }
    return scale;
}

SPM_INLINE void bias_by_gains(const spm_search* search)
{
    for (size_t k = 0; k < search->n_codewords; k++)
        search->bias[k] = search->energies[k] * search->gains[search->antennas[k]] +
                          search->prior_weight * search->prior_cost[k];
}

// Twice the real part of H^H H, up to the diagonal.
SPM_INLINE void find_gram(const spm_search* search)
{
    enum { ROWS = 4 };
    const size_t stride = search->n_padded;
    for (size_t t = 0; t < search->n_tx; t += ROWS) {
        for (size_t u = 0; u < t + ROWS; u += LANES) {
            vec sums[2][ROWS] = {0};
            for (const float* row = search->images;
                 row < search->images + search->n_rows * stride; row += 2 * stride) {
                SPM_UNROLL
                for (size_t i = 0; i < 2 * (size_t)ROWS; i++)
                    sums[i / ROWS][i % ROWS] = vec_fma(
                        vec_all(row[i / ROWS * stride + t + i % ROWS]),
                        vec_load(row + i / ROWS * stride + u), sums[i / ROWS][i % ROWS]);
            }
            SPM_UNROLL
            for (size_t i = 0; i < ROWS; i++)
                vec_store(search->gram + (t + i) * stride + u,
                          2 * (sums[0][i] + sums[1][i]));
        }
    }
}

// The biases of a stretch from candidate k, with lanes over its candidates.
SPM_INLINE void bias_stretch(const spm_search* search, const spm_stretch* stretch,
                             size_t n_shared, size_t k)
{
    const float* rows[SPM_MAX_PAIRED];
    float energy = 0;
    for (size_t i = 0; i < n_shared; i++) {
        rows[i] = search->gram + stretch->shared[i] * search->n_padded;
        energy += search->gains[stretch->shared[i]];
        for (size_t j = 0; j < i; j++)
            energy += rows[j][stretch->shared[i]];
    }
    for (ptrdiff_t at = stretch->antenna + 1 - LANES; k < stretch->end;
         k += LANES, at -= LANES) {
        vec sum = vec_load(search->gains + at) + energy;
        for (size_t i = 0; i < n_shared; i++)
            sum += vec_load(rows[i] + at);
        vec_store(search->bias + k,
                  VEC_SHUFFLE(sum, sum, REVERSED_LANES) +
                      search->prior_weight * vec_load(search->prior_cost + k));
    }
}

SPM_INLINE void bias_by_gram(const spm_search* search)
{
    find_gram(search);
    size_t k = 0;
    for (const spm_stretch* stretch = search->stretches;
         stretch < search->stretches + search->n_stretches; k = stretch++->end) {
        if (stretch->n_shared == 2)
            bias_stretch(search, stretch, 2, k);
        else
            bias_stretch(search, stretch, stretch->n_shared, k);
    }
}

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
              bias + search->prior_weight * vec_load_some(search->prior_cost + first, n));
}

// With lanes over the receive antennas.
SPM_INLINE void bias_by_images(const spm_search* search)
{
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

// Sets search->bias, after scale_channel().
static void search_bias(const spm_search* given)
{
    if (given->method == SPM_BY_IMAGES)
        spm_search_find_images(given);
    const spm_search search = *given; // which the stores cannot alias
    if (search.method == SPM_BY_GAINS)
        bias_by_gains(&search);
    else if (search.method == SPM_BY_GRAM)
        bias_by_gram(&search);
    else
        bias_by_images(&search);
    for (size_t k = search.n_codewords; k < search.n_candidates; k++)
        search.bias[k] = search.prior_weight * search.prior_cost[k];
}
