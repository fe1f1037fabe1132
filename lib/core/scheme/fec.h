// SPDX-License-Identifier: GPL-3.0-or-later
// A scheme's forward error correction: the LDPC codes of one rate, and the alphabets on
// which their bits are sent.
//
// With labels of one length, data and parity bits share the codewords (bit-interleaved
// coded modulation). Any other rule gets reverse concatenation, as in probabilistic
// amplitude shaping: the rule chooses codewords first, the code protects a label of each,
// and its parity goes on further codewords, which are light and equally likely.
#pragma once

#include <spatialmod/ldpc.h>

#include "detect/demap.h"
#include "ldpc/code.h"

struct spm_fec {
    spm_fec_info info;
    char name[16];
    spm_ldpc_code codes[SPM_LDPC_LENGTHS];
    spm_alphabet
        data; // letter k is codeword k, with the rule's priors; none without a table
    spm_alphabet parity; // letter v has the label v; empty if the data's serves for both
    double data_bits;    // that the rule puts on a codeword, on average
    uint32_t* by_label;  // [2^data.n_bits]: 1 + the codeword with that label, or 0
};

static inline bool spm_fec_is_reversed(const spm_fec* fec)
{
    return fec->parity.size > 0;
}

// Puts a code such as "ldpc-1/2" on a finished scheme, whose priors, rate and power then
// count the parity. Returns the scheme, or destroys it and returns NULL.
spm_scheme* spm_scheme_add_fec(spm_scheme* scheme, const char* name, spm_error* error);
