// SPDX-License-Identifier: GPL-3.0-or-later
// A frame's observations, kept so that an iterative decoder can go over them again. Their
// metrics would be quicker to read, but would grow with the size of the codebook.
#pragma once

#include "codec/observations.h"
#include "detect/batch.h"
#include "detect/demap.h"
#include "factored/detector.h"

// Up to SPM_SOFT_TILE codewords of one run, or one batch.
typedef struct {
    size_t first;
    size_t n;
    double noise_var;
    size_t n_samples; // of noise, in each codeword
} spm_tile;

typedef struct {
    const spm_kernels* kernels;
    spm_batch batch;        // its sizes, and scratch for `factored`
    spm_factored* factored; // or NULL, for a search of the table
    spm_search search;      // without priors
    bool in_batches;
    size_t capacity; // codewords
    size_t max_tiles;
    size_t n; // codewords that it holds
    size_t n_tiles;
    spm_tile* tiles;
    spm_complex* h;              // a matrix or a batch for each tile
    spm_complex* y;              // [n_rows][capacity * tau], or a batch for each tile
    const spm_complex* searched; // the matrix that the search has, or NULL
} spm_record;

// It takes runs or batches, not both.
bool spm_record_init(spm_record* self, const spm_scheme* scheme, size_t n_rows,
                     size_t n_codewords, bool in_batches, spm_detector_choice choice,
                     spm_pool* pool, spm_error* error);

void spm_record_clear(spm_record* self);

// What finds no room is dropped.
void spm_record_add(spm_record* self, const spm_observations* run);
void spm_record_add_batch(spm_record* self, const float* h, const float* y,
                          double noise_var);

// The tile that holds a codeword.
const spm_tile* spm_record_find(const spm_record* self, size_t codeword);

// With `factored`: from the priors to the LLRs of a tile's first demapping->n codewords.
void spm_record_soften(spm_record* self, const spm_tile* tile,
                       const spm_demapping* demapping);

// Without it: writes metrics[k][SPM_SOFT_TILE] for each codeword k of the scheme: |y - H
// x|^2 / noise_var, less a part that all k share.
void spm_record_measure(spm_record* self, const spm_tile* tile, float* metrics);

// Adds that part to a value for each of the tile's codewords.
void spm_record_add_shared(const spm_record* self, const spm_tile* tile, float* values);
