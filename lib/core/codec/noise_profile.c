// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/noise_profile.h"

#include "common/numbers.h"

enum {
    // The mean of 48 exponential variates passes twice its own with a chance of 2e-8.
    DETECTION_SAMPLES = 48,
    // Enough to know a variance within a third, and few enough to follow a stretch's
    // edges.
    ESTIMATION_SAMPLES = 8,
};

static const double NOTABLE = 2;

// A damaged sample counts as this, so that the running sums keep their precision.
static const float MAX_RESIDUAL = 1e9F;

// The mean over `width` codewords that end before `end`, moved to lie within the frame.
static double window_mean(const double* sums, size_t n, size_t end, size_t width)
{
    width = spm_min(width, n);
    end = spm_min(spm_max(end, width), n);
    return (sums[end] - sums[end - width]) / (double)width;
}

// A waveform that averages its noise over the burst overstates it beside such a stretch.
static double variance_at(const double* sums, size_t n, size_t i, size_t n_samples)
{
    const size_t wide = spm_ceil_div(DETECTION_SAMPLES, n_samples);
    const size_t reach = spm_ceil_div(ESTIMATION_SAMPLES, n_samples) / 2;
    const double around = spm_greater(window_mean(sums, n, i + 1, wide),
                                      window_mean(sums, n, i + wide, wide));
    if (around > NOTABLE)
        return spm_greater(window_mean(sums, n, i + reach + 1, 2 * reach + 1), 1);
    return around < 1 / NOTABLE ? spm_greater(around, 1e-2) : 1;
}

bool spm_profile_noise(const float* residuals, size_t n, size_t n_samples, double* sums,
                       float* trust)
{
    const size_t wide = spm_min(spm_ceil_div(DETECTION_SAMPLES, n_samples), n);
    const double limit = NOTABLE * (double)wide;
    bool found = false;
    double sum = sums[0] = 0;
    for (size_t i = 0; i < n; i++) {
        sum += fabsf(residuals[i]) < MAX_RESIDUAL ? residuals[i] : MAX_RESIDUAL;
        sums[i + 1] = sum;
        found |= sum - sums[i + 1 - spm_min(wide, i + 1)] > limit;
    }
    for (size_t i = 0; found && i < n; i++)
        trust[i] = (float)(1 / variance_at(sums, n, i, n_samples));
    return found;
}
