// SPDX-License-Identifier: GPL-3.0-or-later
// ZF, MMSE and OB-MMSE: for each pattern, slice (H^H H + ridge)^-1 H^H y on its columns,
// and keep the least residual.
//
// OB-MMSE (Xiao and others, "Low-Complexity Signal Detection for Generalized Spatial
// Modulation") tries the patterns by falling weight, and stops at the first residual
// under a threshold. That is the heaviest pattern under it, which lanes can find in any
// order. For LLRs it goes on to the end of MRC's list, since one pattern says nothing of
// the others.
#pragma once

#include "factored/llr_kernel.h"

// Fewer patterns than this are quicker to try than to guess at.
enum { MIN_PURSUED = 64 };

typedef struct {
    const scene* s;
    vec ridge;
    vec threshold;
    vec accepted; // the weight of the heaviest pattern under it; the floor of the scan
    vec residual;
    ivec index;
    ivec tried;
    bit_costs* out;
} linear_search;

// Patterns of up to this many antennas are solved in registers.
enum { MAX_UNROLLED = 4 };

// Writes the estimates x for n antennas. `lower`, [n][n], receives the factors L D L^H of
// H^H H + ridge, with 1 / D on its diagonal. Unlike cholesky(), this takes no roots.
SPM_INLINE void solve_pattern(const linear_search* search, const pattern* p, size_t n,
                              cvec* lower, cvec* x)
{
    const scene* s = search->s;
    for (size_t i = 0; i < n; i++) {
        const size_t t = p->antennas[i];
        cvec* row = lower + i * n;
        cvec scaled[SPM_MAX_SLOTS]; // the row of L D
        vec pivot = s->gains[t] + search->ridge;
        x[i] = s->matched[t];
        for (size_t j = 0; j < i; j++) {
            scaled[j] = cvec_conj(gram_row(s, p->antennas[j])[t]);
            for (size_t k = 0; k < j; k++)
                scaled[j] = cvec_sub_conj(scaled[j], scaled[k], lower[j * n + k]);
            row[j] = cvec_scale(scaled[j], lower[j * n + j].re);
            pivot -= cvec_along(scaled[j], row[j]);
            x[i] = cvec_sub(x[i], row[j], x[j]);
        }
        row[i].re = 1 / vec_max(pivot, search->ridge);
    }
    for (size_t j = n; j-- > 0;) {
        x[j] = cvec_scale(x[j], lower[j * n + j].re);
        for (size_t i = j + 1; i < n; i++)
            x[j] = cvec_sub_conj(x[j], x[i], lower[i * n + j]);
    }
}

// Entry j of the diagonal of the inverse of L D L^H.
static vec inverse_diagonal(const cvec* lower, size_t n, size_t j)
{
    cvec column[SPM_MAX_SLOTS]; // of the inverse of L
    vec sum = {0};
    for (size_t i = j; i < n; i++) {
        column[i] = (cvec){vec_all(i == j), {0}};
        for (size_t k = j; k < i; k++)
            column[i] = cvec_sub(column[i], lower[i * n + k], column[k]);
        sum += cvec_norm(column[i]) * lower[i * n + i].re;
    }
    return sum;
}

// Slices them, and returns |y - H symbols|^2.
SPM_INLINE vec slice_pattern(const scene* s, const pattern* p, size_t n, const cvec* x,
                             ivec* index)
{
    cvec symbols[SPM_MAX_SLOTS];
    vec residual = s->energy;
    *index = pattern_bits(s->factors, p);
    for (size_t j = 0; j < n; j++) {
        const size_t t = p->antennas[j];
        const decision d = slice(s->self, (estimate){x[j], vec_all(1)});
        *index |= symbol_bits(s->factors, p, j, d.label);
        cvec rest = s->matched[t];
        for (size_t i = 0; i < j; i++)
            rest = cvec_sub_conj(rest, symbols[i], gram_row(s, p->antennas[i])[t]);
        residual += s->gains[t] * cvec_norm(d.symbol) - 2 * cvec_along(rest, d.symbol);
        symbols[j] = d.symbol;
    }
    return residual;
}

