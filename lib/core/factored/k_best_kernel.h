// SPDX-License-Identifier: GPL-3.0-or-later
// K-best: a breadth-first tree search with an antenna at each level, which is silent or
// sends a symbol. A rectangular constellation takes a step for each axis.
//
// The triangle is the Cholesky factor of H^H H + noise_var / (an antenna's mean energy),
// so a path's cost takes the antennas after it as Gaussian, and any n_rx will do. At a
// leaf it is the exact metric. The surest antennas come first, by their MMSE estimates.
#pragma once

#include "factored/ep_kernel.h"
#include "factored/sort_kernel.h"

// A path's last choice is its parent's number, and below that a label or SILENT.
enum { SILENT = 256, PARENT_SHIFT = 9 };

typedef struct {
    const scene* s;
    bool sparse; // some antennas are silent
    size_t block;
    vec ridge;
    vec scale;                 // to nats
    ivec antennas[SPM_MAX_TX]; // by level; the search goes from the last down
    size_t n_paths;
    vec costs[SPM_MAX_K];
    vec missing[SPM_MAX_K]; // antennas that must still be on
    cvec* residuals;        // [block][n_tx]: of the levels below
    cvec* spare;            // the same
    ivec* choices;          // [n_tx][block]
    vec* keys;
    vec* child_costs;
} k_best_search;

// Reorders the columns by rising score.
static void order_antennas(k_best_search* search, const vec* scores)
{
    const scene* s = search->s;
    const size_t n = s->n_tx;
    memset(search->antennas, 0, n * sizeof *search->antennas);
    for (size_t t = 0; t < n; t++) {
        ivec place = {0};
        for (size_t other = 0; other < n; other++)
            place -= other < t ? scores[other] <= scores[t] : scores[other] < scores[t];
        for (size_t level = 0; level < n; level++)
            search->antennas[level] |= (place == (int32_t)level) & (int32_t)t;
    }
    for (size_t r = 0; r < s->n_rows; r++) {
        const cvec* row = (const cvec*)s->self->rows + r * spm_pitch(n);
        for (size_t level = 0; level < n; level++)
            s->columns[level * s->pitch + r] = cvec_pick(row, search->antennas[level]);
    }
}

// A step's children, with their costs in search->child_costs by number. That is their
// parent's, and below that `bits` for their own.
typedef struct {
    size_t each;
    size_t bits;
} brood;

SPM_INLINE brood brood_of(size_t each)
{
    return (brood){each, spm_bit_width(each - 1)};
}

// Keeps the best children, and writes their numbers. A sorting key is a cost with the
// number in its lowest bits.
SPM_INLINE void select_children(k_best_search* search, brood b, ivec* numbers)
{
    const size_t n_parents = search->n_paths;
    const size_t survivors = search->s->self->choice.survivors;
    const size_t n = n_parents * b.each;
    const int32_t mask = (int32_t)(search->block << b.bits) - 1;
    vec* keys = search->keys;
    for (size_t p = 0; p < n_parents; p++) {
        vec own[257];
        for (size_t c = 0; c < b.each; c++) {
            const size_t number = p << b.bits | c;
            own[c] = (vec)(((ivec)search->child_costs[number] & ~mask) | (int32_t)number);
            // Siblings in order let the sorting skip the worst.
            for (size_t i = c; i > 0 && b.each <= 17; i--)
                order_pair(own + i - 1, own + i);
        }
        for (size_t c = 0; c < b.each; c++)
            keys[c * n_parents + p] = own[c];
    }
    const size_t padded = spm_ceil_div(n, search->block) * search->block;
    for (size_t i = n; i < padded; i++)
        keys[i] = vec_all(3e38F);
    if (n > survivors)
        keep_least_keys(keys, padded, search->block);
    search->n_paths = spm_min(n, survivors);
    for (size_t i = 0; i < search->n_paths; i++) {
        numbers[i] = (ivec)keys[i] & mask;
        search->costs[i] =
            mask < 256 ? keys[i] : vec_pick(search->child_costs, numbers[i]);
    }
}

