// SPDX-License-Identifier: GPL-3.0-or-later
// Alphabets of antenna patterns: cosets of binary linear codes, less the all-zero word.
//
// All cosets of a code share its minimum distance, but some have lighter words.
#pragma once

#include "common/spec.h"
#include "scheme/scheme.h"

typedef struct {
    size_t n_tx;
    size_t d_min;
    uint16_t checks[SPM_MAX_TX];   // the parity-check column of each position
    uint16_t syndrome;             // the sum of the columns that a word selects
    double counts[SPM_MAX_TX + 1]; // the words of each weight that may be used
} spm_coset;

// Completes a coset that has n_tx and d_min: that of least cost, among the cosets of the
// parity code (d_min 2), shortened Hamming code (3) or extended Hamming code (4). Words
// above max_weight are left out. Returns false if every cost is infinite.
bool spm_coset_choose(spm_coset* coset, size_t max_weight,
                      double (*cost)(const spm_coset* coset, void* context),
                      void* context, spm_spec* spec);

double spm_coset_size(const spm_coset* coset);

// Begins a scheme with the first `size` words. The order is that of Chang, Lin and
// Chung's tables: by weight, then lexicographic in the positions counted from the right.
spm_scheme* spm_coset_scheme(const spm_coset* coset, size_t size, spm_spec* spec);

// Reads the key "bits", for a scheme of 2^bits codewords.
size_t spm_spec_bits(spm_spec* spec);
