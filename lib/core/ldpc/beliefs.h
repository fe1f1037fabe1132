// SPDX-License-Identifier: GPL-3.0-or-later
// What the LDPC decoder knows of one codeword, in fixed point.
//
// A level is ln P(0) / P(1) in steps of 1 / SPM_LEVELS_PER_NAT, so its sign bit is the
// decision. A posterior is the channel's level plus the messages to that bit, which
// are cut to what it has room for. So the channel's levels can be exchanged between two
// runs of the decoder.
#pragma once

#include "ldpc/code.h"

enum {
    SPM_LEVELS_PER_NAT = 4,
    // A quarter of a byte's range, so that a posterior has room for several.
    SPM_MAX_MESSAGE = 31,
    SPM_MAX_LEVEL = 47,                  // from the channel: two messages can overrule it
    SPM_OFFSET = SPM_LEVELS_PER_NAT / 2, // of the check node, found by simulation
    SPM_KNOWN_ZERO = 127,
    SPM_PADDED_Z = 128, // in whole vectors of any width
};

typedef struct spm_beliefs {
    _Alignas(
        64) int8_t messages[SPM_LDPC_MAX_EDGES * SPM_PADDED_Z]; // from checks to bits
    int8_t posteriors[SPM_LDPC_MAX_BITS + SPM_PADDED_Z];
    bool resumes; // the messages are those of an earlier run; else they count as zero
} spm_beliefs;

// Writes the decisions on the first rows[c] bits of each information column c. Returns
// their end.
static inline uint8_t* spm_read_decisions(const spm_ldpc_code* code,
                                          const spm_beliefs* beliefs, const uint8_t* rows,
                                          uint8_t* restrict bits)
{
    for (size_t c = 0; c * code->z < code->k; bits += rows[c++]) {
        const int8_t* posteriors = beliefs->posteriors + c * code->z;
        for (size_t row = 0; row < rows[c]; row++)
            bits[row] = posteriors[row] < 0;
    }
    return bits;
}