// What the symbols of one level cost, apart from a path's residual.
typedef struct {
    size_t level;
    vec weight;        // of a residual, for an estimate
    vec bases[2][256]; // by part and point
} level_costs;

static void open_level(const k_best_search* search, const propagation* ep, size_t level,
                       level_costs* costs)
{
    const spm_factored* self = search->s->self;
    const vec pivot = gram_row(search->s, level)[level].re;
    const vec precision = (pivot * pivot - search->ridge) * search->scale;
    costs->level = level;
    costs->weight = -2 * pivot * search->scale;
    vec priors[8] = {0};
    for (size_t t = 0; ep->priors && t < search->s->n_tx; t++) {
        for (size_t bit = 0; bit < self->factors->alphabet.bits; bit++)
            priors[bit] = vec_select(search->antennas[level] == (int32_t)t,
                                     antenna_priors(ep, t)[bit], priors[bit]);
    }
    for (size_t p = 0; p < self->n_parts; p++) {
        const spm_part* part = &self->parts[p];
        for (size_t v = 0; v < part->size; v++)
            costs->bases[p][v] =
                precision * part->energy[v] + point_prior(part, v, priors);
    }
}

// The cost of a point on the imaginary axis. `along` is the weighted residual's.
SPM_INLINE vec second_cost(const spm_factored* self, const level_costs* costs, size_t v,
                           vec along)
{
    return vec_fma(along, vec_all(self->parts[1].im[v]), costs->bases[1][v]);
}

// The first part's points, each with the best of the second's, and then silence. A path's
// prior is that of drawing the missing antennas from those that are left.
SPM_INLINE void first_step(k_best_search* search, const level_costs* costs, size_t size,
                           vec* alongs, ivec* numbers)
{
    const spm_factored* self = search->s->self;
    const brood b = brood_of(size + search->sparse);
    const float left = (float)(costs->level + 1);
    for (size_t p = 0; p < search->n_paths; p++) {
        const cvec residual = search->residuals[p * search->s->n_tx + costs->level];
        const cvec weighted = cvec_scale(residual, costs->weight);
        vec* children = search->child_costs + (p << b.bits);
        vec cost = vec_fma(cvec_norm(residual), search->scale, search->costs[p]);
        if (search->sparse) {
            const vec missing = search->missing[p];
            const float n_points = (float)(1 << self->factors->alphabet.bits);
            children[size] = vec_select(missing < left, cost + minus_log(left - missing),
                                        vec_all(HUGE_COST));
            cost = vec_select(missing > 0, cost + minus_log(missing / n_points),
                              vec_all(HUGE_COST));
        }
        vec least = self->n_parts > 1 ? vec_all(HUGE_COST) : vec_all(0);
        for (size_t v = 0; v < self->parts[1].size; v++)
            least = vec_min(second_cost(self, costs, v, weighted.im), least);
        cost += least;
        alongs[p] = weighted.im;
        for (size_t v = 0; v < size; v++)
            children[v] = vec_fma(weighted.re, vec_all(self->parts[0].re[v]),
                                  vec_fma(weighted.im, vec_all(self->parts[0].im[v]),
                                          cost + costs->bases[0][v]));
    }
    select_children(search, b, numbers);
    for (size_t i = 0; i < search->n_paths; i++) {
        const ivec point = numbers[i] & ((1 << b.bits) - 1);
        numbers[i] = numbers[i] >> (int)b.bits << PARENT_SHIFT |
                     ivec_select(point == (int32_t)size, ivec_all(SILENT),
                                 point << (int)self->parts[0].shift);
    }
}

