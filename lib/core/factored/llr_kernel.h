// SPDX-License-Identifier: GPL-3.0-or-later
// LLRs from a list of patterns, each with a cost and independent estimates of its
// symbols.
#pragma once

#include "factored/pattern_kernel.h"

// Priors count as at most this, in nats, so that no weight leaves the range of
// exp_minus().
#define MAX_PRIOR 30.0F

typedef struct {
    const spm_factored* self;
    bool exact;
    const vec* priors; // NULL, or `held`
    vec held[SPM_MAX_INDEX_BITS];
    vec limit; // of an LLR, and that of a bit of which the list has one value only
    vec sides[SPM_MAX_INDEX_BITS]
             [2]; // the cost of each bit's values, from the lowest bit
} bit_costs;

static void open_bit_costs(bit_costs* b, const spm_factored* self,
                           const spm_factored_batch* batch, size_t v)
{
    b->self = self;
    b->exact = batch->exact;
    b->priors = batch->priors ? b->held : NULL;
    b->limit = vec_all(1e20F);
    for (size_t bit = 0; bit < self->n_bits; bit++) {
        const vec prior =
            batch->priors
                ? ((const vec*)(batch->priors + (ptrdiff_t)bit * batch->stride))[v]
                : vec_all(0);
        b->held[bit] = vec_max(vec_min(prior, vec_all(MAX_PRIOR)), vec_all(-MAX_PRIOR));
        b->sides[bit][0] = b->sides[bit][1] = vec_all(HUGE_COST);
    }
}

SPM_INLINE void add_to_side(bit_costs* b, size_t bit, size_t value, vec cost)
{
    const bool adds = b->exact && b->self->factors->n_patterns > 1;
    b->sides[bit][value] = either(b->sides[bit][value], cost, adds);
}

// Adds a pattern, whose estimates are [active][tau]. In hybrid labels, the symbols come
// first, and their lowest bit inverts the pattern's.
static void add_pattern(bit_costs* b, const pattern* p, vec cost,
                        const estimate* estimates)
{
    const spm_factors* factors = b->self->factors;
    const size_t bits = factors->alphabet.bits;
    const size_t n_pattern_bits = b->self->n_bits - factors->symbol_bits;
    const size_t symbols_at = factors->hybrid ? n_pattern_bits : 0;
    const size_t pattern_at = factors->hybrid ? 0 : factors->symbol_bits;
    const uint32_t label =
        factors->hybrid
            ? spm_hybrid_index(factors, (uint32_t)p->label << factors->symbol_bits)
            : (uint32_t)p->label;
    vec priors[SPM_MAX_INDEX_BITS];
    memcpy(priors, b->held + symbols_at, factors->symbol_bits * sizeof *priors);
    for (size_t bit = 0; b->priors && bit < n_pattern_bits; bit++) {
        const vec prior = b->priors[pattern_at + bit];
        cost += prior_cost(prior, label >> bit & 1);
        if (factors->hybrid)
            priors[0] += prior * (label >> bit & 1 ? -1.0F : 1.0F);
    }
    if (factors->hybrid) // prior_cost() charges the lowest bit's 0 for more than its own
                         // prior
        cost += prior_cost(b->held[symbols_at], false) - prior_cost(priors[0], false);

    vec sides[SPM_MAX_INDEX_BITS][2];
    for (size_t slot = 0; slot < factors->active * factors->tau; slot++) {
        const size_t place = slot / factors->tau;
        const size_t shift =
            spm_factors_shift(factors, p->label, p->antennas[place], place) +
            (factors->tau - 1 - slot % factors->tau) * bits;
        cost += cost_bits(b->self, estimates[slot], b->priors ? priors + shift : NULL,
                          b->exact, sides + shift);
    }
    for (size_t bit = 0; bit < factors->symbol_bits; bit++) {
        add_to_side(b, symbols_at + bit, 0, cost + sides[bit][0]);
        add_to_side(b, symbols_at + bit, 1, cost + sides[bit][1]);
    }
    for (size_t bit = 0; bit < n_pattern_bits; bit++) {
        const size_t value = label >> bit & 1;
        if (factors->hybrid) {
            add_to_side(b, bit, value, cost + sides[0][0]);
            add_to_side(b, bit, !value, cost + sides[0][1]);
        } else {
            add_to_side(b, pattern_at + bit, value, cost);
        }
    }
}

SPM_INLINE vec extrinsic_llr(const bit_costs* b, size_t bit)
{
    const vec llr = b->sides[bit][0] - b->sides[bit][1] - b->held[bit];
    return vec_max(vec_min(llr, b->limit), -b->limit);
}

