// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer.h"

// A Butterworth filter by the bilinear transform, with its -3 dB points `bandwidth`
// apart. Returns the share of white noise's power that it passes.
static double design_filter(spm_filter_section* sections, double bandwidth)
{
    enum { POINTS = 2000, REACH = 10 }; // of the integral, and cut-offs that it covers
    const double warp = tan(M_PI * bandwidth / 2);
    for (int k = 0; k < SPM_INTERFERER_POLES; k++) {
        const double complex pole =
            warp * I * cexp(I * M_PI * (k + 0.5) / SPM_INTERFERER_POLES);
        sections[k] = (spm_filter_section){warp / (1 - pole), (1 + pole) / (1 - pole), 0};
    }
    double passed = 0;
    for (int i = 0; i < POINTS; i++) {
        const double analogue = (i + 0.5) * REACH / POINTS;
        passed += 2 * warp / (1 + pow(warp * analogue, 2)) /
                  (1 + pow(analogue, 2 * SPM_INTERFERER_POLES));
    }
    return passed * REACH / POINTS / M_PI;
}

// Copies it, and returns its mean power.
static double keep_recording(spm_interferer* self, const spm_background* background,
                             spm_pool* pool)
{
    const size_t n = background->n_rows * background->length;
    self->n_rows = background->n_rows;
    self->length = background->length;
    self->recording = spm_pool_take(pool, n, sizeof *self->recording);
    if (self->recording)
        memcpy(self->recording, background->samples, n * sizeof *self->recording);
    return creal(spm_inner(background->samples, background->samples, n, 1)) / (double)n;
}

void spm_interferer_init(spm_interferer* self, size_t n_rx,
                         const spm_radio_channel_config* config,
                         const spm_kernels* kernels, spm_pool* pool)
{
    self->n_rx = n_rx;
    self->n_rows = config->interferer_power > 0;
    self->filters = config->interferer_bandwidth > 0;
    const double own_power =
        config->background.samples ? keep_recording(self, &config->background, pool)
        : self->filters ? design_filter(self->sections, config->interferer_bandwidth)
                        : 1;
    const float amplitude = config->interferer_power > 0 && own_power > 0
                                ? (float)sqrt(config->interferer_power / own_power)
                                : 1;
    self->steering = spm_pool_take(pool, n_rx, sizeof *self->steering);
    spm_rng_open(&self->noise, kernels, config->seed, SPM_INTERFERER_STREAM);
    for (size_t r = 0; self->steering && r < n_rx; r++)
        self->steering[r] = amplitude * (self->recording && self->n_rows == n_rx
                                             ? 1
                                             : spm_random_phasor(&self->noise));
    // The LO moves it too. White noise is the same anywhere.
    self->carrier =
        spm_oscillator_at(self->filters || self->recording
                              ? config->interferer_frequency - config->carrier_offset
                              : 0);
    spm_keyer_init(&self->keyer, config->keying, true, kernels, config->seed,
                   SPM_INTERFERER_KEY_STREAM);
}

static void filter(spm_filter_section* sections, size_t n, spm_complex* samples)
{
    for (size_t i = 0; i < n; i++) {
        double complex value = samples[i];
        for (spm_filter_section* each = sections; each < sections + SPM_INTERFERER_POLES;
             each++) {
            const double complex input = each->gain * value;
            value = input + each->state;
            each->state = input + each->pole * value;
        }
        samples[i] = (spm_complex)value;
    }
}

static void read_row(spm_interferer* self, size_t row, size_t n)
{
    const spm_complex* samples = self->recording + row * self->length;
    for (size_t i = 0; i < n; i++)
        self->piece[i] = samples[(self->place + i) % self->length] * self->envelope[i];
}

void spm_interferer_add(spm_interferer* self, size_t n, spm_delay_line* antennas)
{
    if (self->n_rows == 0)
        return;
    spm_complex* made = self->recording ? self->envelope : self->piece;
    for (size_t i = 0; self->recording && i < n; i++)
        made[i] = 1;
    if (!self->recording)
        spm_rng_normals(&self->noise, (float*)made, 2 * n);
    if (self->filters)
        filter(self->sections, n, made);
    spm_shift(&self->carrier, n, made);
    spm_key(&self->keyer, n, made);
    const spm_complex* piece = self->piece;
    for (size_t r = 0; r < self->n_rx; r++) {
        if (self->recording && r < self->n_rows)
            read_row(self, r, n);
        antennas->kernels->mix(self->steering + r, 1, &piece, 0, spm_whole_vectors(n), 1,
                               spm_delay_line_tail(antennas, r));
    }
    self->place = self->recording ? (self->place + n) % self->length : 0;
}
