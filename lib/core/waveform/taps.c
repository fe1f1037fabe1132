// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/taps.h"

void spm_taps_init(spm_taps* self, const spm_kernels* kernels, int max_rows, int max_tx,
                   spm_pool* pool)
{
    *self =
        (spm_taps){.kernels = kernels,
                   .entries = spm_take_complex(pool, max_rows * SPM_MAX_SPAN * max_tx)};
}

static void add_branch(spm_taps* self, const spm_response* response, int first_row)
{
    const spm_whitener* whitener = &response->whitener;
    const spm_range entries = spm_response_entries(response);
    const int start = spm_response_extent(response).first - self->first;
    for (int p = 0; p <= whitener->order; p++) {
        for (int r = 0; r < response->n_rx; r++)
            spm_add_scaled(self->kernels, whitener->filter[p],
                           spm_at(response->gains, r, entries.first), spm_length(entries),
                           spm_tap(self, first_row + r, start + p));
        for (int i = 0; i < response->n_lags; i++)
            self->used[response->lags[i] - self->first + p] = true;
    }
}

void spm_taps_gather(spm_taps* self, const spm_response* responses, int n_branches)
{
    spm_range lags = {0, 1};
    for (int b = 0; b < n_branches; b++) {
        const spm_range own = spm_response_extent(&responses[b]);
        lags.first = spm_imin(lags.first, own.first);
        lags.end = spm_imax(lags.end, own.end + responses[b].whitener.order);
    }
    self->n_rows = n_branches * responses->n_rx;
    self->n_tx = responses->n_tx;
    self->first = lags.first;
    self->span = spm_length(lags);
    memset(self->used, 0, sizeof self->used);
    spm_clear_complex(self->entries, self->n_rows * self->span * self->n_tx);
    for (int b = 0; b < n_branches; b++)
        add_branch(self, &responses[b], b * responses->n_rx);
}

void spm_taps_match(const spm_taps* self, spm_rows y, spm_range range, spm_rows matched)
{
    spm_rows_clear(matched, self->n_tx, range);
    for (int t = 0; t < self->n_tx; t++) {
        for (int k = 0; k < self->span; k++) {
            spm_complex gains[2 * SPM_MAX_RX];
            if (!self->used[k])
                continue;
            for (int r = 0; r < self->n_rows; r++)
                gains[r] = conjf(spm_tap(self, r, k)[t]);
            self->kernels->weighted_sum(spm_at(y, 0, range.first + self->first + k),
                                        y.stride, gains, self->n_rows, spm_length(range),
                                        true, spm_at(matched, t, range.first));
        }
    }
}

void spm_taps_gram(const spm_taps* self, spm_complex* gram)
{
    for (int t = 0; t < self->n_tx; t++) {
        for (int r = 0; r < self->n_rows; r++) {
            spm_complex gains[SPM_MAX_SPAN];
            for (int k = 0; k < self->span; k++)
                gains[k] = conjf(spm_tap(self, r, k)[t]);
            self->kernels->weighted_sum(spm_tap(self, r, 0), self->n_tx, gains,
                                        self->span, self->n_tx, r > 0,
                                        gram + t * self->n_tx);
        }
    }
}
