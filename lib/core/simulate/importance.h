// SPDX-License-Identifier: GPL-3.0-or-later
// Whole frames by importance sampling, in the manner of Karp and Luby.
//
// The mean of any f that is 0 for a frame without errors is the sum over its symbols of
// the mean of f / (the wrong symbols), where that symbol is wrong. So one symbol is
// chosen in proportion to its bound and drawn by pairs/sampler.h, and the others have
// their true distribution. That gives bit and frame errors under any labels, and for
// either coherence.
#pragma once

#include <spatialmod/simulate.h>

typedef struct spm_importance spm_importance;

// Borrows the simulation. `longest` is the most codewords in a frame.
spm_importance* spm_importance_create(const spm_simulation* simulation, size_t longest,
                                      spm_error* error);
void spm_importance_destroy(spm_importance* self);

// Opens a run's random stream.
void spm_importance_begin(spm_importance* self, uint64_t run);

typedef struct {
    double weight; // of the frame's errors
    double bound;  // on the probability that it has any, which no weight passes
} spm_frame_weight;

// Writes the decisions on a frame's n codewords.
spm_frame_weight spm_importance_send(spm_importance* self, const int32_t* sent, size_t n,
                                     int32_t* decided);
