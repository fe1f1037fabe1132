// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/block.h"

#include <volk/volk.h>

void spm_scramble_symbols(const spm_air_format* format, spm_rows streams, int n_tx,
                          int first, int n, spm_rows x)
{
    for (int t = 0; t < n_tx; t++)
        volk_32fc_x2_multiply_32fc(spm_at(x, t, first), spm_at(streams, t, 0),
                                   spm_scrambler_at(format, first), (unsigned)n);
}

const int32_t* spm_hand_over(spm_demodulator* self, spm_rows rows, int n_rows, int n,
                             double noise_var)
{
    const int32_t* indices = NULL;
    for (int first = 0; first < n; first += spm_run_length(self)) {
        const int length = spm_imin(spm_run_length(self), n - first);
        const spm_complex* streams[SPM_MAX_RX];
        for (int r = 0; r < n_rows; r++) {
            streams[r] = spm_at(self->observed, r, first);
            volk_32fc_x2_multiply_conjugate_32fc(
                spm_at(self->observed, r, first), spm_at(rows, r, first),
                spm_scrambler_at(self->front->format, self->next + first),
                (unsigned)length);
        }
        const spm_observations run = {(size_t)(length / self->pass.detector->tau),
                                      (size_t)n_rows, self->h, noise_var, streams};
        indices = self->pass.observe(&run, self->pass.context);
    }
    return indices;
}

spm_block spm_model_block(spm_demodulator* self, const spm_block_plan* block)
{
    const int n_tx = self->pass.layout.n_tx;
    const spm_range range = {self->taps.first, self->taps.first + block->n_modelled};
    spm_block made = {
        self->next, {range.first, range.first + block->n}, self->y, .model = self->model};
    for (int b = 0; b < self->tracker.n_branches; b++) {
        const spm_response* response = &spm_tracked(self)->responses[b];
        const spm_range lags = spm_response_extent(response);
        made.x[b] = spm_whitener_predict(
            &response->whitener, spm_block_symbols(self), n_tx,
            (spm_range){range.first + 1 - lags.end, range.end - lags.first},
            spm_rows_from(self->predicted, b * n_tx, 0));
        spm_convolve(response, response->gains, made.x[b], range,
                     spm_rows_from(self->model, b * response->n_rx, 0));
    }
    return made;
}

void spm_track_block(spm_demodulator* self, const spm_block* modelled)
{
    spm_tracker_correct(&self->tracker, &self->reader, modelled);
    if (self->next < spm_retraining_length(&self->pass.layout))
        self->syncs[1] = spm_tracked(self)->sync;
}
