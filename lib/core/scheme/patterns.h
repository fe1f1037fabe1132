// SPDX-License-Identifier: GPL-3.0-or-later
// The sets of active antennas that GSSK and generalised SM choose from.
#pragma once

#include "common/pool.h"
#include "scheme/constellation.h"

// In a table, each active antenna carries a bit or more, or is one of GSSK's nine at
// most.
enum { SPM_MAX_ACTIVE = 16 };

typedef struct {
    uint8_t antennas[SPM_MAX_ACTIVE]; // by slot: the first sends the first symbol
} spm_pattern;

typedef struct {
    size_t n_tx;
    size_t active;
    size_t bits;                       // that choose the pattern
    const spm_constellation* alphabet; // on each active antenna; one point for GSSK
} spm_pattern_shape;

// Reads the key "patterns", and returns the scheme of 2^bits patterns, whose symbols are
// sent at a scale. `mirrored` is that of spm_factors.
spm_scheme* spm_pattern_scheme(spm_spec* spec, const spm_pattern_shape* shape,
                               float scale, bool mirrored);

static inline spm_pattern spm_first_pattern(const spm_pattern_shape* shape)
{
    spm_pattern pattern = {{0}};
    for (size_t slot = 0; slot < shape->active; slot++)
        pattern.antennas[slot] = (uint8_t)slot;
    return pattern;
}

// Moves rising antennas on in lexicographic order. Returns false after the last.
static inline bool spm_next_pattern(const spm_pattern_shape* shape, spm_pattern* pattern)
{
    uint8_t* antennas = pattern->antennas;
    size_t end = shape->active;
    while (end > 0 && antennas[end - 1] == shape->n_tx - shape->active + end - 1)
        end--;
    if (end == 0)
        return false;
    for (antennas[end - 1]++; end < shape->active; end++)
        antennas[end] = (uint8_t)(antennas[end - 1] + 1);
    return true;
}
