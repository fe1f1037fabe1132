// SPDX-License-Identifier: GPL-3.0-or-later
// Going through the patterns whose antennas' weights have a large enough sum, by branch
// and bound.
#pragma once

#include "factored/symbol_kernel.h"

typedef struct {
    int32_t label;
    uint8_t antennas[SPM_MAX_SLOTS]; // rising
} pattern;

// The weights, and for each m and t the largest sum of m of them from antenna t on.
typedef struct {
    const spm_factors* factors;
    const vec* weights;
    const vec* reach; // [active][n_tx + 1]
} ranking;

static ranking rank_antennas(const scene* s, const vec* weights)
{
    const size_t width = s->n_tx + 1;
    vec* reach = s->self->reach; // whose first row stays 0
    for (size_t m = 1; m < s->factors->active; m++) {
        vec* row = reach + m * width;
        row[s->n_tx] = vec_all(-HUGE_COST);
        for (size_t t = s->n_tx; t-- > 0;)
            row[t] = vec_max(weights[t] + (row - width)[t + 1], row[t + 1]);
    }
    return (ranking){s->factors, weights, reach};
}

// `above` marks the lanes in which the pattern's weight is above the floor.
typedef void (*pattern_visitor)(void* context, const pattern* p, vec weight, ivec above);

// Visits, by rank, each pattern that is above the floor in any lane. A visit may raise
// the floor.
SPM_INLINE void scan_patterns(const ranking* r, const vec* floor, pattern_visitor visit,
                              void* context)
{
    const spm_factors* factors = r->factors;
    const size_t n_tx = factors->n_tx;
    vec sums[SPM_MAX_SLOTS];
    size_t next[SPM_MAX_SLOTS];
    pattern p;
    sums[0] = vec_all(0);
    next[0] = 0;
    for (size_t depth = 0, rank = 0; rank < factors->n_ranks;) {
        const size_t left = factors->active - 1 - depth;
        const size_t t = next[depth]++;
        if (t + left == n_tx) {
            if (depth-- == 0)
                return;
            continue;
        }
        p.antennas[depth] = (uint8_t)t;
        const vec sum = sums[depth] + r->weights[t];
        const vec rest = r->reach[left * (n_tx + 1) + t + 1];
        // The two parts of a bound were added in another order than a pattern's weights
        // are.
        if (left &&
            vec_any(sum + rest + 1e-5F * (vec_abs(sum) + vec_abs(rest)) > *floor)) {
            sums[++depth] = sum;
            next[depth] = t + 1;
            continue;
        }
        if (!left && vec_any(sum > *floor) &&
            (p.label = spm_factors_label(factors, rank)) >= 0)
            visit(context, &p, sum, sum > *floor);
        rank += spm_choose(factors, n_tx - 1 - t, left);
    }
}

// A floor for scan_patterns() that leaves out the lanes that are not valid.
SPM_INLINE vec floor_where_valid(const scene* s, vec floor)
{
    return vec_select(s->valid, floor, vec_all(HUGE_COST));
}

// A pattern's part of an index.
SPM_INLINE ivec pattern_bits(const spm_factors* factors, const pattern* p)
{
    return ivec_all((int32_t)((uint32_t)p->label << factors->symbol_bits));
}

// That of the symbols of one of its antennas.
SPM_INLINE ivec symbol_bits(const spm_factors* factors, const pattern* p, size_t place,
                            ivec labels)
{
    return labels << (int)spm_factors_shift(factors, p->label, p->antennas[place], place);
}

typedef struct {
    const spm_factors* factors;
    const ivec* labels; // [n_tx], or NULL for zeros
    vec weight;
    ivec index;
} heaviest;

static void keep_heaviest(void* context, const pattern* p, vec weight, ivec above)
{
    heaviest* best = context;
    ivec index = pattern_bits(best->factors, p);
    for (size_t i = 0; best->labels && i < best->factors->active; i++)
        index |= symbol_bits(best->factors, p, i, best->labels[p->antennas[i]]);
    best->index = ivec_select(above, index, best->index);
    best->weight = vec_max(weight, best->weight);
}

// The pattern of the greatest weight, with its antennas' labels.
static heaviest find_heaviest(const scene* s, const ranking* r, const ivec* labels)
{
    heaviest best = {s->factors, labels, floor_where_valid(s, vec_all(-HUGE_COST)), {0}};
    scan_patterns(r, &best.weight, keep_heaviest, &best);
    return best;
}

// The pattern of an index.
static pattern pattern_of(const spm_factors* factors, int32_t index)
{
    pattern p = {(int32_t)((uint32_t)index >> factors->symbol_bits), {0}};
    uint8_t by_slot[SPM_MAX_SLOTS];
    spm_factors_pattern(factors, (size_t)p.label, by_slot);
    spm_factors_sort(factors, by_slot, p.antennas);
    return p;
}

// A quick guess at the pattern, as an index, by matching pursuit: takes the antenna that
// explains most of y, takes its part off, and goes on.
static ivec pursue(const scene* s)
{
    vec weights[SPM_MAX_TX];
    vec taken[SPM_MAX_TX]; // 0, or more than any weight
    cvec rest[SPM_MAX_RX];
    weigh_antennas(s, weights);
    memset(taken, 0, s->n_tx * sizeof *taken);
    memcpy(rest, s->columns + s->n_tx * s->pitch, s->n_rows * sizeof *rest);
    for (size_t left = s->factors->active - 1; left > 0; left--) {
        vec least = vec_all(HUGE_COST);
        ivec best = {0};
        for (size_t t = 0; t < s->n_tx; t++)
            vec_keep_least(&least, &best, taken[t] - weights[t], ivec_all((int32_t)t));
        cvec column[SPM_MAX_RX];
        cvec sums[SPM_MAX_TX];
        for (size_t r = 0; r < s->n_rows; r++)
            column[r] = cvec_pick(s->columns + r, best * (int32_t)s->pitch);
        dot_rows(rest, 0, 1, column, s->n_rows, sums);
        const cvec symbol = cvec_scale(sums[0], 1 / (vec_pick(s->gains, best) + 1e-20F));
        for (size_t r = 0; r < s->n_rows; r++)
            rest[r] = cvec_sub(rest[r], column[r], symbol);
        dot_rows(s->columns, s->pitch, s->n_tx, rest, s->n_rows, sums);
        for (size_t t = 0; t < s->n_tx; t++) {
            weights[t] = cvec_norm(sums[t]) / (s->gains[t] + 1e-20F);
            taken[t] = vec_select(best == (int32_t)t, 2 * s->energy, taken[t]);
        }
    }
    for (size_t t = 0; t < s->n_tx; t++)
        weights[t] += taken[t];
    const ranking r = rank_antennas(s, weights);
    return find_heaviest(s, &r, NULL).index;
}
