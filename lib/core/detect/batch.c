// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/batch.h"

#include "common/error.h"

spm_batch spm_batch_create(size_t n_rx, size_t n_tx, size_t tau, spm_pool* pool)
{
    const size_t entry = SPM_BATCH * sizeof(spm_complex);
    return (spm_batch){n_rx, n_rx * n_tx, tau, spm_pool_take(pool, n_rx * n_tx, entry),
                       spm_pool_take(pool, n_rx * tau, entry)};
}

void spm_batch_set_channel(const spm_batch* self, const spm_complex* h)
{
    for (size_t part = 0; part < 2 * self->n_gains; part++) {
        const float value = ((const float*)h)[part];
        for (size_t j = 0; j < SPM_BATCH; j++)
            self->h[part * SPM_BATCH + j] = value;
    }
}

bool spm_batch_take_channels(const spm_batch* self, const spm_kernels* kernels,
                             const spm_complex* h, size_t first, size_t n,
                             spm_error* error)
{
    return kernels->fill_batch(h + first * self->n_gains, self->n_gains, n, self->h) ||
           spm_check_finite("h", h, (first + n) * self->n_gains, error);
}

static inline void split_parts(const float* restrict samples, size_t step, size_t n,
                               float* restrict entry)
{
    for (size_t j = 0; j < n; j++) {
        entry[j] = samples[2 * j * step];
        entry[SPM_BATCH + j] = samples[2 * j * step + 1];
    }
}

void spm_batch_read(const spm_batch* self, const spm_complex* const* y, size_t first,
                    size_t n)
{
    float* entry = self->y;
    for (size_t use = 0; use < self->tau; use++) {
        for (size_t r = 0; r < self->n_rx; r++, entry += (size_t)2 * SPM_BATCH) {
            const float* samples = (const float*)(y[r] + first + use);
            if (self->tau == 1 && n == SPM_BATCH) // constant sizes make it vector code
                split_parts(samples, 1, SPM_BATCH, entry);
            else
                split_parts(samples, self->tau, n, entry);
        }
    }
}

void spm_batch_write(const spm_batch* self, spm_complex* const* y, size_t first)
{
    const float* entry = self->y;
    for (size_t use = 0; use < self->tau; use++) {
        for (size_t r = 0; r < self->n_rx; r++, entry += (size_t)2 * SPM_BATCH) {
            float* restrict samples = (float*)(y[r] + first + use);
            for (size_t j = 0; j < SPM_BATCH; j++) {
                samples[2 * j * self->tau] = entry[j];
                samples[2 * j * self->tau + 1] = entry[SPM_BATCH + j];
            }
        }
    }
}
