// SPDX-License-Identifier: GPL-3.0-or-later
// Exact LLRs with priors, in the probability domain: one exponential for each letter.
//
// Labels are cut into nibbles. A table for each nibble gives the priors' cost of its
// values, and another sums their weights, so a letter costs little more for having more
// bits.
#pragma once

#include "detect/demap.h"
#include "simd/vector_math.h"

enum { TILE_WIDTH = SPM_SOFT_TILE / LANES, MAX_NIBBLES = SPM_MAX_DEMAPPED_BITS / 4 };

SPM_INLINE void tabulate_priors(const vec* priors, size_t n_bits, vec (*costs)[16])
{
    for (size_t bit = 0; bit < n_bits; bit++) {
        vec* table = costs[bit / 4];
        const size_t half = (size_t)1 << bit % 4;
        table[0] = vec_all(0);
        for (size_t value = 0; value < half; value++)
            table[half + value] = table[value] - priors[bit * TILE_WIDTH];
    }
}

// The LLRs of a nibble's n_bits, from the weights of its 16 values, which are used up.
SPM_INLINE void marginalise(vec* sums, size_t n_bits, vec* llrs)
{
    SPM_UNROLL
    for (size_t above = 0; above < 4; above++) {
        const size_t bit = 3 - above;
        const size_t half = (size_t)1 << bit;
        vec sides[2] = {vec_all(1e-30F), vec_all(1e-30F)};
        SPM_UNROLL
        for (size_t value = 0; value < half; value++) {
            sides[0] += sums[value];
            sides[1] += sums[half + value];
            sums[value] += sums[half + value];
        }
        if (bit < n_bits)
            llrs[bit * TILE_WIDTH] = minus_log(sides[0] / sides[1]);
    }
}

SPM_INLINE void demap_vector(spm_alphabet alphabet, size_t n_nibbles, spm_demapping tile,
                             size_t v)
{
    const vec* metrics = (const vec*)tile.metrics + v;
    const vec trust = ((const vec*)tile.trust)[v];
    vec* weights = (vec*)tile.weights + v;
    vec* llrs = (vec*)tile.llrs + v;
    vec tables[MAX_NIBBLES][16];
    if (tile.priors)
        tabulate_priors((const vec*)tile.priors + v, alphabet.n_bits, tables);
    vec least = vec_all(__builtin_inff());
    for (size_t j = 0; j < alphabet.size; j++) {
        const spm_letter letter = alphabet.letters[j];
        vec cost =
            vec_fma(metrics[letter.codeword * TILE_WIDTH], trust, vec_all(letter.cost));
        for (size_t i = 0; tile.priors && i < n_nibbles; i++)
            cost += tables[i][letter.label >> 4 * i & 15];
        weights[j * TILE_WIDTH] = cost;
        least = vec_min(cost, least);
    }
    for (size_t i = 0; i < n_nibbles; i++) {
        SPM_UNROLL
        for (size_t value = 0; value < 16; value++)
            tables[i][value] = vec_all(0);
    }
    vec mean = {0};
    for (size_t j = 0; j < alphabet.size; j++) {
        const spm_letter letter = alphabet.letters[j];
        const vec weight = rough_exp_minus(weights[j * TILE_WIDTH] - least);
        weights[j * TILE_WIDTH] = weight;
        mean = vec_fma(weight, metrics[letter.codeword * TILE_WIDTH], mean);
        for (size_t i = 0; i < n_nibbles; i++)
            tables[i][letter.label >> 4 * i & 15] += weight;
    }
    for (size_t i = 0; i < n_nibbles; i++)
        marginalise(tables[i], alphabet.n_bits - 4 * i, llrs + 4 * i * TILE_WIDTH);
    ((vec*)tile.mean_metric)[v] = mean / tables[0][0];
    for (size_t bit = 0; tile.priors && bit < alphabet.n_bits; bit++)
        llrs[bit * TILE_WIDTH] -= ((const vec*)tile.priors)[bit * TILE_WIDTH + v];
}

// Fills up the last vector of each row. No letter counts as less than e^-40 times the
// best.
static void demap(const spm_alphabet* alphabet, const spm_demapping* tile)
{
    const size_t n_nibbles = (alphabet->n_bits + 3) / 4;
    for (size_t v = 0; v * LANES < tile->n; v++) {
        if (n_nibbles == 1)
            demap_vector(*alphabet, 1, *tile, v);
        else if (n_nibbles == 2)
            demap_vector(*alphabet, 2, *tile, v);
        else
            demap_vector(*alphabet, n_nibbles, *tile, v);
    }
}
