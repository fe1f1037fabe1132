// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/grid.h"

#include "common/numbers.h"

// A codeword's value on an axis.
static float part_of(const spm_scheme* scheme, size_t k, spm_axis axis)
{
    const spm_complex entry =
        scheme->codewords[(k * scheme->info.n_tx + axis.antenna) * scheme->info.tau +
                          axis.slot];
    return axis.imaginary ? cimagf(entry) : crealf(entry);
}

// Evenly spaced levels that span the values of n codewords on an axis.
static spm_levels measure_levels(const spm_scheme* scheme, const uint32_t* codewords,
                                 size_t n, spm_axis axis)
{
    float lowest = INFINITY;
    float highest = -INFINITY;
    float second = INFINITY;
    for (size_t i = 0; i < n; i++) {
        const float part = part_of(scheme, codewords[i], axis);
        second = part < lowest ? lowest : part > lowest ? fminf(second, part) : second;
        lowest = fminf(lowest, part);
        highest = fmaxf(highest, part);
    }
    const float last =
        highest > lowest ? roundf((highest - lowest) / (second - lowest)) : 0;
    const float spacing = last > 0 ? (highest - lowest) / last : 1;
    return (spm_levels){lowest, spacing, 1 / spacing, last, 0};
}

float spm_level_of(spm_levels levels, float value)
{
    const float level = (value - levels.lowest) / levels.spacing;
    return fabsf(level - roundf(level)) < 1e-5F ? roundf(level) : -1;
}

// Uses grid->index as scratch.
static spm_levels measure_axis(const spm_grid* grid, const spm_scheme* scheme,
                               spm_axis axis)
{
    uint32_t* codewords = (uint32_t*)grid->index;
    size_t n = 0;
    for (uint32_t k = 0; k < scheme->info.size; k++) {
        if (scheme->antennas[k] == axis.antenna)
            codewords[n++] = k;
    }
    return measure_levels(scheme, codewords, n, axis);
}

// Since codewords differ, as many as there are places fill every place.
static bool place_codewords(spm_grid* grid, const spm_search* search,
                            const spm_scheme* scheme)
{
    for (size_t k = 0; k < scheme->info.size; k++)
        grid->index[k] = SPM_UNDECIDED;
    for (size_t k = 0; k < scheme->info.size; k++) {
        const size_t rank = search->n_tx - 1 - scheme->antennas[k];
        size_t place = rank * grid->places_per_antenna;
        for (size_t a = rank * grid->axes_per_antenna;
             a < (rank + 1) * grid->axes_per_antenna; a++) {
            const float level =
                spm_level_of(grid->levels[a], part_of(scheme, k, search->axes[a]));
            if (level < 0)
                return false;
            place += (size_t)(level * grid->levels[a].stride);
        }
        if (grid->index[place] != SPM_UNDECIDED)
            return false;
        grid->index[place] = (int32_t)k;
    }
    return true;
}

spm_grid* spm_grid_find(const spm_search* search, const spm_scheme* scheme,
                        spm_pool* pool)
{
    const spm_scheme_info* info = &scheme->info;
    bool even = scheme->one_antenna && search->n_candidates == info->size &&
                info->size >= 2 * info->n_tx && info->size % info->n_tx == 0 &&
                search->n_axes % info->n_tx == 0;
    for (size_t k = 0; even && k < info->size; k++)
        even = search->prior_cost[k] == 0;
    spm_grid* grid = even ? spm_pool_take(pool, 1, sizeof *grid) : NULL;
    if (!grid)
        return NULL;
    *grid = (spm_grid){search->n_axes / info->n_tx,
                       spm_pool_take(pool, search->n_axes, sizeof(spm_levels)),
                       info->size / info->n_tx,
                       spm_pool_take(pool, info->size, sizeof(int32_t))};
    for (size_t rank = 0, a = 0; !pool->failed && rank < info->n_tx; rank++) {
        float places = 1;
        for (; a < (rank + 1) * grid->axes_per_antenna; a++) {
            if (search->axes[a].antenna != info->n_tx - 1 - rank)
                return NULL;
            grid->levels[a] = measure_axis(grid, scheme, search->axes[a]);
            grid->levels[a].stride = places;
            places *= grid->levels[a].last + 1;
        }
        if (places != (float)grid->places_per_antenna)
            return NULL;
    }
    return !pool->failed && place_codewords(grid, search, scheme) ? grid : NULL;
}