SPM_INLINE void second_step(k_best_search* search, const level_costs* costs, size_t size,
                            const vec* alongs, const ivec* firsts, ivec* choices)
{
    const brood b = brood_of(size);
    for (size_t p = 0; p < search->n_paths; p++) {
        const vec along = vec_pick(alongs, firsts[p] >> PARENT_SHIFT);
        const ivec silent = (firsts[p] & SILENT) != 0;
        vec* children = search->child_costs + (p << b.bits);
        vec least = vec_all(HUGE_COST);
        for (size_t v = 0; v < size; v++) {
            children[v] = second_cost(search->s->self, costs, v, along);
            least = vec_min(children[v], least);
        }
        for (size_t v = 0; v < size; v++)
            children[v] =
                search->costs[p] +
                vec_select(silent, vec_all(v ? HUGE_COST : 0), children[v] - least);
    }
    select_children(search, b, choices);
    for (size_t i = 0; i < search->n_paths; i++)
        choices[i] = (ivec)vec_pick((const vec*)firsts, choices[i] >> (int)b.bits) |
                     (choices[i] & ((1 << b.bits) - 1));
}

SPM_INLINE cvec symbol_of(const spm_factored* self, ivec choice)
{
    cvec symbol = {0};
    for (const spm_part* part = self->parts; part < self->parts + self->n_parts; part++) {
        const ivec point = choice >> (int)part->shift & ((int32_t)part->size - 1);
        symbol.re += vec_look_up(part->re, part->size, point);
        symbol.im += vec_look_up(part->im, part->size, point);
    }
    return cvec_select((choice & SILENT) == 0, symbol, (cvec){0});
}

// Takes each new path's symbol off its parent's residuals.
static void follow_choices(k_best_search* search, size_t level, const ivec* choices)
{
    const scene* s = search->s;
    const cvec* row = gram_row(s, level);
    vec missing[SPM_MAX_K];
    for (size_t i = 0; level > 0 && i < search->n_paths; i++) {
        const ivec parent = choices[i] >> PARENT_SHIFT;
        const cvec symbol = symbol_of(s->self, choices[i]);
        const ivec first = parent * (int32_t)s->n_tx;
        for (size_t j = 0; j < level; j++)
            search->spare[i * s->n_tx + j] = cvec_sub_conj(
                level + 1 < s->n_tx ? cvec_pick(search->residuals + j, first)
                                    : search->residuals[j],
                symbol, row[j]);
        if (search->sparse)
            missing[i] = vec_pick(search->missing, parent) -
                         vec_select((choices[i] & SILENT) == 0, vec_all(1), vec_all(0));
    }
    if (search->sparse && level > 0)
        memcpy(search->missing, missing, search->n_paths * sizeof *missing);
    cvec* used = search->residuals;
    search->residuals = search->spare;
    search->spare = used;
}

SPM_INLINE void take_level_of(k_best_search* search, const level_costs* costs,
                              size_t first_size, size_t second_size)
{
    ivec* choices = search->choices + costs->level * search->block;
    vec alongs[SPM_MAX_K];
    ivec firsts[SPM_MAX_K];
    first_step(search, costs, first_size, alongs, second_size ? firsts : choices);
    if (second_size)
        second_step(search, costs, second_size, alongs, firsts, choices);
    follow_choices(search, costs->level, choices);
}

static void grow_paths(k_best_search* search, const propagation* ep)
{
    const scene* s = search->s;
    const spm_part* parts = s->self->parts;
    factor_gram(s, search->ridge);
    search->n_paths = 1;
    search->costs[0] = vec_all(0);
    search->missing[0] = vec_all((float)s->factors->active);
    for (size_t j = 0; j < s->n_tx; j++)
        search->residuals[j] = cvec_conj(gram_row(s, s->n_tx)[j]);
    for (size_t level = s->n_tx; level-- > 0;) {
        level_costs costs;
        open_level(search, ep, level, &costs);
        if (parts[0].size == 4 && parts[1].size == 4 && !search->sparse) // which unrolls
            take_level_of(search, &costs, 4, 4);
        else
            take_level_of(search, &costs, parts[0].size, parts[1].size);
    }
}

