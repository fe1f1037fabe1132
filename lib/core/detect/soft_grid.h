// SPDX-License-Identifier: GPL-3.0-or-later
// The structure that lets LLRs be found axis by axis: a grid on which, for each antenna,
// a bit of the label is either constant or follows from the level on one axis. SM with
// square QAM has it. The cost then grows with the levels on an axis, and not with the
// codewords.
#pragma once

#include "detect/grid.h"

enum { SPM_MAX_AXIS_BITS = 4, SPM_SOFT_AXES = 2 };

typedef struct {
    uint8_t bits[SPM_MAX_AXIS_BITS]; // their places in the label, where 0 is the first
    float levels[1 << SPM_MAX_AXIS_BITS]; // by the value of those bits, the first on top
} spm_soft_axis;

typedef struct {
    spm_soft_axis axes[SPM_SOFT_AXES];
    size_t n_constant;
    uint8_t constant[16]; // 2 * place + value
} spm_soft_antenna;

struct spm_soft_grid {
    size_t n_bits;
    size_t axis_bits;           // from 2 to SPM_MAX_AXIS_BITS
    spm_soft_antenna* antennas; // in the order of the axes
};

// For a scheme whose codeword v has the label v. NULL if it has no such structure, or
// memory ran out.
spm_soft_grid* spm_soft_grid_find(const spm_search* search, const spm_scheme* scheme,
                                  spm_pool* pool);
