// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a detector, for the objects that build on its kernels.
#pragma once

#include <spatialmod/detect.h>

#include "detect/batch.h"
#include "detect/differential.h"
#include "detect/sequential.h"
#include "detect/tree.h"

struct spm_detector {
    spm_pool pool;
    const spm_kernels* kernels;
    spm_batch batch;
    spm_differencer differencer; // all zero unless the scheme is differential
    // It decides by the table, if `search` has candidates, and else by `factored`. That
    // also takes batches if it is there. One of the others may try first.
    spm_search search;
    spm_factored* factored;
    spm_grid* grid;
    spm_tree* tree;
    spm_sequential* sequential;
    bool slices_streams;
    // The channel that is set, and what has yet to follow it.
    spm_complex* h;
    double noise_var;
    bool bias_is_stale;
    bool batch_is_stale;
    bool tree_is_stale;
    bool tree_is_valid;
};

// As spm_detector_create(), with a detection that suits.
spm_detector* spm_detector_create_for(const spm_scheme* scheme, size_t n_rx,
                                      size_t frame_bits, spm_detector_choice choice,
                                      spm_error* error);

// Detects the first n symbols of its batch, and writes SPM_BATCH indices.
void spm_detector_run_batch(spm_detector* detector, double noise_var, size_t n,
                            int32_t* indices);
