// SPDX-License-Identifier: GPL-3.0-or-later
// LLRs on a grid, axis by axis. A level a costs a p + a^2 g, as in slice_kernel.h.
#pragma once

#include "detect/search_kernel.h"
#include "detect/soft_grid.h"
#include "simd/vector_math.h"

#include <math.h>

// The likelihood of a set of codewords, as scale * 2^-metric, so that it never
// underflows. The max-log form leaves the scale at 1.
typedef struct {
    vec metric;
    vec scale;
} likelihood;

// 2^-x for x >= 0, to about 4e-6.
SPM_INLINE vec two_to_minus(vec x)
{
    const vec held = vec_min_positive(x, vec_all(40));
    const vec rounded = 0x1.8p23F - held;
    const vec f = (0x1.8p23F - rounded) - held;
    vec rest = vec_fma(f, vec_all(0.00958285F), vec_all(0.05590642F));
    rest = vec_fma(f, rest, vec_all(0.24024099F));
    rest = vec_fma(f, rest, vec_all(0.69312419F));
    return (vec)((uvec)vec_fma(f, rest, vec_all(1)) + ((uvec)rounded << 23));
}

// With `single`, both are one codeword.
SPM_INLINE likelihood unite(likelihood a, likelihood b, bool exact, bool single)
{
    likelihood sum = {vec_min(a.metric, b.metric), vec_all(1)};
    const vec difference = a.metric - b.metric;
    const vec ratio = two_to_minus(vec_abs(difference));
    const vec major = vec_select((ivec)difference < 0, a.scale, b.scale);
    const vec minor = (vec)((ivec)a.scale ^ (ivec)b.scale ^ (ivec)major);
    if (exact && single)
        sum.scale = 1 + ratio;
    else if (exact)
        sum.scale = vec_fma(minor, ratio, major);
    return sum;
}

// The likelihood that each bit of the label is 0 or 1, at [2 * place + value].
typedef struct {
    likelihood sides[2 * 16];
    uint32_t begun; // a bit for each side that has a term
} label_sums;

// Adds the codewords that take one axis from set a and the other from b.
SPM_INLINE void add_likelihood(label_sums* sums, size_t side, likelihood a, likelihood b,
                               bool exact)
{
    likelihood sum = {a.metric + b.metric, a.scale * b.scale};
    if (!exact || sums->begun >> side & 1)
        sum = unite(sums->sides[side], sum, exact, false);
    sums->sides[side].metric = sum.metric;
    if (exact) {
        sums->sides[side].scale = sum.scale;
        sums->begun |= 1U << side;
    }
}

// Of n in a row, which is a power of two.
SPM_INLINE likelihood unite_all(const likelihood* terms, size_t n, bool exact,
                                bool single)
{
    likelihood sum = n > 1 ? unite(terms[0], terms[1], exact, single) : terms[0];
    SPM_UNROLL
    for (size_t i = 2; i < n; i += 2)
        sum = unite(sum, unite(terms[i], terms[i + 1], exact, single), exact, false);
    return sum;
}

// Sets sides[2 i + v] for the levels whose bit i is v. Returns the likelihood of all.
SPM_INLINE likelihood split_axis(const spm_soft_axis* axis, size_t n_bits, vec p,
                                 vec gain, bool exact, likelihood* sides)
{
    likelihood terms[1 << SPM_MAX_AXIS_BITS];
    SPM_UNROLL
    for (size_t l = 0; l < (size_t)1 << n_bits; l++)
        terms[l] = (likelihood){
            axis->levels[l] * vec_fma(vec_all(axis->levels[l]), gain, p), vec_all(1)};
    // Unites each half for the top bit, and folds the halves for the rest.
    SPM_UNROLL
    for (size_t bit = 0; bit < n_bits; bit++) {
        const size_t half = (size_t)1 << (n_bits - 1 - bit);
        sides[2 * bit] = unite_all(terms, half, exact, bit == 0);
        sides[2 * bit + 1] = unite_all(terms + half, half, exact, bit == 0);
        SPM_UNROLL
        for (size_t l = 0; l < half; l++)
            terms[l] = unite(terms[l], terms[half + l], exact, bit == 0);
    }
    return terms[0];
}

