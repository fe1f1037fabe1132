// SPDX-License-Identifier: GPL-3.0-or-later
// The structure that lets a detector slice instead of search: each codeword uses one
// antenna, and that antenna's codewords are every combination of evenly spaced levels on
// its axes. SM with QAM has it, under any labels. The nearest level on each axis is then
// found by rounding.
#pragma once

#include "detect/search.h"

// What a slicer gives for a symbol at a tie, which only a search can break by index.
enum { SPM_UNDECIDED = -2 };

typedef struct {
    float lowest;
    float spacing;
    float density; // 1 / spacing
    float last;    // the number of the highest level
    float stride;  // from one level to the next, among the grid's places
} spm_levels;

struct spm_grid {
    size_t axes_per_antenna;
    spm_levels* levels; // [n_axes]; the antennas come in the order of the axes
    size_t places_per_antenna;
    int32_t* index; // [size]: the codeword at each place
};

// The number of a value's level, or -1 if it lies between two.
float spm_level_of(spm_levels levels, float value);

// NULL if the codebook has no such structure, or memory ran out.
spm_grid* spm_grid_find(const spm_search* search, const spm_scheme* scheme,
                        spm_pool* pool);
