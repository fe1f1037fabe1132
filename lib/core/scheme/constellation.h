// SPDX-License-Identifier: GPL-3.0-or-later
// Gray-labelled PSK and QAM alphabets of unit mean power.
#pragma once

#include <spatialmod/scheme.h>

#include "common/spec.h"

typedef struct {
    size_t bits;
    bool psk; // its points are evenly spaced on a circle, as those of BPSK and QPSK are
    spm_complex points[256]; // point v carries the label v
} spm_constellation;

// Reads the key "mod".
spm_constellation spm_spec_constellation(spm_spec* spec);

// The 2^bits roots of unity, from 1 on: phase i has the label spm_gray(i).
spm_constellation spm_roots_of_unity(size_t bits);

static inline size_t spm_gray(size_t i)
{
    return i ^ i >> 1;
}

// Writes the n symbols of a label of n * bits bits, `stride` entries apart.
void spm_write_symbols(const spm_constellation* alphabet, size_t label, size_t n,
                       float scale, spm_complex* entries, size_t stride);

// The least squared distance between codewords of these symbols. With `switches`, they
// may use different antennas.
double spm_constellation_distance(const spm_constellation* alphabet, bool switches,
                                  size_t tau);

// The same, with room for the rounding of the points.
static inline double spm_constellation_floor(const spm_constellation* alphabet,
                                             bool switches, size_t tau)
{
    return spm_constellation_distance(alphabet, switches, tau) * (1 + 1e-5);
}

// Refuses a scheme of groups << bits codewords if that is too many. `advice` says what to
// lower.
bool spm_spec_check_size(spm_spec* spec, size_t groups, size_t bits, const char* advice);

// The same for a scheme with factors, which needs no table.
bool spm_spec_check_index(spm_spec* spec, size_t groups, size_t bits, const char* advice);
