// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/propagation.h"

#include "channel/fading.h"

void spm_propagation_init(spm_propagation* self, const spm_fading* fading,
                          const spm_radio_channel_config* config,
                          const spm_kernels* kernels, spm_pool* pool)
{
    const spm_path_list* paths = spm_fading_paths(fading);
    const size_t n_rx = self->n_rx = spm_fading_n_rx(fading);
    const size_t n_tx = self->n_tx = spm_fading_n_tx(fading);
    const size_t n_paths = self->n_paths = paths->n_paths;
    self->fading = fading;
    self->delays = spm_pool_take(pool, n_paths * n_tx, sizeof *self->delays);
    self->taps = spm_pool_take(pool, n_paths * n_rx * n_tx, sizeof *self->taps);
    self->scratch = spm_pool_take(pool, n_tx * SPM_DELAY_PIECE, sizeof *self->scratch);
    spm_interferer_init(&self->interferer, n_rx, config, kernels, pool);
    if (config->doppler > 0)
        spm_doppler_init(&self->doppler, n_paths * n_rx * n_tx, config->doppler, pool);
    if (pool->failed)
        return;
    for (size_t i = 0; i < n_paths * n_tx; i++)
        self->delays[i] = spm_ticks(paths->delays[i / n_tx] * config->sample_rate +
                                    spm_antenna_value(config->delay, i % n_tx));
    spm_delay_line_init(&self->line, n_tx, self->delays, n_paths * n_tx,
                        config->clock_offset * 1e-6, kernels, pool);
    self->onset = self->line.earliest + spm_ticks(paths->precursor * config->sample_rate);
    spm_rng_open(&self->fades, kernels, config->seed,
                 config->doppler > 0 ? SPM_DOPPLER_STREAM : SPM_FADING_STREAM);
}

// Gives the taps their powers: those of the Doppler process, or else a draw of the model.
static void renew_taps(spm_propagation* self)
{
    const size_t size = self->n_rx * self->n_tx;
    const double* powers = spm_fading_paths(self->fading)->powers;
    const bool given = spm_fading_is_given(self->fading) && !self->doppler.hold;
    self->held = self->doppler.hold;
    if (self->doppler.hold)
        spm_doppler_step(&self->doppler, self->taps);
    for (size_t p = 0; p < self->n_paths; p++) {
        float* h = (float*)(self->taps + p * size);
        if (self->doppler.hold)
            spm_fading_correlate(self->fading, 1, h);
        else
            spm_fading_draw(self->fading, &self->fades, &self->turn, 1, h);
        const float amplitude = given ? 1 : (float)sqrt(powers[p]);
        for (size_t i = 0; i < 2 * size; i++)
            h[i] *= amplitude;
    }
}

void spm_propagation_draw(spm_propagation* self)
{
    if (self->doppler.hold)
        spm_doppler_draw(&self->doppler, &self->fades);
    renew_taps(self);
}

void spm_propagation_response(const spm_propagation* self, spm_complex* h)
{
    const size_t size = self->n_rx * self->n_tx;
    memcpy(h, self->taps, size * sizeof *h);
    for (size_t i = size; i < self->n_paths * size; i++)
        h[i % size] += self->taps[i];
}

// Adds h x to each antenna, where h is [n_rx][n_streams].
static void add_streams(const spm_propagation* self, const spm_complex* h,
                        size_t n_streams, const spm_complex* const* x, size_t n,
                        spm_delay_line* antennas)
{
    for (size_t r = 0; r < self->n_rx; r++)
        self->line.kernels->mix(h + r * n_streams, n_streams, x, 0, spm_whole_vectors(n),
                                1, spm_delay_line_tail(antennas, r));
}

void spm_propagation_run(spm_propagation* self, size_t n, spm_delay_line* antennas)
{
    if (self->doppler.hold) {
        if (self->held == 0)
            renew_taps(self);
        n = spm_min(n, self->held);
        self->held -= n;
    }
    for (size_t r = 0; r < self->n_rx; r++)
        memset(spm_delay_line_tail(antennas, r), 0,
               spm_whole_vectors(n) * sizeof(spm_complex));
    const spm_complex* x[SPM_MAX_TX];
    for (size_t p = 0; p < self->n_paths; p++) {
        for (size_t t = 0; t < self->n_tx; t++)
            x[t] = spm_delay_line_read(&self->line, t, self->delays[p * self->n_tx + t],
                                       n, self->scratch + t * SPM_DELAY_PIECE);
        add_streams(self, self->taps + p * self->n_rx * self->n_tx, self->n_tx, x, n,
                    antennas);
    }
    spm_interferer_add(&self->interferer, n, antennas);
    self->line.next += (int64_t)n;
    antennas->end += (int64_t)n;
}
