// SPDX-License-Identifier: GPL-3.0-or-later
// Drawing matrices from a fading model.
#pragma once

#include <spatialmod/channel.h>

#include "channel/multipath.h"
#include "random/rng.h"

// Draws `count` matrices: for each entry, all real parts and then all imaginary parts. So
// one matrix is a plain complex array, and SPM_BATCH of them are a batch. Given matrices
// are taken in turn from number *turn, which moves on.
void spm_fading_draw(const spm_fading* fading, spm_rng* rng, uint64_t* turn, size_t count,
                     float* h);

// Gives matrices of independent entries, laid out as above, the model's correlation, and
// its zeros.
void spm_fading_correlate(const spm_fading* fading, size_t count, float* h);

// The step after that, which only a Rician model has.
void spm_fading_add_line_of_sight(const spm_fading* fading, size_t count, float* h);

// Whether those two steps make its matrices from Gaussian entries.
bool spm_fading_is_gaussian(const spm_fading* fading);

// What those steps do: H = sqrt(k / (k + 1)) + rx_root W tx_root^T / sqrt(k + 1).
typedef struct {
    double k;
    const spm_complex* rx_root; // lower triangular; NULL for the identity
    const spm_complex* tx_root;
} spm_gaussian_model;

spm_gaussian_model spm_fading_gaussian_model(const spm_fading* fading);

// Whether they leave the entries as they are.
bool spm_fading_is_iid_rayleigh(const spm_fading* fading);

// Whether entry e of a matrix, counted row by row, is zero in every draw.
bool spm_fading_is_zero(const spm_fading* fading, size_t e);

// Returns the number of given matrices, 0 for a model, and points to the first.
size_t spm_fading_given(const spm_fading* fading, const spm_complex** matrices);

// A flat model has one path, with no delay.
const spm_path_list* spm_fading_paths(const spm_fading* fading);

// Whether its draws are given. Each is then a matrix for every path, with its own power.
bool spm_fading_is_given(const spm_fading* fading);
