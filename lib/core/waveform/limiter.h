// SPDX-License-Identifier: GPL-3.0-or-later
// A limiter against impulses: it finds the few symbols that are far stronger than the
// rest.
//
// It takes groups of four symbols over all rows. Their usual energy is the geometric
// mean, which a few of any strength hardly move.
#pragma once

#include "linalg/rows.h"

enum { SPM_LIMITED_GROUP = 4, SPM_MAX_LIMITED = 2560 };

typedef struct {
    spm_range range;
    // For each group: 1, or what brings an outlier down to the usual energy.
    float weights[SPM_MAX_LIMITED / SPM_LIMITED_GROUP];
} spm_limiter;

// Returns whether there is an outlier in a range of up to SPM_MAX_LIMITED symbols.
bool spm_limiter_fit(spm_limiter* self, spm_rows rows, int n_rows, spm_range range);

// Multiplies rows by the weights.
void spm_limiter_apply(const spm_limiter* self, spm_rows rows, int n_rows);

// Both of those. Returns the same.
bool spm_limit(spm_rows rows, int n_rows, spm_range range);

// A hard limiter, for when the outliers may be the many: gives all groups one energy.
void spm_level_out(spm_rows rows, int n_rows, spm_range range);
