// SPDX-License-Identifier: GPL-3.0-or-later
// Soft demapping for any alphabet: codewords with priors, and labels of one length that
// need not take every value.
#pragma once

#include "detect/search.h"

enum { SPM_MAX_DEMAPPED_BITS = 20 };

typedef struct {
    uint32_t codeword; // its index in the scheme
    uint32_t label;
    float cost; // -ln P, plus any constant
} spm_letter;

struct spm_alphabet {
    size_t size;
    size_t n_bits;
    spm_letter* letters;
};

// Symbols side by side, in aligned rows of SPM_SOFT_TILE. Bit 0 is a label's lowest, and
// an LLR is ln P(1) / P(0).
struct spm_demapping {
    size_t n;             // symbols
    const float* metrics; // [the scheme's codewords]: negative log-likelihoods
    const float* trust;   // [1]: a factor for those
    const float* priors;  // [n_bits] LLRs within +-16, or NULL
    float* llrs;          // [n_bits]: extrinsic, so without the bit's own prior
    float* weights;       // [letters]: in proportion to their posteriors
    float* mean_metric;   // [1]: under the posteriors, and before the factor
};
