// SPDX-License-Identifier: GPL-3.0-or-later
// Finding the patterns of a codebook, for the tree search.
#include "detect/tree.h"

#include "common/numbers.h"

#include <stdlib.h>

enum { MIN_SIZE = 512, MIN_PLACES = 64 };

typedef struct {
    uint32_t axes[SPM_MAX_STAGES];
    uint32_t codeword;
} support;

// Returns the number of axes on which it is not 0, and lists them if they fit.
static size_t find_support(const spm_search* search, const spm_scheme* scheme, uint32_t k,
                           support* found)
{
    size_t n = 0;
    *found = (support){.codeword = k};
    for (uint32_t a = 0; a < search->n_axes && n <= SPM_MAX_STAGES; a++) {
        if (spm_part_of(scheme, k, search->axes[a]) != 0 && n++ < SPM_MAX_STAGES)
            found->axes[n - 1] = a;
    }
    return n;
}

static int by_axes(const void* a, const void* b)
{
    return memcmp(a, b, offsetof(support, codeword));
}

// Since codewords differ, as many as there are places fill every place.
static bool place_pattern(spm_tree* tree, const spm_search* search,
                          const spm_scheme* scheme, size_t pattern,
                          const support* members, uint32_t* codewords)
{
    const size_t n = tree->places_per_pattern;
    const size_t first = pattern * n;
    spm_levels* levels = tree->levels + pattern * tree->n_stages;
    float places = 1;
    for (size_t i = 0; i < n; i++) {
        codewords[i] = members[i].codeword;
        tree->index[first + i] = SPM_UNDECIDED;
    }
    for (size_t s = 0; s < tree->n_stages; s++) {
        tree->axes[pattern * tree->n_stages + s] = members->axes[s];
        levels[s] =
            spm_measure_levels(scheme, codewords, n, search->axes[members->axes[s]]);
        levels[s].stride = places;
        places *= levels[s].last + 1;
    }
    if (places != (float)n || by_axes(members, members + n - 1) != 0)
        return false;
    for (size_t i = 0; i < n; i++) {
        size_t place = first;
        for (size_t s = 0; s < tree->n_stages; s++) {
            const float level =
                spm_level_of(levels[s], spm_part_of(scheme, codewords[i],
                                                    search->axes[members->axes[s]]));
            if (level < 0)
                return false;
            place += (size_t)(level * levels[s].stride);
        }
        if (tree->index[place] != SPM_UNDECIDED)
            return false;
        tree->index[place] = (int32_t)codewords[i];
    }
    return true;
}

static spm_tree* build(const spm_search* search, const spm_scheme* scheme,
                       support* supports, uint32_t* scratch, spm_pool* pool)
{
    const size_t size = scheme->info.size;
    const size_t n_stages = find_support(search, scheme, 0, supports);
    for (uint32_t k = 0; k < size; k++) {
        if (find_support(search, scheme, k, supports + k) != n_stages ||
            search->prior_cost[k] != 0)
            return NULL;
    }
    qsort(supports, size, sizeof *supports, by_axes);
    size_t places = 1;
    while (places < size && by_axes(supports, supports + places) == 0)
        places++;
    const bool suits = places >= MIN_PLACES && size % places == 0 && n_stages > 2 &&
                       n_stages <= spm_min(search->n_rows, SPM_MAX_STAGES);
    spm_tree* tree = suits ? spm_pool_take(pool, 1, sizeof *tree) : NULL;
    if (!tree)
        return NULL;
    // With few rows to spare, the first stages have little diversity.
    *tree = (spm_tree){size / places, n_stages, search->n_rows < 2 * n_stages ? 2 : 0,
                       .places_per_pattern = places, .scheme = scheme};
    tree->axes = spm_pool_take(pool, tree->n_patterns * n_stages, sizeof *tree->axes);
    tree->levels = spm_pool_take(pool, tree->n_patterns * n_stages, sizeof *tree->levels);
    tree->stages = spm_pool_take(pool, tree->n_patterns * n_stages, sizeof *tree->stages);
    tree->index = spm_pool_take(pool, size, sizeof *tree->index);
    bool sound = !pool->failed;
    for (size_t pattern = 0; sound && pattern < tree->n_patterns; pattern++)
        sound = place_pattern(tree, search, scheme, pattern, supports + pattern * places,
                              scratch);
    return sound ? tree : NULL;
}

spm_tree* spm_tree_find(const spm_search* search, const spm_scheme* scheme,
                        spm_pool* pool)
{
    const size_t size = scheme->info.size;
    if (size < MIN_SIZE || search->n_candidates != size ||
        search->method != SPM_BY_IMAGES)
        return NULL;
    spm_pool scratch = {0};
    support* supports = spm_pool_take(&scratch, size, sizeof *supports);
    uint32_t* codewords = spm_pool_take(&scratch, size, sizeof *codewords);
    spm_tree* tree =
        scratch.failed ? NULL : build(search, scheme, supports, codewords, pool);
    spm_pool_free(&scratch);
    return tree;
}
