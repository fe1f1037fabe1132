// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/limiter.h"

// Against the geometric mean. Four symbols of noise on one antenna pass it once in 40,000
// times.
static const float OUTLIER = 5;

enum { PARTS = 2 * SPM_LIMITED_GROUP };

// A float's bits are nearly its logarithm.
static float geometric_mean(const float* values, int n)
{
    int64_t sum = 0;
    for (int i = 0; i < n; i++) {
        int32_t bits = 0;
        memcpy(&bits, values + i, sizeof bits);
        sum += bits;
    }
    const int32_t bits = (int32_t)(sum / n);
    float mean = 0;
    memcpy(&mean, &bits, sizeof mean);
    return mean;
}

// Writes each whole group's energy in the place of its weight. Returns the greatest.
static float measure(spm_limiter* self, spm_rows rows, int n_rows, spm_range range)
{
    typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
    const int n = spm_length(range) / SPM_LIMITED_GROUP;
    float most = 0;
    self->range = (spm_range){range.first, range.first + n * SPM_LIMITED_GROUP};
    for (int i = 0; i < n; i++) {
        quad sum = {0};
        for (int r = 0; r < n_rows; r++) {
            const quad* parts =
                (const quad*)spm_at(rows, r, range.first + i * SPM_LIMITED_GROUP);
            sum += parts[0] * parts[0] + parts[1] * parts[1];
        }
        self->weights[i] = (sum[0] + sum[2]) + (sum[1] + sum[3]);
        most = self->weights[i] > most ? self->weights[i] : most;
    }
    return most;
}

bool spm_limiter_fit(spm_limiter* self, spm_rows rows, int n_rows, spm_range range)
{
    const float most = measure(self, rows, n_rows, range);
    const int n = spm_length(self->range) / SPM_LIMITED_GROUP;
    float* energies = self->weights;
    // Digital silence would drag the mean to nothing.
    for (int i = 0; i < n; i++)
        energies[i] = energies[i] > 0 ? energies[i] : most;
    const float usual = n ? geometric_mean(energies, n) : 0;
    if (!(most > OUTLIER * usual)) {
        self->range.end = range.first;
        return false;
    }
    for (int i = 0; i < n; i++)
        self->weights[i] = energies[i] > OUTLIER * usual ? sqrtf(usual / energies[i]) : 1;
    return true;
}

void spm_limiter_apply(const spm_limiter* self, spm_rows rows, int n_rows)
{
    for (int i = 0; i < spm_length(self->range) / SPM_LIMITED_GROUP; i++) {
        for (int r = 0; self->weights[i] != 1 && r < n_rows; r++) {
            float* parts =
                (float*)spm_at(rows, r, self->range.first + i * SPM_LIMITED_GROUP);
            for (int k = 0; k < PARTS; k++)
                parts[k] *= self->weights[i];
        }
    }
}

bool spm_limit(spm_rows rows, int n_rows, spm_range range)
{
    spm_limiter limiter;
    const bool any = spm_limiter_fit(&limiter, rows, n_rows, range);
    spm_limiter_apply(&limiter, rows, n_rows);
    return any;
}

void spm_level_out(spm_rows rows, int n_rows, spm_range range)
{
    spm_limiter limiter = {0};
    measure(&limiter, rows, n_rows, range);
    for (int i = 0; i < spm_length(limiter.range) / SPM_LIMITED_GROUP; i++)
        limiter.weights[i] = 1 / sqrtf(limiter.weights[i] + 1e-30F);
    spm_limiter_apply(&limiter, rows, n_rows);
}
