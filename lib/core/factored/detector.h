// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that read a scheme's factors, and no table: ML, MRC, ZF, MMSE, OB-MMSE,
// K-best and EP. They take batches, with a channel for each symbol and a symbol in each
// lane, so no symbol's result depends on another's.
#pragma once

#include "factored/method.h"
#include "simd/kernels.h"

// A symbol is the sum of a point from each part. A rectangular constellation has its real
// and its imaginary axis as parts, and any other is one part.
typedef struct {
    size_t size;
    size_t bits;
    size_t shift; // of its bits in the symbol's label
    float peak_energy;
    float re[256];
    float im[256];
    float energy[256];
} spm_part;

struct spm_factored {
    const spm_kernels* kernels;
    const spm_factors* factors;
    spm_detector_choice choice;
    size_t n_rx;
    size_t n_bits; // in an index
    size_t n_parts;
    spm_part parts[2];   // times `scale`
    bool signs;          // each part is a point and its negative, as in QPSK
    float scale;         // the power of two that gives the points an energy near 1
    float symbol_energy; // their mean
    size_t n_gram_rows;  // that any pattern needs
    // ln P(idle) / P(a codeword). ML alone reads it, if `idles` is set.
    bool idles;
    float idle_log_odds;
    // Of OB-MMSE, since a caller last cleared it.
    struct {
        double patterns;
        double symbols;
    } tried;

    // Scratch space, in vectors of any width.
    void* columns;
    void* matched;
    void* gram;
    void* reach;
    void* rows;
    void* work;
    void* paths;
    void* keys;
};

// The first n symbols of a batch.
struct spm_factored_batch {
    const float* h; // [n_rx][n_tx]; or NULL for the identity
    const float* y; // [tau][n_rx]
    double noise_var;
    size_t n;
    int32_t* indices; // receives [SPM_BATCH]; or NULL to ask for LLRs
    // Aligned rows of LLRs, ln P(1) / P(0), that lie `stride` apart from an index's
    // lowest bit up. They are extrinsic, and 0 where H is 0 or y is not finite.
    float* llrs;
    const float* priors; // or NULL
    ptrdiff_t stride;
    bool exact; // false for the max-log form
};

// The detection must suit the scheme. Check the pool afterwards.
spm_factored* spm_factored_create(const spm_kernels* kernels, const spm_factors* factors,
                                  spm_detector_choice choice, size_t n_rx,
                                  spm_pool* pool);

static inline void spm_factored_run(spm_factored* self, const spm_factored_batch* batch)
{
    self->kernels->detect_factored(self, batch);
}

// Rows of complex vectors are this far apart. An odd pitch spreads them over the cache.
static inline size_t spm_pitch(size_t n)
{
    return n | 1;
}

// K-best sorts in blocks of a power of two.
static inline size_t spm_sorting_block(size_t survivors)
{
    size_t block = 8;
    while (block < survivors)
        block *= 2;
    return block;
}
