// SPDX-License-Identifier: GPL-3.0-or-later
// Clipping shows as many values at one extreme, whatever the full scale is.
#pragma once

#include "common/numbers.h"

// Whether the values have so few magnitudes that they are a quiet converter's lowest
// levels.
static inline bool spm_has_few_levels(const spm_complex* samples, size_t n)
{
    enum { FEW = 4 };
    const float* parts = (const float*)samples;
    float levels[FEW + 1];
    size_t count = 0;
    for (size_t i = 0; i < 2 * n && count <= FEW; i++) {
        size_t k = 0;
        levels[count] = fabsf(parts[i]);
        while (k < count && levels[k] != levels[count])
            k++;
        count += k == count;
    }
    return count <= FEW;
}

// The share of the I and Q values that lie at the largest magnitude. It is 0 for a few,
// and if they lie only at the end of a coarse quantiser's range, where the next steps
// down hold far more.
static inline double spm_clipped_share(const spm_complex* samples, size_t n)
{
    // Judgements. The peak allows for a float's rounding and a gain's. A quantiser of up
    // to ten steps a side has none near it. Unclipped noise has one value there, or two.
    const float at_share = 0.999F;
    const float near_share = 0.9F;
    const size_t min_count = 8;
    const float* parts = (const float*)samples;
    float peak = 0;
    for (size_t i = 0; i < 2 * n; i++)
        peak = fabsf(parts[i]) > peak ? fabsf(parts[i]) : peak;
    size_t at_peak = 0;
    size_t near = 0;
    for (size_t i = 0; i < 2 * n; i++) {
        at_peak += fabsf(parts[i]) > at_share * peak;
        near += fabsf(parts[i]) > near_share * peak;
    }
    const bool coarse =
        (near == at_peak && at_peak < n / 2) || spm_has_few_levels(samples, n);
    return at_peak >= min_count && at_peak < 2 * n && !coarse
               ? (double)at_peak / (double)(2 * n)
               : 0;
}
