// SPDX-License-Identifier: GPL-3.0-or-later
// The best symbols on one pattern, by Schnorr and Euchner's sphere decoder.
#pragma once

#include "factored/detector.h"

#include <complex.h>

// The metric of symbols s is s^H gram s - 2 Re(s^H matched).
typedef struct {
    uint32_t pattern_bits;        // of the index
    size_t shifts[SPM_MAX_SLOTS]; // of each antenna's label there
    double complex matched[SPM_MAX_SLOTS];
    double complex gram[SPM_MAX_SLOTS][SPM_MAX_SLOTS];
    // Above 0. It is added to the Gram matrix and taken off the metric again, so that a
    // pattern of any rank can be factored.
    double ridge;
    double tie; // metrics that differ by less are equal, and the lowest index wins
} spm_sphere;

typedef struct {
    double metric;
    uint32_t index;
} spm_leader;

// Replaces the leader if the pattern has a better codeword. It uses up the sphere.
void spm_sphere_search(const spm_factored* detector, spm_sphere* sphere,
                       spm_leader* leader);
