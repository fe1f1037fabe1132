// SPDX-License-Identifier: GPL-3.0-or-later
// Gathers observations into large calls of a user's detector, and keeps what it returns.
#pragma once

#include <spatialmod/detect.h>

#include "codec/observations.h"
#include "detect/batch.h"

typedef struct {
    const spm_kernels* kernels;
    spm_detector_function detect;
    void* context;
    spm_detector_call call; // the next one
    size_t capacity;        // of a call
    spm_complex* h;
    spm_complex* y[SPM_MAX_RX];
    // The results of all calls since it was cleared. One of the two is NULL.
    size_t n_done;
    int32_t* indices;
    float* llrs;
    spm_error failure; // after which nothing more is called
} spm_collector;

// For up to `held` codewords between two clearings. Check the pool afterwards.
spm_collector* spm_collector_create(const spm_kernels* kernels, const spm_scheme* scheme,
                                    size_t n_rows, size_t held,
                                    spm_detector_function detect, void* context,
                                    spm_pool* pool);

static inline void spm_collector_clear(spm_collector* self)
{
    self->n_done = self->call.n = 0;
}

// All must have one noise variance.
void spm_collector_add(spm_collector* self, const spm_observations* run);
void spm_collector_add_batch(spm_collector* self, const spm_batch* batch,
                             double noise_var);

// Calls the detector with what has been gathered.
void spm_collector_flush(spm_collector* self);
