// SPDX-License-Identifier: GPL-3.0-or-later
// An energy detector that spares the burst detector a band on which nothing is new.
//
// It learns the background from searches that confirmed no preamble: a filter that
// whitens it, and each row's power behind that. The background may be coloured noise, a
// tone or a steady interferer. A burst that can be decoded adds several standard
// deviations to that power over the length of a search, so a stretch that adds nothing
// need not be searched.
#pragma once

#include "acquire/burst_detector.h"

typedef struct {
    spm_blind_whitener whitener;
    double powers[SPM_MAX_RX]; // behind that, or without it if it is white
    double in_band;            // the mean of their ratios to the samples' own power
    int count;                 // of the stretches in these means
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
    spm_rows whitened;
    spm_rows scratch;
} spm_squelch;

// For bursts of up to `longest` symbols.
void spm_squelch_init(spm_squelch* self, const spm_front_end* front, int longest,
                      spm_pool* pool);

// Whether a search from this time would be in vain. The last one gives the DC offset. If
// not, it sets the hint's whitener where the background is as it has been for a while.
bool spm_squelch_is_closed(spm_squelch* self, const spm_samples* samples, double time,
                           const spm_search_result* search, spm_background_hint* hint);

// After that, if no preamble was confirmed in the search.
void spm_squelch_learn(spm_squelch* self, const spm_samples* samples, double time,
                       const spm_search_result* search);

// Forgets what it has begun to learn, which may be a burst's payload. The floor stays.
static inline void spm_squelch_restart(spm_squelch* self)
{
    self->candidate.count = 0;
}
