// SPDX-License-Identifier: GPL-3.0-or-later
// Compares the union bounds of two lists of patterns, without a look at their codewords.
#pragma once

#include "scheme/patterns.h"

// Sums over pairs of patterns, for each number of antennas that they share.
typedef struct {
    struct {
        int64_t pairs;
        int64_t label_bits; // that differ
        int64_t aligned;    // slots that have one antenna in both
        int64_t crossed;    // other slots, whose two antennas are both shared
    } sharing[SPM_MAX_ACTIVE + 1];
} spm_pattern_pairs;

// Takes all pairs of up to 4,096 patterns, and as many pairs of more.
spm_pattern_pairs spm_count_pattern_pairs(const spm_pattern_shape* shape,
                                          const spm_pattern* patterns);

// Whether our bounds on the SER and the BER are no higher than theirs in i.i.d. Rayleigh
// fading, at any SNR and with any number of receive antennas.
bool spm_pattern_bounds_hold(const spm_pattern_shape* shape,
                             const spm_pattern_pairs* ours,
                             const spm_pattern_pairs* theirs);
