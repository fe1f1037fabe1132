// SPDX-License-Identifier: GPL-3.0-or-later
// A constellation diagram for any scheme. A point is the least-squares estimate of what
// one active antenna sent, with the other antennas' decided symbols cancelled.
#pragma once

#include <spatialmod/modem.h>

#include "codec/observations.h"
#include "scheme/scheme.h"

typedef struct {
    bool on_ring; // the symbols are all alike, so each antenna gets an angle of its own
    size_t n;
    spm_complex points[SPM_MAX_POINTS];
} spm_points;

// Whether a codebook has no phase modulation.
bool spm_points_need_ring(const spm_scheme_info* info);

// Adds a point for each channel use of a run, up to SPM_MAX_POINTS. `indices` are the
// decisions on its codewords.
void spm_points_add(spm_points* self, const spm_scheme_info* codebook,
                    const spm_observations* run, const int32_t* indices);
