// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/response.h"

spm_rows spm_take_gains(spm_pool* pool, int n_rx, int max_tx)
{
    const spm_rows rows = spm_rows_take(pool, n_rx, SPM_LAGS * max_tx);
    return rows.origin ? spm_rows_from(rows, 0, -SPM_FIRST_LAG * max_tx) : rows;
}

void spm_response_init(spm_response* self, const spm_kernels* kernels, int n_rx,
                       int max_tx, spm_pool* pool)
{
    *self = (spm_response){.n_rx = n_rx, .gains = spm_take_gains(pool, n_rx, max_tx)};
    self->evidence = spm_pool_take(pool, (size_t)max_tx, sizeof *self->evidence);
    spm_whitener_init(&self->whitener, kernels, n_rx, pool);
}

void spm_response_copy(spm_response* self, const spm_response* other)
{
    const int n_tx = self->n_tx = other->n_tx;
    spm_whitener_copy(&self->whitener, &other->whitener);
    memcpy(self->profile, other->profile, sizeof self->profile);
    spm_response_list_lags(self);
    for (int r = 0; r < self->n_rx; r++)
        spm_copy_complex(spm_at(self->gains, r, SPM_FIRST_LAG * n_tx),
                         spm_at(other->gains, r, SPM_FIRST_LAG * n_tx), SPM_LAGS * n_tx);
    memcpy(self->evidence, other->evidence, (size_t)n_tx * sizeof *self->evidence);
}

void spm_response_reset(spm_response* self, int n_tx)
{
    self->n_tx = n_tx;
    self->n_lags = 0;
    memset(self->profile, 0, sizeof self->profile);
    spm_rows_clear(self->gains, self->n_rx,
                   (spm_range){SPM_FIRST_LAG * n_tx, SPM_END_LAG * n_tx});
    spm_whitener_reset(&self->whitener);
}

void spm_response_list_lags(spm_response* self)
{
    self->n_lags = 0;
    for (int i = 0; i < SPM_LAGS; i++) {
        if (self->profile[i] > 0)
            self->lags[self->n_lags++] = SPM_FIRST_LAG + i;
    }
}

double spm_response_power(const spm_response* self)
{
    double sum = 0;
    for (int i = 0; i < self->n_lags; i++)
        sum += self->profile[self->lags[i] - SPM_FIRST_LAG];
    return sum;
}

void spm_convolve(const spm_response* self, spm_rows gains, spm_rows x, spm_range range,
                  spm_rows y)
{
    const spm_kernels* kernels = self->whitener.kernels;
    const int n_tx = self->n_tx;
    int offsets[SPM_MAX_UNKNOWNS];
    spm_complex row[SPM_MAX_UNKNOWNS];
    for (int i = 0; i < self->n_lags; i++) {
        for (int t = 0; t < n_tx; t++)
            offsets[i * n_tx + t] = t * (int)x.stride - self->lags[i];
    }
    for (int r = 0; r < self->n_rx; r++) {
        for (int i = 0; i < self->n_lags; i++)
            spm_copy_complex(row + i * n_tx, spm_at(gains, r, self->lags[i] * n_tx),
                             n_tx);
        kernels->sparse_sum(spm_at(x, 0, range.first), offsets, row, self->n_lags * n_tx,
                            spm_length(range), spm_at(y, r, range.first));
    }
}
