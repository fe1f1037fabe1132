// SPDX-License-Identifier: GPL-3.0-or-later
// Exact ML detection with several antennas on.
//
// No symbols on a pattern explain more of y than its least-squares fit does. Patterns
// that share their first antennas share most of that fit's Cholesky factor, so the bound
// costs a few operations for each. Only a pattern that may beat the best so far gets the
// sphere decoder, lane by lane.
#pragma once

#include "factored/linear_kernel.h"
#include "factored/sphere.h"

// As shares of the mean gain and of |y|^2. The ridge limits the condition of a pattern,
// so that the tolerance covers the rounding of its bound.
#define ML_RIDGE 1e-3F
#define BOUND_TOLERANCE 1e-3F

typedef struct {
    const scene* s;
    vec ridge;
    vec slack;
    vec needed; // what a pattern's fit must explain
    spm_leader leaders[LANES];
} ml_search;

static void search_sphere(ml_search* search, const pattern* p, int lane)
{
    const scene* s = search->s;
    spm_sphere sphere;
    sphere.pattern_bits = (uint32_t)p->label << s->factors->symbol_bits;
    sphere.ridge = search->ridge[lane];
    sphere.tie = 1e-12 * (s->energy[lane] + s->mean_gain[lane]);
    for (size_t i = 0; i < s->factors->active; i++) {
        const size_t t = p->antennas[i];
        sphere.shifts[i] = spm_factors_shift(s->factors, p->label, t, i);
        sphere.matched[i] = CMPLX(s->matched[t].re[lane], s->matched[t].im[lane]);
        sphere.gram[i][i] = s->gains[t][lane];
        for (size_t j = 0; j < i; j++) {
            const cvec* entry = gram_row(s, p->antennas[j]) + t;
            sphere.gram[j][i] = CMPLX(entry->re[lane], entry->im[lane]);
            sphere.gram[i][j] = conj(sphere.gram[j][i]);
        }
    }
    spm_sphere_search(s->self, &sphere, &search->leaders[lane]);
    search->needed[lane] = -(float)search->leaders[lane].metric - search->slack[lane];
}

// What is left of an antenna's column, and of y along it, beside the antennas before.
typedef struct {
    cvec
        factor; // its entry in the row of the Cholesky factor that the last of those made
    cvec matched;
    vec gain;
} remainder_of;

// The first antennas of a pattern.
typedef struct {
    pattern p;
    size_t rank; // of the next pattern
    vec explained[SPM_MAX_SLOTS];
    remainder_of* levels; // [active][n_tx]
} prefix;

// Antenna t beside antennas 0 .. depth of the prefix. `own` has their entries for the
// last, `inverse` is its pivot's, and `fit` its part of y.
SPM_INLINE remainder_of take_off(const scene* s, const prefix* pre, size_t depth,
                                 size_t t, const cvec* own, vec inverse, cvec fit)
{
    const remainder_of* before = pre->levels + depth * s->n_tx + t;
    cvec entry = gram_row(s, pre->p.antennas[depth])[t];
    SPM_UNROLL
    for (size_t i = 0; i < depth; i++)
        entry = cvec_sub_conj(entry, pre->levels[(i + 1) * s->n_tx + t].factor, own[i]);
    entry = cvec_scale(entry, inverse);
    return (remainder_of){
        entry, cvec_sub_conj(before->matched, fit, entry),
        vec_fnma(entry.im, entry.im, vec_fnma(entry.re, entry.re, before->gain))};
}

// Adds antenna `depth` to the prefix. If only one more is missing, tries each.
SPM_INLINE void extend(ml_search* search, prefix* pre, size_t depth, bool completes)
{
    const scene* s = search->s;
    const size_t n_tx = s->n_tx;
    const size_t antenna = pre->p.antennas[depth];
    cvec own[SPM_MAX_SLOTS];
    SPM_UNROLL
    for (size_t i = 0; i < depth; i++)
        own[i] = pre->levels[(i + 1) * n_tx + antenna].factor;
    const remainder_of* self = pre->levels + depth * n_tx + antenna;
    const vec inverse = 1 / vec_sqrt(vec_max(self->gain, search->ridge / 2));
    const cvec fit = cvec_scale(self->matched, inverse);
    const vec explained = pre->explained[depth + 1] =
        pre->explained[depth] + cvec_norm(fit);
    if (!completes) {
        for (size_t t = antenna + 1; t < n_tx; t++)
            pre->levels[(depth + 1) * n_tx + t] =
                take_off(s, pre, depth, t, own, inverse, fit);
        return;
    }
    vec missing = search->needed - explained;
    for (size_t t = antenna + 1; t < n_tx; t++) {
        const remainder_of last = take_off(s, pre, depth, t, own, inverse, fit);
        unsigned lanes = vec_bits(cvec_norm(last.matched) >= missing * last.gain);
        if (__builtin_expect(lanes == 0, 1))
            continue;
        pre->p.antennas[depth + 1] = (uint8_t)t;
        pre->p.label = spm_factors_label(s->factors, pre->rank + t - antenna - 1);
        for (; lanes && pre->p.label >= 0; lanes &= lanes - 1)
            search_sphere(search, &pre->p, __builtin_ctz(lanes));
        missing = search->needed - explained;
    }
    pre->rank += n_tx - 1 - antenna;
}

static void bound_patterns(ml_search* search)
{
    const scene* s = search->s;
    const size_t last = s->factors->active - 2; // the depth of a whole prefix
    prefix pre = {.levels = s->self->work};
    for (size_t t = 0; t < s->n_tx; t++)
        pre.levels[t] =
            (remainder_of){.matched = s->matched[t], .gain = s->gains[t] + search->ridge};
    for (size_t depth = 0; pre.rank < s->factors->n_ranks;) {
        uint8_t* antenna = pre.p.antennas + depth;
        if (*antenna + last - depth + 2 > s->n_tx) {
            pre.p.antennas[--depth]++;
        } else if (depth < last) {
            extend(search, &pre, depth++, false);
            antenna[1] = (uint8_t)(*antenna + 1);
        } else {
            if (depth == 0) // constant depths let the commonest unroll
                extend(search, &pre, 0, true);
            else if (depth == 1)
                extend(search, &pre, 1, true);
            else if (depth == 2)
                extend(search, &pre, 2, true);
            else
                extend(search, &pre, depth, true);
            ++*antenna;
        }
    }
}

// The weight of the result is what it explains of |y|^2.
static heaviest detect_ml(const scene* s)
{
    const spm_factored* self = s->self;
    const float peak = self->parts[0].peak_energy + self->parts[1].peak_energy;
    ml_search search = {s, ML_RIDGE * s->mean_gain, .needed = vec_all(HUGE_COST)};
    search.slack =
        search.ridge * peak * (float)s->factors->active + BOUND_TOLERANCE * s->energy;
    find_gram(s);
    const bool chooses = s->factors->n_patterns > 1;
    const ivec guesses = chooses ? pursue(s) : ivec_all(0);
    for (int lane = 0; lane < LANES; lane++) {
        const pattern p = pattern_of(s->factors, guesses[lane]);
        search.leaders[lane].metric = HUGE_COST;
        if (s->valid[lane])
            search_sphere(&search, &p, lane);
    }
    if (chooses && vec_any(s->valid))
        bound_patterns(&search);
    heaviest best = {0};
    for (int lane = 0; lane < LANES; lane++) {
        best.index[lane] = (int32_t)search.leaders[lane].index;
        best.weight[lane] = -(float)search.leaders[lane].metric;
    }
    return best;
}
