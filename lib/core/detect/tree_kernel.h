// SPDX-License-Identifier: GPL-3.0-or-later
// The tree search's first step, with lanes over time. tree.h explains it.
#pragma once

#include "detect/search_kernel.h"
#include "detect/tree.h"

typedef struct {
    vec metric;
    vec place;
    vec bound; // no other codeword has a lower metric
} leader;

typedef struct {
    vec values[SPM_MAX_STAGES];
    vec metric;
    vec place;
} tree_path;

SPM_INLINE vec held_within(vec value, const spm_stage* stage)
{
    return vec_min(vec_max(value, vec_all(0)), vec_all(stage->last));
}

// Moves `from` past stage s of n, at a level. `to` may be `from`.
SPM_INLINE void take_level(const spm_stage* stages, size_t s, size_t n, vec level,
                           const tree_path* from, tree_path* to)
{
    const vec error = from->values[s] - level;
    to->metric = vec_fma(error * stages[s].weight, error, from->metric);
    to->place = vec_fma(level, vec_all(stages[s].stride), from->place);
    for (size_t later = s + 1; later < n; later++)
        to->values[later] =
            vec_fnma(error, vec_all(stages[s].feedback[later]), from->values[later]);
}

// Takes the nearest level at each stage from `first`. Every other path leaves this one at
// some stage, for a level that is no nearer than the second nearest.
SPM_INLINE void descend(const spm_stage* stages, size_t first, size_t n, tree_path* path,
                        leader* best)
{
    _Pragma("GCC unroll 6") for (size_t s = first; s < n; s++)
    {
        const vec held = held_within(path->values[s], stages + s);
        const vec level = vec_round(held);
        const vec second = 1 - vec_abs(held - level) + vec_abs(path->values[s] - held);
        best->bound = vec_min(vec_fma(second * stages[s].weight, second, path->metric),
                              best->bound);
        take_level(stages, s, n, level, path, path);
    }
    best->bound = vec_min(vec_max(path->metric, best->metric), best->bound);
    best->place = vec_select(path->metric < best->metric, path->place, best->place);
    best->metric = vec_min(path->metric, best->metric);
}

// Level number `turn` of a stage, zigzagging outwards from the nearest and wrapping
// round.
SPM_INLINE vec zigzag(const spm_stage* stage, vec value, int turn)
{
    const vec nearest = vec_round(held_within(value, stage));
    const int steps = turn % 2 ? (turn + 1) / 2 : -turn / 2;
    const vec level = nearest + vec_select(value < nearest, vec_all((float)-steps),
                                           vec_all((float)steps));
    const vec count = vec_all(stage->last + 1);
    return level +
           vec_select(level < 0, count, vec_select(level < count, vec_all(0), -count));
}

// Whether a path is beaten in every lane. Its metric then bounds what would follow.
SPM_INLINE bool give_up(const tree_path* path, leader* best)
{
    if (vec_any(path->metric < best->metric))
        return false;
    best->bound = vec_min(path->metric, best->bound);
    return true;
}

SPM_INLINE void expand(const spm_stage* stages, size_t n, const tree_path* root,
                       leader* best)
{
    for (int i = 0; i <= (int)stages[0].last; i++) {
        tree_path branch;
        take_level(stages, 0, n, zigzag(stages, root->values[0], i), root, &branch);
        if (give_up(&branch, best))
            continue;
        for (int j = 0; j <= (int)stages[1].last; j++) {
            tree_path twig;
            take_level(stages, 1, n, zigzag(stages + 1, branch.values[1], j), &branch,
                       &twig);
            if (!give_up(&twig, best))
                descend(stages, 2, n, &twig, best);
        }
    }
}

// For one vector of symbols, whose projections are p[axis * width].
SPM_INLINE leader follow_patterns(const spm_tree* tree, size_t n, const vec* p,
                                  size_t width)
{
    leader best = {vec_all(__builtin_inff()), vec_all(0), vec_all(__builtin_inff())};
    for (size_t pattern = 0; pattern < tree->n_patterns; pattern++) {
        const spm_stage* stages = tree->stages + pattern * n;
        tree_path root;
        root.metric = vec_all(0);
        root.place = vec_all((float)(int32_t)(pattern * tree->places_per_pattern));
        for (size_t s = 0; s < n; s++) {
            vec value = {0};
            for (size_t j = 0; j < n; j++)
                value = vec_fma(vec_all(stages[s].filter[j]), p[stages[j].axis * width],
                                value);
            root.metric = vec_fma(
                value, stages[s].half_spacing * p[stages[s].axis * width], root.metric);
            root.values[s] = value + stages[s].offset;
        }
        if (tree->n_expanded)
            expand(stages, n, &root, &best);
        else
            descend(stages, 0, n, &root, &best);
    }
    return best;
}

// Returns whether any of the `count` symbols is SPM_UNDECIDED.
static bool search_tree_vector(const spm_tree* tree, const vec* p, size_t width,
                               size_t count, int32_t* indices)
{
    // Constant depths let the commonest trees unroll.
    const leader best = tree->n_stages == 4 ? follow_patterns(tree, 4, p, width)
                        : tree->n_stages == 8
                            ? follow_patterns(tree, 8, p, width)
                            : follow_patterns(tree, tree->n_stages, p, width);
    const ivec places = __builtin_convertvector(best.place, ivec);
    const ivec sure = best.bound - best.metric > vec_abs(best.metric) * tree->tolerance;
    bool undecided = false;
    for (size_t i = 0; i < count; i++) {
        indices[i] = sure[i] ? spm_tree_index(tree, (size_t)places[i])
                             : spm_tree_search(tree, (const float*)p + i, width * LANES,
                                               best.metric[i]);
        undecided |= indices[i] == SPM_UNDECIDED;
    }
    return undecided;
}

SPM_INLINE bool search_tree_tile(const spm_search* search, const spm_tree* tree,
                                 const spm_complex* const* y, size_t first, size_t n,
                                 size_t width, int32_t* indices)
{
    load_tile(search, y, first, n, width);
    project_tile(search, width);
    bool undecided = false;
    for (size_t j = 0; j < width; j++)
        undecided |= search_tree_vector(tree, (const vec*)search->projected + j, width,
                                        width == 1 ? n : LANES, indices + j * LANES);
    return undecided;
}

// As search_stream(). Returns whether it left any symbol undecided.
static bool search_tree(const spm_search* search, const spm_tree* tree,
                        const spm_complex* const* y, size_t first, size_t n,
                        int32_t* indices)
{
    const size_t tile = (size_t)SPM_TILE_VECTORS * LANES;
    bool undecided = false;
    size_t i = 0;
    for (; i + tile <= n; i += tile)
        undecided |= search_tree_tile(search, tree, y, first + i * search->tau, tile,
                                      SPM_TILE_VECTORS, indices + i);
    for (; i < n; i += LANES)
        undecided |= search_tree_tile(search, tree, y, first + i * search->tau,
                                      n - i < LANES ? n - i : LANES, 1, indices + i);
    return undecided;
}