// The index of a lane's antennas and their labels, or -1 if their pattern is not in use.
static int32_t compose_index(const spm_factors* factors, const uint8_t* antennas,
                             const uint8_t* labels)
{
    uint8_t rising[SPM_MAX_SLOTS];
    spm_factors_sort(factors, antennas, rising);
    const int32_t label = spm_factors_label(factors, spm_factors_rank(factors, rising));
    if (label < 0)
        return -1;
    uint32_t index = (uint32_t)label << factors->symbol_bits;
    for (size_t place = 0; place < factors->active; place++)
        index |= (uint32_t)labels[rising[place]]
                 << spm_factors_shift(factors, label, rising[place], place);
    return (int32_t)index;
}

// The indices of a leaf, or -1 where it is no codeword.
static ivec trace_leaf(const k_best_search* search, size_t leaf)
{
    const spm_factors* factors = search->s->factors;
    const size_t n_tx = factors->n_tx;
    const bool plain =
        !search->sparse && !factors->listed; // each antenna has its own slot
    const ivec is_path = search->costs[leaf] < HUGE_COST / 2;
    ivec index = {0};
    uint8_t antennas[LANES][SPM_MAX_SLOTS];
    uint8_t labels[LANES][SPM_MAX_TX];
    size_t counts[LANES] = {0};
    ivec choice = search->choices[leaf];
    for (size_t level = 0; level < n_tx; level++) {
        if (level > 0)
            choice = (ivec)vec_pick((const vec*)search->choices + level * search->block,
                                    choice >> PARENT_SHIFT);
        const ivec antenna = search->antennas[level];
        if (plain)
            index |= (choice & 255)
                     << ((int32_t)n_tx - 1 - antenna) * (int32_t)factors->alphabet.bits;
        for (unsigned on = plain ? 0 : vec_bits(is_path & ((choice & SILENT) == 0)); on;
             on &= on - 1) {
            const int lane = __builtin_ctz(on);
            antennas[lane][counts[lane]++] = (uint8_t)antenna[lane];
            labels[lane][antenna[lane]] = (uint8_t)choice[lane];
        }
    }
    for (int lane = 0; !plain && lane < LANES; lane++)
        index[lane] = counts[lane] == factors->active
                          ? compose_index(factors, antennas[lane], labels[lane])
                          : -1;
    return index;
}

// Where no leaf is a codeword, the decision is that of the separate estimates.
static ivec best_leaf(const k_best_search* search, const separate* estimates)
{
    vec least = vec_all(HUGE_COST);
    ivec best = ivec_all(-1);
    for (size_t leaf = 0; leaf < search->n_paths; leaf++) {
        if (!vec_any(search->costs[leaf] < least))
            continue;
        const ivec index = trace_leaf(search, leaf);
        vec_keep_least(&least, &best, vec_select(index < 0, least, search->costs[leaf]),
                       index);
    }
    return vec_any(best < 0)
               ? ivec_select(best < 0, decide_separately(estimates).index, best)
               : best;
}

// The weight of "a or b", as either() gives its cost.
SPM_INLINE vec unite(vec a, vec b, bool exact)
{
    if (exact)
        return a + b;
    return vec_max(a, b);
}

// The list lacks a tail of codewords that each weigh less than its lightest. For a bit's
// value that n leaves have, that is taken as TAIL_WEIGHT (n + TAIL_LEAVES) times the
// lightest, but no more than the separate estimates give the value. On 4x4 16-QAM under
// ldpc-1/2, halving or doubling either moves the threshold by under 0.1 dB.
enum { TAIL_WEIGHT = 4, TAIL_LEAVES = 3 };

