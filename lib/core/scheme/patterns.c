// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/patterns.h"

#include "scheme/pattern_bound.h"
#include "scheme/pattern_search.h"
#include "scheme/pattern_start.h"
#include "scheme/scheme.h"

#include <string.h>

enum { ATTEMPTS = 4 };

// Searches until the result is sure to be no worse than the first patterns. The last
// attempt keeps those, and only labels them anew.
static const spm_pattern* improve(const spm_pattern_shape* shape,
                                  const spm_pattern* first, spm_pool* pool)
{
    const size_t size = (size_t)1 << shape->bits;
    spm_pattern* best = spm_pool_take(pool, size, sizeof *best);
    const spm_pattern_pairs to_beat = spm_count_pattern_pairs(shape, first);
    for (size_t attempt = 0; attempt <= ATTEMPTS && !pool->failed; attempt++) {
        if (attempt < ATTEMPTS)
            spm_start_patterns(shape, best, pool);
        else
            memcpy(best, first, size * sizeof *best);
        spm_search_patterns(shape, attempt % ATTEMPTS, attempt < ATTEMPTS, best, pool);
        const spm_pattern_pairs found = spm_count_pattern_pairs(shape, best);
        if (spm_pattern_bounds_hold(shape, &found, &to_beat))
            return best;
    }
    return first;
}

// Returns [2^bits][active] antennas. Check the pool afterwards.
static const uint8_t* list_best(const spm_pattern_shape* shape, spm_pool* pool)
{
    const size_t size = (size_t)1 << shape->bits;
    spm_pattern* first = spm_pool_take(pool, size, sizeof *first);
    uint8_t* listed = spm_pool_take(pool, size, shape->active);
    if (pool->failed)
        return NULL;
    spm_pattern next = spm_first_pattern(shape);
    for (size_t label = 0; label < size; label++, spm_next_pattern(shape, &next))
        first[label] = next;
    const spm_pattern* best = improve(shape, first, pool);
    for (size_t label = 0; label < size; label++)
        memcpy(listed + label * shape->active, best[label].antennas, shape->active);
    return listed;
}

spm_scheme* spm_pattern_scheme(spm_spec* spec, const spm_pattern_shape* shape,
                               float scale, bool mirrored)
{
    // Single antennas are all equally far apart.
    const bool searches = spm_spec_choice(spec, "patterns", "first, best") &&
                          shape->active > 1 && shape->bits > 0;
    if (searches)
        spm_spec_check_size(spec, 1, shape->bits + shape->active * shape->alphabet->bits,
                            "that, or leave out patterns=best, which needs a table");
    if (spec->failed)
        return NULL;
    spm_pool pool = {0};
    spm_factors factors = {shape->n_tx,
                           shape->active,
                           1,
                           (size_t)1 << shape->bits,
                           *shape->alphabet,
                           mirrored,
                           .listed = searches ? list_best(shape, &pool) : NULL};
    for (size_t v = 0; v < (size_t)1 << shape->alphabet->bits; v++)
        factors.alphabet.points[v] = scale * factors.alphabet.points[v];
    spm_scheme* scheme = spm_pool_ok(&pool, spec->error)
                             ? spm_scheme_from_factors(spec->text, &factors, spec->error)
                             : NULL;
    spm_pool_free(&pool);
    return scheme;
}
