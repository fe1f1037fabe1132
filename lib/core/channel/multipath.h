// SPDX-License-Identifier: GPL-3.0-or-later
// The power delay profile of a fading model.
#pragma once

#include <spatialmod/channel.h>

#include "common/spec.h"

// 300 km of path. It also catches a delay that was written in ns or in samples.
static const double SPM_MAX_PATH_DELAY = 1e-3;

// The paths of any model, in memory that it owns.
typedef struct {
    size_t n_paths;
    const double* delays; // seconds
    const double* powers; // their sum is 1
    double precursor;     // seconds from the earliest path to the first strong one
} spm_path_list;

typedef struct {
    size_t n_paths;
    double delays[SPM_MAX_PATHS]; // seconds
    double powers[SPM_MAX_PATHS]; // their sum is 1
} spm_delay_profile;

// Reads the key `profile`, or else `delays` and `gains`. A failure is left in the spec.
void spm_delay_profile_read(spm_delay_profile* profile, spm_spec* spec);
