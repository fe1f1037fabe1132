// SPDX-License-Identifier: GPL-3.0-or-later
// From a frame's observations to a level for each bit that was sent (ldpc/beliefs.h),
// with or without what a decoder has learnt of the others.
#pragma once

#include "codec/fec_layout.h"
#include "codec/record.h"

// Of a prior, which leaves the demapper's LLRs room above it.
enum { SPM_MAX_PRIOR = 63 };

typedef struct {
    const spm_scheme* scheme;
    spm_record record;
    // Both have an entry for each place of the layout.
    int8_t* levels;
    int8_t* priors;
    // Of each codeword, for noise_profile.h.
    float* residuals;
    double* sums;
    float* trust;
    bool uneven_noise; // else `trust` counts as 1
    // One tile, for the data alphabet and for the parity's.
    float* metrics;
    float* tile_trust;
    float* tile_priors;
    spm_demapping tiles[2];
} spm_frame_demapper;

// For frames up to the longest.
bool spm_frame_demapper_init(spm_frame_demapper* self, const spm_scheme* scheme,
                             const spm_fec_layout* longest, size_t n_rows,
                             bool in_batches, spm_detector_choice choice, spm_pool* pool,
                             spm_error* error);

// The record must hold the frame, for these three.

// Sets the levels without priors. By a table, it also finds how far each codeword is to
// be trusted.
void spm_frame_demap_first(spm_frame_demapper* self, const spm_fec_layout* layout);

// Sets them anew, under the priors.
void spm_frame_demap_again(spm_frame_demapper* self, const spm_fec_layout* layout);

// By a table only: adds the posterior means of codewords first .. first + n - 1 to the
// n_tx streams x.
void spm_frame_add_means(spm_frame_demapper* self, const spm_fec_layout* layout,
                         size_t first, size_t n, spm_complex* const* x);
