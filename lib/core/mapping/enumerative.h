// SPDX-License-Identifier: GPL-3.0-or-later
// Enumerative shaping: a block of bits is the number of one of the lowest-energy
// sequences.
//
// Sequences are numbered by their energy, then by their first symbol's class, then by the
// rest of the sequence, and last by the first symbol's place in its class.
#pragma once

#include "mapping/rule.h"

// Codewords of equal energy, which stand together in the codebook, the lightest first.
typedef struct {
    size_t count;
    size_t excess; // energy above the lightest, in any one unit
    double share;  // set by spm_enumerative_rule(): how often the class is sent
} spm_class;

// A rule from `bits` bits to `block` indices, and from fewer to fewer. Sets rule->size to
// the codewords that it ever sends.
bool spm_enumerative_rule(spm_rule* rule, spm_class* classes, size_t n_classes,
                          size_t block, size_t bits, spm_pool* pool, spm_error* error);
