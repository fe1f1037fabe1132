// SPDX-License-Identifier: GPL-3.0-or-later
// The tree's patterns and levels, from a scheme's factors.
#include "detect/tree.h"

#include "common/numbers.h"

// Each pattern costs a matrix inversion for every channel, and a place must fit a float.
enum { MAX_PATTERNS = 64, MAX_PLACE_BITS = 24 };

// A part's value on its axis, as it is sent.
static float value_of(const spm_factored* detector, size_t p, size_t v)
{
    return (p ? detector->parts[p].im : detector->parts[p].re)[v] / detector->scale;
}

static spm_levels levels_of(const spm_factored* detector, size_t p)
{
    const float last = (float)detector->parts[p].size - 1;
    double lowest = INFINITY;
    double highest = -INFINITY;
    for (size_t v = 0; v < detector->parts[p].size; v++) {
        lowest = spm_lesser(lowest, value_of(detector, p, v));
        highest = spm_greater(highest, value_of(detector, p, v));
    }
    const float spacing = (float)(highest - lowest) / last;
    return (spm_levels){(float)lowest, spacing, 1 / spacing, last, 0};
}

bool spm_tree_suits(const spm_factored* detector)
{
    const size_t n_stages = detector->factors->active * detector->n_parts;
    bool suits = detector->factors->n_patterns <= MAX_PATTERNS &&
                 detector->n_bits <= MAX_PLACE_BITS && detector->factors->tau == 1 &&
                 detector->parts[0].size > 1 && n_stages > 2 &&
                 n_stages <= spm_min(2 * detector->n_rx, SPM_MAX_STAGES);
    for (size_t p = 0; suits && p < detector->n_parts; p++) {
        const spm_levels levels = levels_of(detector, p);
        for (size_t v = 0; v < detector->parts[p].size; v++)
            suits &= detector->parts[0].im[v] == 0 &&
                     spm_level_of(levels, value_of(detector, p, v)) >= 0;
    }
    return suits;
}

static void label_levels(spm_tree* tree, const spm_factored* detector)
{
    for (size_t label = 0; label < (size_t)1 << tree->factors->alphabet.bits; label++) {
        size_t place = 0;
        for (size_t p = 0; p < detector->n_parts; p++) {
            const spm_part* part = &detector->parts[p];
            const float value =
                value_of(detector, p, label >> part->shift & (part->size - 1));
            place |= (size_t)spm_level_of(tree->levels[p], value) << part->shift;
        }
        tree->labels[place] = (uint8_t)label;
    }
}

spm_tree* spm_tree_create(const spm_factored* detector, const spm_search* search,
                          spm_pool* pool)
{
    const spm_factors* factors = detector->factors;
    const size_t n_parts = detector->n_parts;
    const size_t n = factors->active * n_parts;
    spm_tree* tree = spm_pool_take(pool, 1, sizeof *tree);
    if (!tree)
        return NULL;
    // With few rows to spare, the first stages have little diversity.
    *tree = (spm_tree){factors->n_patterns, n, search->n_rows < 2 * n ? 2 : 0,
                       .places_per_pattern = (size_t)1 << factors->symbol_bits,
                       .factors = factors};
    tree->axes = spm_pool_take(pool, tree->n_patterns * n, sizeof *tree->axes);
    tree->levels = spm_pool_take(pool, n, sizeof *tree->levels);
    tree->stages = spm_pool_take(pool, tree->n_patterns * n, sizeof *tree->stages);
    if (pool->failed)
        return NULL;
    for (size_t s = 0; s < n; s++) {
        tree->levels[s] = levels_of(detector, s % n_parts);
        tree->levels[s].stride =
            (float)(1 << ((factors->active - 1 - s / n_parts) * factors->alphabet.bits +
                          detector->parts[s % n_parts].shift));
    }
    label_levels(tree, detector);
    for (size_t label = 0; label < tree->n_patterns; label++) {
        uint8_t antennas[SPM_MAX_SLOTS];
        spm_factors_pattern(factors, label, antennas);
        for (size_t s = 0; s < n; s++) // the search counts from the last antenna
            tree->axes[label * n + s] =
                (uint32_t)((factors->n_tx - 1 - antennas[s / n_parts]) * n_parts +
                           s % n_parts);
    }
    return tree;
}