SPM_INLINE void try_pattern_of(linear_search* search, const pattern* p, size_t n,
                               vec weight, ivec above)
{
    cvec x[SPM_MAX_SLOTS];
    cvec lower[MAX_UNROLLED * MAX_UNROLLED];
    ivec index;
    solve_pattern(search, p, n, n <= MAX_UNROLLED ? lower : search->s->self->work, x);
    const vec residual = slice_pattern(search->s, p, n, x, &index);
    const ivec accepted = above & (residual < search->threshold);
    const ivec better = accepted | (above & (residual < search->residual));
    search->accepted = vec_select(accepted, weight, search->accepted);
    search->residual = vec_select(better, residual, search->residual);
    search->index = ivec_select(better, index, search->index);
}

static void try_pattern(void* context, const pattern* p, vec weight, ivec above)
{
    linear_search* search = context;
    const size_t n = search->s->factors->active;
    if (n == 1) // constant sizes let the commonest unroll
        try_pattern_of(search, p, 1, weight, above);
    else if (n == 2)
        try_pattern_of(search, p, 2, weight, above);
    else if (n == 3)
        try_pattern_of(search, p, 3, weight, above);
    else if (n == 4)
        try_pattern_of(search, p, 4, weight, above);
    else
        try_pattern_of(search, p, n, weight, above);
}

// With d the diagonal of the inverse, an estimate has the bias 1 - ridge d, and without
// that the variance noise_var d / bias.
static void list_pattern(void* context, const pattern* p, vec weight, ivec above)
{
    (void)weight;
    linear_search* search = context;
    const scene* s = search->s;
    const size_t n = s->factors->active;
    search->tried -= above;
    if (!search->out)
        return;
    cvec x[SPM_MAX_SLOTS];
    estimate estimates[SPM_MAX_SLOTS];
    ivec index;
    solve_pattern(search, p, n, s->self->work, x);
    const vec scale = 1 / s->noise_var;
    vec cost = slice_pattern(s, p, n, x, &index) * scale;
    for (size_t j = 0; j < n; j++) {
        const vec inverse = 1 / inverse_diagonal(s->self->work, n, j);
        estimates[j] = (estimate){cvec_scale(x[j], inverse * scale),
                                  vec_max(inverse - search->ridge, vec_all(0)) * scale};
        cost -= slice(s->self, estimates[j]).cost;
    }
    add_pattern(search->out, p, vec_select(above, cost, vec_all(HUGE_COST)), estimates);
}

// An accepted guess spares the scan all lighter patterns.
static void try_guesses(linear_search* search, const vec* weights)
{
    const spm_factors* factors = search->s->factors;
    const ivec guesses = pursue(search->s);
    for (int lane = 0; lane < LANES; lane++) {
        const pattern p = pattern_of(factors, guesses[lane]);
        vec weight = {0};
        for (size_t i = 0; i < factors->active; i++)
            weight += weights[p.antennas[i]];
        try_pattern(search, &p, weight, weight > search->accepted);
    }
}

// Returns the indices, or with `out` adds the patterns to that.
static ivec detect_linearly(const scene* s, bit_costs* out)
{
    const spm_algorithm algorithm = s->self->choice.algorithm;
    const bool ordered = algorithm == SPM_OB_MMSE;
    // The least ridge keeps a singular pattern finite. The threshold has room for
    // rounding.
    const vec least_ridge = 2e-7F * s->mean_gain;
    linear_search search = {s,
                            least_ridge,
                            vec_all(-HUGE_COST),
                            floor_where_valid(s, vec_all(-HUGE_COST)),
                            vec_all(HUGE_COST),
                            .out = out};
    if (algorithm != SPM_ZF)
        search.ridge = vec_max(s->noise_var / s->self->symbol_energy, least_ridge);
    if (ordered)
        search.threshold = 2 * (float)s->n_rows * s->noise_var + 1e-6F * s->energy;
    vec weights[SPM_MAX_TX];
    weigh_antennas(s, weights);
    find_gram(s);
    if (ordered && s->factors->active > 1 && s->factors->n_patterns > MIN_PURSUED)
        try_guesses(&search, weights);
    const ranking r = rank_antennas(s, weights);
    if (ordered || !out)
        scan_patterns(&r, &search.accepted, try_pattern, &search);
    if (!ordered && !out)
        return search.index;

    vec floor = search.accepted - 2e-7F * vec_abs(search.accepted);
    if (ordered && out)
        floor = vec_min(floor, choose_list(s, &r, matched_scale(s), out));
    scan_patterns(&r, &floor, list_pattern, &search);
    for (int lane = 0; lane < LANES; lane++) {
        s->self->tried.patterns += search.tried[lane];
        s->self->tried.symbols -= s->valid[lane];
    }
    return search.index;
}
