// SPDX-License-Identifier: GPL-3.0-or-later
// Between streams and batches (simd/kernels.h), whose y is [tau][n_rx].
#pragma once

#include "common/pool.h"
#include "simd/kernels.h"

typedef struct {
    size_t n_rx;
    size_t n_gains; // n_rx * n_tx
    size_t tau;
    float* h;
    float* y;
} spm_batch;

// Check the pool afterwards.
spm_batch spm_batch_create(size_t n_rx, size_t n_tx, size_t tau, spm_pool* pool);

// Gives every symbol one channel.
void spm_batch_set_channel(const spm_batch* self, const spm_complex* h);

// Takes matrices first .. first + n - 1 of h, n <= SPM_BATCH, if they are finite.
bool spm_batch_take_channels(const spm_batch* self, const spm_kernels* kernels,
                             const spm_complex* h, size_t first, size_t n,
                             spm_error* error);

// Takes n <= SPM_BATCH codewords, from sample `first` of the streams.
void spm_batch_read(const spm_batch* self, const spm_complex* const* y, size_t first,
                    size_t n);

// The way back, for all of its codewords.
void spm_batch_write(const spm_batch* self, spm_complex* const* y, size_t first);
