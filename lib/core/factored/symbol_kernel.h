// SPDX-License-Identifier: GPL-3.0-or-later
// From a Gaussian estimate of one symbol to a decision, to the costs of its bits, or to
// its posterior mean and variance.
#pragma once

#include "factored/scene_kernel.h"

// The cost of a symbol s is precision |s|^2 - 2 Re(conj(s) weighted), and that of silence
// 0. So the estimate itself is weighted / precision.
typedef struct {
    cvec weighted;
    vec precision;
} estimate;

SPM_INLINE vec point_cost(const spm_part* part, size_t v, estimate e)
{
    return vec_fma(e.precision, vec_all(part->energy[v]),
                   vec_fma(-2 * e.weighted.re, vec_all(part->re[v]),
                           -2 * e.weighted.im * part->im[v]));
}

typedef struct {
    ivec label;
    cvec symbol;
    vec cost;
} decision;

SPM_INLINE decision add_best(decision sum, const spm_part* part, estimate e)
{
    decision best = {.symbol = {vec_all(part->re[0]), vec_all(part->im[0])},
                     .cost = point_cost(part, 0, e)};
    for (size_t v = 1; v < part->size; v++) {
        const vec cost = point_cost(part, v, e);
        best.symbol =
            cvec_select(cost < best.cost,
                        (cvec){vec_all(part->re[v]), vec_all(part->im[v])}, best.symbol);
        vec_keep_least(&best.cost, &best.label, cost,
                       ivec_all((int32_t)(v << part->shift)));
    }
    return (decision){sum.label | best.label,
                      {sum.symbol.re + best.symbol.re, sum.symbol.im + best.symbol.im},
                      sum.cost + best.cost};
}

SPM_INLINE decision slice(const spm_factored* self, estimate e)
{
    const spm_part* parts = self->parts;
    if (self->signs) {
        const ivec re = e.weighted.re * parts[0].re[0] < 0;
        const ivec im = e.weighted.im * parts[1].im[0] < 0;
        const cvec symbol = {
            vec_select(re, vec_all(parts[0].re[1]), vec_all(parts[0].re[0])),
            vec_select(im, vec_all(parts[1].im[1]), vec_all(parts[1].im[0]))};
        return (decision){(re & 2) | (im & 1), symbol,
                          e.precision * self->symbol_energy -
                              2 * cvec_along(e.weighted, symbol)};
    }
    decision sum = {0};
    for (size_t p = 0; p < self->n_parts; p++)
        sum = add_best(sum, parts + p, e);
    return sum;
}

// What a bit's value costs under its prior LLR.
SPM_INLINE vec prior_cost(vec prior, bool one)
{
    return vec_max(prior * (one ? -1.0F : 1.0F), vec_all(0));
}

// The same for a part's point. `priors` are the symbol's, from its lowest bit, or NULL.
SPM_INLINE vec point_prior(const spm_part* part, size_t v, const vec* priors)
{
    vec cost = {0};
    for (size_t bit = 0; priors && bit < part->bits; bit++)
        cost += prior_cost(priors[part->shift + bit], v >> bit & 1);
    return cost;
}

// Returns the cost of "any symbol", and sets sides[bit][value] to what a bit's value
// adds.
static vec cost_bits(const spm_factored* self, estimate e, const vec* priors, bool exact,
                     vec (*sides)[2])
{
    vec sum = {0};
    for (const spm_part* part = self->parts; part < self->parts + self->n_parts; part++) {
        vec costs[256];
        costs[0] = vec_all(0);
        for (size_t v = 0; v < part->size; v++)
            costs[v] = point_cost(part, v, e) + point_prior(part, v, priors);
        // Sums each half of the points for the top bit, and folds the halves for the
        // rest.
        vec(*own)[2] = sides + part->shift;
        for (size_t bit = part->bits; bit-- > 0;) {
            const size_t half = (size_t)1 << bit;
            own[bit][0] = costs[0];
            own[bit][1] = costs[half];
            for (size_t v = 1; v < half; v++) {
                own[bit][0] = either(own[bit][0], costs[v], exact);
                own[bit][1] = either(own[bit][1], costs[half + v], exact);
            }
            for (size_t v = 0; v < half; v++)
                costs[v] = either(costs[v], costs[half + v], exact);
        }
        for (size_t bit = 0; bit < part->bits; bit++) {
            own[bit][0] -= costs[0];
            own[bit][1] -= costs[0];
        }
        sum += costs[0];
    }
    return sum;
}

typedef struct {
    cvec mean;
    vec variance;
} moments;

// Those of a symbol, given that the antenna is on, and its weight over its best point's.
typedef struct {
    moments moments;
    vec least_cost;
    vec weight;
} symbol_posterior;

// Adds a part of `size` points.
SPM_INLINE void add_moments(symbol_posterior* on, const spm_part* part, size_t size,
                            estimate e, const vec* priors)
{
    vec costs[256];
    vec least = vec_all(HUGE_COST);
    for (size_t v = 0; v < size; v++) {
        costs[v] = point_cost(part, v, e);
        if (priors)
            costs[v] += point_prior(part, v, priors);
        least = vec_min(costs[v], least);
    }
    vec total = {0};
    moments sums = {0};
    for (size_t v = 0; v < size; v++) {
        const vec weight = rough_exp_minus(costs[v] - least);
        total += weight;
        sums.mean.re = vec_fma(weight, vec_all(part->re[v]), sums.mean.re);
        sums.mean.im = vec_fma(weight, vec_all(part->im[v]), sums.mean.im);
        sums.variance = vec_fma(weight, vec_all(part->energy[v]), sums.variance);
    }
    const vec share = 1 / total;
    const cvec mean = cvec_scale(sums.mean, share);
    on->moments.mean.re += mean.re;
    on->moments.mean.im += mean.im;
    on->moments.variance += sums.variance * share - cvec_norm(mean);
    on->least_cost += least;
    on->weight *= total;
}

// The posterior of what an antenna sends. `off_cost` is -ln of the prior odds of silence
// against one symbol.
SPM_INLINE moments find_moments(const spm_factored* self, estimate e, const vec* priors,
                                float off_cost)
{
    symbol_posterior on = {.weight = vec_all(1)};
    for (const spm_part* part = self->parts; part < self->parts + self->n_parts; part++) {
        if (part->size == 4 && !priors) // constant sizes let the commonest unroll
            add_moments(&on, part, 4, e, NULL);
        else if (part->size == 2 && !priors)
            add_moments(&on, part, 2, e, NULL);
        else
            add_moments(&on, part, part->size, e, priors);
    }
    if (off_cost == HUGE_COST)
        return on.moments;
    const vec lead = on.least_cost - off_cost; // of silence over the best symbol
    const vec lesser = rough_exp_minus(vec_abs(lead));
    const vec on_weight = on.weight * vec_select(lead > 0, lesser, vec_all(1));
    const vec off_weight = vec_select(lead > 0, vec_all(1), lesser);
    const vec share = 1 / (on_weight + off_weight);
    const vec p_on = on_weight * share;
    return (moments){cvec_scale(on.moments.mean, p_on),
                     p_on * vec_fma(off_weight * share, cvec_norm(on.moments.mean),
                                    on.moments.variance)};
}
