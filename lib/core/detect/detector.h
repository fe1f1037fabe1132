// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a detector, for the objects that build on its kernels.
#pragma once

#include <spatialmod/detect.h>

#include "detect/search.h"

struct spm_detector {
    spm_pool pool;
    const spm_kernels* kernels;
    spm_search search;
    float* h_sheet;
    float* y_sheet;
};

// Detects the symbols in h_sheet and y_sheet.
static inline void spm_detector_run_sheet(spm_detector* detector, double noise_var,
                                          int32_t* indices)
{
    detector->kernels->search_sheet(&detector->search, detector->h_sheet,
                                    detector->y_sheet, (float)noise_var, indices);
}
