// SPDX-License-Identifier: GPL-3.0-or-later
// Pulse shaping: from a burst's symbols to its samples, a piece at a time.
#pragma once

#include "air/format.h"

// The symbols of a burst, before the phase scrambler.
typedef struct {
    spm_layout layout;
    float signs[SPM_MAX_HEADER_END];
    float pilot_level;
    // The payload is `indices` of the codebook, or else the streams x.
    const spm_scheme* codebook;
    const int32_t* indices;
    const spm_complex* x[SPM_MAX_TX];
} spm_burst_symbols;

typedef struct {
    const spm_kernels* kernels;
    const spm_air_format* format;
    float shape[2 * SPM_MAX_PULSE]; // the pulse times the gain, each sample twice
} spm_shaper;

// The largest sample that symbols of magnitude 1 can add up to.
double spm_worst_peak(const spm_pulse* pulse);

void spm_shaper_set_gain(spm_shaper* self, float gain);

// On each antenna, with the guards.
size_t spm_burst_samples(const spm_air_format* format, const spm_layout* layout);

// Writes n of the burst's samples, from number `begin`, to x[antenna][first] and on.
void spm_shape(const spm_shaper* self, const spm_burst_symbols* burst, size_t begin,
               size_t n, spm_complex* const* x, size_t first);