SPM_INLINE void add_antenna(const spm_soft_antenna* antenna, size_t n_bits, const vec* p,
                            vec gain, bool exact, label_sums* sums)
{
    likelihood sides[SPM_SOFT_AXES][2 * SPM_MAX_AXIS_BITS];
    likelihood all[SPM_SOFT_AXES];
    SPM_UNROLL
    for (size_t a = 0; a < SPM_SOFT_AXES; a++)
        all[a] = split_axis(antenna->axes + a, n_bits, p[a], gain, exact, sides[a]);
    SPM_UNROLL
    for (size_t a = 0; a < SPM_SOFT_AXES; a++) {
        SPM_UNROLL
        for (size_t i = 0; i < 2 * n_bits; i++)
            add_likelihood(sums, (size_t)2 * antenna->axes[a].bits[i / 2] + i % 2,
                           sides[a][i], all[1 - a], exact);
    }
    for (size_t i = 0; i < antenna->n_constant; i++)
        add_likelihood(sums, antenna->constant[i], all[0], all[1], exact);
}

SPM_INLINE void soften_vector(const spm_search* search, const spm_soft_grid* grid,
                              const vec* projected, size_t width, float weight,
                              bool exact, float* llrs)
{
    label_sums sums;
    sums.begun = 0;
    for (size_t i = 0; !exact && i < 2 * grid->n_bits; i++)
        sums.sides[i].metric = vec_all(3e38F);
    vec size = {0};
    weight *= exact ? (float)M_LOG2E : 1;
    for (size_t rank = 0; rank < search->n_tx;
         rank++, projected += SPM_SOFT_AXES * width) {
        const spm_soft_antenna* antenna = grid->antennas + rank;
        const vec p[] = {projected[0] * weight, projected[width] * weight};
        const vec gain = vec_all(search->gains[search->n_tx - 1 - rank] * weight);
        size += vec_abs(p[0]) + vec_abs(p[1]);
        if (grid->axis_bits == 2) // constants, so that the loops unroll
            add_antenna(antenna, 2, p, gain, exact, &sums);
        else if (grid->axis_bits == 3)
            add_antenna(antenna, 3, p, gain, exact, &sums);
        else
            add_antenna(antenna, SPM_MAX_AXIS_BITS, p, gain, exact, &sums);
    }
    for (size_t bit = 0; bit < grid->n_bits; bit++) {
        vec llr = sums.sides[2 * bit].metric - sums.sides[2 * bit + 1].metric;
        if (exact)
            llr = llr * (float)M_LN2 +
                  minus_log(sums.sides[2 * bit].scale / sums.sides[2 * bit + 1].scale);
        vec_store(llrs + bit * SPM_SOFT_TILE, vec_select(size < 1e30F, llr, vec_all(0)));
    }
}

static void soften_projections(const spm_search* search, const spm_soft_grid* grid,
                               size_t width, float weight, bool exact, float* llrs)
{
    for (size_t j = 0; j < width; j++) {
        const vec* projected = (const vec*)search->projected + j;
        if (exact)
            soften_vector(search, grid, projected, width, weight, true, llrs + j * LANES);
        else
            soften_vector(search, grid, projected, width, weight, false,
                          llrs + j * LANES);
    }
}

// As stream_metrics() and then soften(), for n <= SPM_SOFT_TILE codewords. A sample that
// is NaN or huge gives LLRs of 0.
static void soften_grid(const spm_search* search, const spm_soft_grid* grid,
                        const spm_complex* const* y, size_t first, size_t n, float weight,
                        bool exact, float* llrs)
{
    const size_t tile = (size_t)SPM_TILE_VECTORS * LANES;
    size_t i = 0;
    for (; i + tile <= n; i += tile) {
        load_tile(search, y, first + i * search->tau, tile, SPM_TILE_VECTORS);
        project_tile(search, SPM_TILE_VECTORS);
        soften_projections(search, grid, SPM_TILE_VECTORS, weight, exact, llrs + i);
    }
    for (; i < n; i += LANES) {
        load_tile(search, y, first + i * search->tau, n - i < LANES ? n - i : LANES, 1);
        project_tile(search, 1);
        soften_projections(search, grid, 1, weight, exact, llrs + i);
    }
}
