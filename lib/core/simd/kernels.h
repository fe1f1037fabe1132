// SPDX-License-Identifier: GPL-3.0-or-later
// The vector kernels, as one table for each instruction set.
//
// Each kernel stands beside the code that uses it, in a *_kernel.h with its contract.
#pragma once

#include <spatialmod/base.h>

enum {
    // Floats in the widest vector.
    SPM_MAX_LANES = 16,
    // Symbols in a batch. A batch stores complex entry e of symbol j with its real part
    // at [2 * e][j] and its imaginary part at [2 * e + 1][j], and is aligned.
    SPM_BATCH = 32,
    // Random numbers in a block.
    SPM_RANDOM_BLOCK = 256,
};

typedef struct spm_search spm_search;
typedef struct spm_grid spm_grid;
typedef struct spm_soft_grid spm_soft_grid;
typedef struct spm_tree spm_tree;
typedef struct spm_factored spm_factored;
typedef struct spm_factored_batch spm_factored_batch;
typedef struct spm_alphabet spm_alphabet;
typedef struct spm_demapping spm_demapping;
typedef struct spm_paths spm_paths;
typedef struct spm_ldpc_code spm_ldpc_code;
typedef struct spm_beliefs spm_beliefs;
typedef struct spm_sequence spm_sequence;
typedef struct spm_sequence_detector spm_sequence_detector;
typedef struct spm_differences spm_differences;

typedef struct {
    const char* name;
    // random/random_kernel.h
    void (*random_words)(const uint32_t* key, uint64_t block, uint32_t* words);
    void (*random_bits)(const uint32_t* key, uint64_t block, uint8_t* bits);
    void (*random_normals)(const uint32_t* key, uint64_t block, float* normals);
    void (*quick_normals)(uint32_t* state, float* normals);
    // channel/mix_kernel.h
    void (*mix)(const spm_complex* h, size_t n_tx, const spm_complex* const* x,
                size_t first, size_t n, float sigma, spm_complex* y);
    void (*mix_batch)(const float* h, size_t n_rx, size_t n_tx, size_t tau,
                      const float* x, float sigma, float* y);
    // detect/bias_kernel.h
    float (*scale_channel)(const spm_search* search, const spm_complex* h);
    void (*bias)(const spm_search* search);
    // detect/search_kernel.h
    void (*search)(const spm_search* search, const spm_complex* const* y, size_t first,
                   size_t n, int32_t* indices);
    void (*metrics)(const spm_search* search, const spm_complex* const* y, size_t first,
                    size_t n, float weight, float* rows, size_t stride);
    // detect/soft_kernel.h
    void (*soften)(float* metrics, size_t n_bits, bool exact, float* llrs);
    void (*arrange_llrs)(const float* rows, size_t n_bits, size_t n,
                         const uint32_t* flips, float* llrs);
    // detect/soft_grid_kernel.h
    void (*soften_grid)(const spm_search* search, const spm_soft_grid* grid,
                        const spm_complex* const* y, size_t first, size_t n, float weight,
                        bool exact, float* llrs);
    // detect/tree_kernel.h
    bool (*search_tree)(const spm_search* search, const spm_tree* tree,
                        const spm_complex* const* y, size_t first, size_t n,
                        int32_t* indices);
    // detect/demap_kernel.h
    void (*demap)(const spm_alphabet* alphabet, const spm_demapping* tile);
    // detect/batch_kernel.h
    void (*metrics_batch)(const spm_search* search, const float* h, const float* y,
                          float weight, float* rows, size_t stride);
    void (*search_batch)(const spm_search* search, const float* h, const float* y,
                         float noise_var, int32_t* indices);
    bool (*fill_batch)(const spm_complex* rows, size_t n_entries, size_t n, float* batch);
    void (*empty_batch)(const float* batch, size_t n_entries, spm_complex* rows);
    // factored/kernels.c
    void (*detect_factored)(spm_factored* detector, const spm_factored_batch* batch);
    // detect/slice_kernel.h
    bool (*slice)(const spm_search* search, const spm_grid* grid,
                  const spm_complex* const* y, size_t first, size_t n, int32_t* indices);
    bool (*slice_batch)(const spm_search* search, const spm_grid* grid, const float* h,
                        const float* y, int32_t* indices);
    // trellis/metric_kernel.h
    void (*viterbi_prepare)(const spm_paths* paths);
    // trellis/viterbi_kernel.h
    void (*viterbi_advance)(const spm_paths* paths, size_t step, size_t n, bool in_tail);
    void (*viterbi_trace)(const spm_paths* paths, size_t steps);
    void (*viterbi_unpack)(const spm_paths* paths, size_t lane, size_t first, size_t n,
                           uint8_t* bits);
    // ldpc/layered_kernel.h
    void (*quantise_llrs)(const float* llrs, size_t n, int8_t* levels);
    size_t (*ldpc_iterate)(const spm_ldpc_code* code, spm_beliefs* beliefs,
                           size_t iterations);
    // detect/sequence_kernel.h
    void (*search_sequence)(spm_sequence_detector* detector,
                            const spm_sequence* sequence);
    // simd/linear_kernel.h
    void (*weighted_sum)(const spm_complex* x, ptrdiff_t stride, const spm_complex* gains,
                         int n_terms, int n, bool add, spm_complex* y);
    void (*sparse_sum)(const spm_complex* x, const int* offsets, const spm_complex* gains,
                       int n_terms, int n, spm_complex* y);
    void (*inner_products)(const spm_complex* a, const spm_complex* b, ptrdiff_t stride,
                           int n_products, int n, spm_complex* products);
    // acquire/preamble_kernel.h
    void (*correlate_preamble)(const spm_complex* rows, ptrdiff_t stride, int n_rows,
                               const spm_differences* differences, spm_complex* sums,
                               float* energies);
    // waveform/filter_kernel.h
    void (*decimate)(const spm_complex* x, size_t step, const float* taps, size_t n_taps,
                     spm_complex offset, const spm_complex* carrier, size_t n,
                     spm_complex* y);
    void (*add_pulse)(const float* pulse, spm_complex value, size_t n, spm_complex* y);
    void (*copy_finite)(const spm_complex* x, size_t n, spm_complex* y);
} spm_kernels;

extern const spm_kernels spm_kernels_generic;
extern const spm_kernels spm_kernels_avx2;
extern const spm_kernels spm_kernels_avx512;

// The table that spm_simd_path() names, or NULL.
const spm_kernels* spm_kernels_choose(spm_error* error);