// `out` has the costs under the separate estimates, and gets those of the list.
static void soften_leaves(const k_best_search* search, const propagation* ep,
                          bit_costs* out)
{
    const spm_factors* factors = search->s->factors;
    const size_t n_bits = search->s->self->n_bits;
    ivec indices[SPM_MAX_K];
    vec weights[SPM_MAX_K];
    vec least = vec_all(HUGE_COST);
    for (size_t leaf = 0; leaf < search->n_paths; leaf++) {
        ivec index = trace_leaf(search, leaf);
        vec cost = vec_select(index < 0, vec_all(HUGE_COST), search->costs[leaf]);
        for (int lane = 0; factors->hybrid && lane < LANES; lane++)
            index[lane] = (int32_t)spm_hybrid_index(factors, (uint32_t)index[lane]);
        for (size_t bit = 0; out->priors && !ep->priors && bit < n_bits; bit++)
            cost += vec_select((index >> (int)bit & 1) != 0,
                               prior_cost(out->priors[bit], true),
                               prior_cost(out->priors[bit], false));
        indices[leaf] = index;
        weights[leaf] = cost;
        least = vec_min(cost, least);
    }
    vec total = {0};
    vec lightest = vec_all(1);
    for (size_t leaf = 0; leaf < search->n_paths; leaf++) {
        const ivec is_codeword = weights[leaf] < HUGE_COST / 2;
        weights[leaf] =
            vec_select(is_codeword, exp_minus(weights[leaf] - least), vec_all(0));
        lightest = vec_select(is_codeword, vec_min(weights[leaf], lightest), lightest);
        total += weights[leaf];
    }
    const bool complete = factors->n_patterns << factors->symbol_bits <= search->n_paths;
    const vec lost = lightest * (complete ? 0.0F : TAIL_WEIGHT);
    for (size_t bit = 0; bit < n_bits; bit++) {
        vec sums[2] = {0};
        ivec ones = {0};
        for (size_t leaf = 0; leaf < search->n_paths; leaf++) {
            const ivec one = indices[leaf] << (31 - (int)bit) >> 31;
            const vec parts[] = {(vec)(~one & (ivec)weights[leaf]),
                                 (vec)(one & (ivec)weights[leaf])};
            ones -= one;
            sums[0] = unite(sums[0], parts[0], out->exact);
            sums[1] = unite(sums[1], parts[1], out->exact);
        }
        const vec llr = extrinsic_llr(out, bit) + out->held[bit];
        const vec odds = exp_minus(vec_abs(llr));
        const vec n_ones = __builtin_convertvector(ones, vec);
        const vec counts[] = {(float)search->n_paths - n_ones, n_ones};
        const vec shares[] = {vec_select(llr > 0, odds, vec_all(1)),
                              vec_select(llr > 0, vec_all(1), odds)};
        for (size_t value = 0; value < 2; value++) {
            const vec tail = lost * (counts[value] + (float)TAIL_LEAVES);
            const vec whole = vec_max(total, vec_all(1)) * shares[value] / (1 + odds);
            // Without a leaf, the estimates stand alone.
            const vec guess =
                vec_select(total > 0, tail * (whole / (tail + whole)), whole);
            out->sides[bit][value] = minus_log(sums[value] + guess + 1e-30F);
        }
    }
    out->limit = vec_all(1e20F);
}

// Returns the indices, or with `out` sets that.
static ivec detect_k_best(scene* s, bit_costs* out)
{
    propagation ep;
    separate estimates;
    open_propagation(&ep, s, out);
    find_cavities(&ep);
    slice_separately(&estimates, s, ep.weighted, ep.precisions, NULL);
    if (out)
        soften_separately(&estimates, vec_all(1), out);

    k_best_search search;
    search.s = s;
    search.sparse = s->factors->active < s->n_tx;
    search.block = spm_sorting_block(s->self->choice.survivors);
    search.ridge = s->noise_var / antenna_energy(s);
    search.scale = 1 / s->noise_var;
    search.residuals = s->self->paths;
    search.spare = search.residuals + search.block * s->n_tx;
    search.choices = (ivec*)(search.spare + search.block * s->n_tx);
    search.keys = s->self->keys;
    search.child_costs = search.keys + search.block * (s->self->parts[0].size + 1);
    order_antennas(&search, search.sparse ? estimates.gains : ep.precisions);
    grow_paths(&search, &ep);
    if (!out)
        return best_leaf(&search, &estimates);
    soften_leaves(&search, &ep, out);
    return ivec_all(0);
}