// Estimates of what each antenna sends, which are taken as independent. That is exact if
// one antenna is on, or if the columns of H are orthogonal.
typedef struct {
    const scene* s;
    const cvec* weighted;  // [n_tx][tau]
    const vec* precisions; // [n_tx]
    vec scale;             // from their costs to nats
    vec gains[SPM_MAX_TX]; // by which an antenna's best symbols beat silence
    ivec labels[SPM_MAX_TX];
    const vec* weights; // that rank the patterns
    bit_costs* out;
} separate;

// Without weights, the patterns are ranked by their cost.
static void slice_separately(separate* e, const scene* s, const cvec* weighted,
                             const vec* precisions, const vec* weights)
{
    const size_t tau = s->factors->tau;
    e->s = s;
    e->weighted = weighted;
    e->precisions = precisions;
    e->weights = weights ? weights : e->gains;
    for (size_t t = 0; t < s->n_tx; t++) {
        vec cost = {0};
        ivec labels = {0};
        for (size_t use = 0; use < tau; use++) {
            const decision d = slice(s->self, (estimate){*weighted++, precisions[t]});
            labels = labels << (int)s->factors->alphabet.bits | d.label;
            cost += d.cost;
        }
        e->gains[t] = -cost;
        e->labels[t] = labels;
    }
}

static heaviest decide_separately(const separate* e)
{
    const ranking r = rank_antennas(e->s, e->weights);
    return find_heaviest(e->s, &r, e->labels);
}

static void list_separately(void* context, const pattern* p, vec weight, ivec above)
{
    const separate* e = context;
    const size_t tau = e->s->factors->tau;
    estimate estimates[SPM_MAX_SLOTS];
    vec gain = {0};
    for (size_t place = 0; place < e->s->factors->active; place++) {
        const size_t t = p->antennas[place];
        gain += e->gains[t];
        for (size_t use = 0; use < tau; use++)
            estimates[place * tau + use] =
                (estimate){cvec_scale(e->weighted[t * tau + use], e->scale),
                           e->precisions[t] * e->scale};
    }
    add_pattern(e->out, p,
                vec_select(above, (gain - weight) * e->scale, vec_all(HUGE_COST)),
                estimates);
}

// Of more patterns than this, a list has those within a margin of the best, in nats. The
// margin shrinks until the list is no longer.
enum { MAX_LIST = 256, LIST_MARGIN = 16, MAX_SHRINKS = 12 };

typedef struct {
    vec floor;
    ivec count;
} list_length;

static void count_listed(void* context, const pattern* p, vec weight, ivec above)
{
    (void)p;
    (void)weight;
    list_length* list = context;
    list->count -= above;
    list->floor = vec_select(list->count > MAX_LIST, vec_all(HUGE_COST), list->floor);
}

// Returns the list's floor, and limits the LLRs to its margin. `scale` is from weights to
// nats.
static vec choose_list(const scene* s, const ranking* r, vec scale, bit_costs* out)
{
    if (s->factors->n_patterns <= MAX_LIST)
        return floor_where_valid(s, vec_all(-HUGE_COST));
    const vec best = find_heaviest(s, r, NULL).weight;
    const vec top = best - 1e-6F * vec_abs(best);
    vec margin = vec_all(LIST_MARGIN);
    ivec too_long = s->valid;
    for (int i = 0; i < MAX_SHRINKS && vec_any(too_long); i++) {
        list_length list = {
            vec_select(too_long, top - margin / scale, vec_all(HUGE_COST)), {0}};
        scan_patterns(r, &list.floor, count_listed, &list);
        too_long = list.count > MAX_LIST;
        margin = vec_select(too_long, 0.6F * margin, margin);
    }
    out->limit = margin;
    return vec_select(s->valid & ~too_long, top - margin / scale, vec_all(HUGE_COST));
}

static void soften_separately(separate* e, vec scale, bit_costs* out)
{
    const ranking r = rank_antennas(e->s, e->weights);
    e->scale = scale;
    e->out = out;
    const vec floor = choose_list(e->s, &r, scale, out);
    scan_patterns(&r, &floor, list_separately, e);
}

// From the weights of weigh_antennas() to nats, with the other antennas that are on as
// noise.
SPM_INLINE vec matched_scale(const scene* s)
{
    const float others = (float)(s->factors->active - 1) * s->self->symbol_energy;
    return 1 / (s->noise_var + others * s->mean_gain / (float)s->n_rows);
}
