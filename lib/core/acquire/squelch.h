// SPDX-License-Identifier: GPL-3.0-or-later
// An energy detector that spares the burst detector an empty band.
//
// It learns each antenna's noise behind the matched filter, from searches that found
// neither a preamble nor interference. A burst that can be decoded adds several standard
// deviations to that over the length of a search, so a stretch that adds nothing need not
// be searched.
#pragma once

#include "acquire/burst_detector.h"

typedef struct {
    double powers[SPM_MAX_RX];
    double in_band; // the mean of their ratios to the samples' own power
    int count;      // of the stretches in these means
} spm_noise_floor;

typedef struct {
    const spm_front_end* front;
    int longest;      // burst, in stretches
    double limits[2]; // on the mean over the antennas of a quiet stretch's power, against
                      // the floor
    spm_noise_floor floor;
    spm_noise_floor candidate; // for its place
    int outliers;              // stretches in a row that were unlike the candidate
    double powers[SPM_MAX_RX]; // of the last stretch
    spm_rows symbols;          // and a row of ones
} spm_squelch;

// For bursts of up to `longest` symbols.
void spm_squelch_init(spm_squelch* self, const spm_front_end* front, int longest,
                      spm_pool* pool);

// Whether a search from this time would be in vain. The last one gives the DC offset.
bool spm_squelch_is_closed(spm_squelch* self, const spm_samples* samples, double time,
                           const spm_search_result* search);

// After that, if the search then found white noise alone.
void spm_squelch_learn(spm_squelch* self, const spm_samples* samples, double time,
                       const spm_search_result* search);

// Forgets what it has begun to learn, which may be a burst's payload. The floor stays.
static inline void spm_squelch_restart(spm_squelch* self)
{
    self->candidate.count = 0;
}
