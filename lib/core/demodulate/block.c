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

void spm_descramble(spm_demodulator* self, spm_rows rows, int n_rows, spm_range range,
                    const spm_complex** streams)
{
    for (int r = 0; r < n_rows; r++) {
        streams[r] = spm_at(self->observed, r, range.first);
        volk_32fc_x2_multiply_conjugate_32fc(
            spm_at(self->observed, r, range.first), spm_at(rows, r, range.first),
            spm_scrambler_at(self->front->format, self->next + range.first),
            (unsigned)spm_length(range));
    }
}

double spm_detection_work(const spm_demodulator* self, int n)
{
    const spm_scheme_info* info = &self->pass.detector->scheme->info;
    return n * (4.0 * SPM_SCALAR_WORK * self->front->n_rx +
                (double)info->size / (double)info->tau);
}

const int32_t* spm_hand_over(spm_demodulator* self, spm_rows rows, int n_rows, int n,
                             double noise_var)
{
    const int32_t* indices = NULL;
    spm_spend(self, spm_detection_work(self, n));
    for (int first = 0; first < n; first += spm_run_length(self)) {
        const int length = spm_imin(spm_run_length(self), n - first);
        const spm_complex* streams[SPM_MAX_RX];
        spm_descramble(self, rows, n_rows, (spm_range){first, first + length}, streams);
        const spm_observations run = {(size_t)(length / self->pass.detector->tau),
                                      (size_t)n_rows, self->h, noise_var, streams};
        indices = self->pass.observe(&run, self->pass.context);
    }
    return indices;
}

// By the rate-distortion bound, a codebook of M entries leaves at least M^(-1 / n) of the
// power in n dimensions. The SINR that this gives is also where its rate meets the
// capacity, and without a code a link needs many times that. A signal that is lost must
// come back by 6 dB more.
bool spm_signal_is_lost(const spm_demodulator* self, double sinr, bool coded)
{
    const spm_scheme_info* info = &self->pass.detector->scheme->info;
    const double n_rx = self->front->n_rx;
    const double at_capacity =
        pow((double)info->size, 1 / (n_rx * (double)info->tau)) - 1;
    const double least = n_rx * (1 + (coded ? 1 : 4) * at_capacity);
    return spm_signal_is_weak(self, sinr) && !(sinr > (self->has_lost ? 4 : 1) * least);
}

void spm_whiten_block(spm_demodulator* self, const spm_block_plan* block)
{
    const spm_disturbance* disturbance = &self->disturbance;
    const int n_rx = self->front->n_rx;
    for (int b = 0; b < self->tracker.n_branches; b++) {
        const spm_whitener* whitener = &spm_block_estimate(self)->responses[b].whitener;
        const spm_range read = {block->read.first - whitener->order, block->read.end};
        spm_rows rows = spm_rows_from(self->raw, b * n_rx, 0);
        if (disturbance->drift.active) {
            spm_rows_copy(disturbance->corrected, rows, n_rx, read);
            rows = disturbance->corrected;
            spm_drift_apply(&disturbance->drift, read, rows);
        }
        spm_whiten(whitener, rows, block->read, spm_rows_from(self->y, b * n_rx, 0));
        spm_spend(self, (double)spm_length(read) * n_rx *
                            (whitener->order + 2 * n_rx + SPM_SCALAR_WORK));
    }
    spm_rows_clear(self->y, self->taps.n_rows,
                   (spm_range){block->read.end, block->read.first + block->n_needed});
}

void spm_decide_block(spm_demodulator* self, const spm_block_plan* block)
{
    self->modelled = false;
    if (self->pass.method->decide)
        self->pass.method->decide(self, block);
}

// Of correlating a block's symbols with its rows, and of the timing's filter.
static double tracking_work(const spm_demodulator* self, const spm_block_plan* block)
{
    return (double)block->n * self->taps.n_rows *
           (spm_tracked(self)->responses->n_lags * self->taps.n_tx + SPM_SCALAR_WORK);
}

const spm_block* spm_model_block(spm_demodulator* self, const spm_block_plan* block)
{
    const int n_tx = self->pass.layout.n_tx;
    const spm_extra_whitening* extra = &self->disturbance.applied;
    const spm_range range = {self->taps.first, self->taps.first + block->n_modelled};
    spm_block* made = &self->block;
    if (self->modelled)
        return made;
    *made = (spm_block){self->next,
                        {range.first, range.first + block->n},
                        self->y,
                        .model = self->model,
                        .extra = extra->active ? extra->whiteners : NULL};
    for (int b = 0; b < self->tracker.n_branches; b++) {
        const spm_response* response = &spm_block_estimate(self)->responses[b];
        const spm_range lags = spm_response_extent(response);
        const spm_range sent = {range.first + 1 - lags.end, range.end - lags.first};
        made->x[b] =
            spm_whitener_predict(&response->whitener, spm_block_symbols(self), n_tx, sent,
                                 spm_rows_from(self->predicted, b * n_tx, 0));
        spm_convolver_load(&self->convolver, made->x[b], n_tx, sent);
        spm_spend(self,
                  spm_convolver_run(&self->convolver, response, response->gains, range,
                                    spm_rows_from(self->model, b * response->n_rx, 0)));
    }
    self->modelled = true;
    return made;
}

void spm_track_block(spm_demodulator* self, const spm_block_plan* block)
{
    spm_tracker_correct(&self->tracker, &self->reader, spm_model_block(self, block));
    spm_spend(self, tracking_work(self, block));
    if (self->next < spm_retraining_length(&self->pass.layout))
        self->syncs[1] = spm_tracked(self)->sync;
    self->has_lost = spm_signal_is_lost(self, self->tracker.sinr,
                                        spm_scheme_is_coded(self->pass.detector->scheme));
    self->held = self->has_lost ? self->held : self->next + block->n;
    // Within 3 dB of training, and 10 dB below it.
    if (!spm_signal_is_weak(self, self->tracker.sinr / 2)) {
        self->sound_until = self->next + block->n;
        self->n_fading = 0;
        self->has_dropped = false;
    } else if (self->n_fading++ < 2) {
        self->has_dropped |= spm_signal_is_weak(self, self->tracker.sinr * 2.5);
    }
}
