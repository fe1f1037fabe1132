// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/receive_chain.h"

static double amplitude_of(double db)
{
    return pow(10, db / 20);
}

void spm_receive_chain_init(spm_receive_chain* self, size_t n_rx,
                            const spm_radio_channel_config* config,
                            const spm_kernels* kernels, spm_pool* pool)
{
    self->branches = spm_pool_take(pool, n_rx, sizeof *self->branches);
    if (!self->branches)
        return;
    int64_t delays[SPM_MAX_RX] = {0};
    spm_rng direction;
    spm_rng_open(&direction, kernels, config->seed, SPM_TONE_STREAM);
    for (size_t r = 0; r < n_rx; r++) {
        spm_receive_branch* branch = &self->branches[r];
        branch->delay = delays[r] = spm_ticks(spm_antenna_value(config->rx_delay, r));
        branch->gain = (float)amplitude_of(spm_antenna_value(config->rx_gain, r));
        branch->noise_gain = (float)amplitude_of(spm_antenna_value(config->rx_noise, r));
        branch->tone = (float)sqrt(config->tone_power) * spm_random_phasor(&direction);
        branch->carrier =
            spm_oscillator_at(spm_antenna_value(config->rx_carrier_offset, r));
        branch->step = (float)amplitude_of(spm_antenna_value(config->gain_step, r)) *
                       spm_phasor(spm_antenna_value(config->phase_step, r) * M_PI / 180);
        spm_rng_open(&branch->noise, kernels, config->seed, SPM_NOISE_STREAMS + r);
    }
    spm_delay_line_init(&self->line, n_rx, delays, n_rx, 0, kernels, pool);
    self->sigma = (float)sqrt(config->noise_var);
    // The density at DC is ((1 + pole) / (1 - pole))^2 times that at the band's edge.
    self->noise_pole = (float)((amplitude_of(config->noise_colour) - 1) /
                               (amplitude_of(config->noise_colour) + 1));
    spm_keyer_init(&self->tone_keyer, config->keying, true, kernels, config->seed,
                   SPM_TONE_KEY_STREAM);
    spm_keyer_init(&self->steps, config->step_interval, false, kernels, config->seed,
                   SPM_STEP_STREAM);
    self->has_tone = config->tone_power > 0;
    // The LO moves the tone too.
    self->tone = spm_oscillator_at(config->tone_frequency - config->carrier_offset);
    self->carrier = spm_oscillator_at(config->carrier_offset);
    self->phase_noise = config->phase_noise;
    spm_rng_open(&self->phase_steps, kernels, config->seed, SPM_PHASE_NOISE_STREAM);
    // Q' = g (Q cos(phi) + I sin(phi))
    const double skew = config->iq_phase * M_PI / 180;
    self->q_from_i = (float)(amplitude_of(config->iq_gain) * sin(skew));
    self->q_from_q = (float)(amplitude_of(config->iq_gain) * cos(skew));
    self->dc_offset = config->dc_offset;
    self->full_scale = (float)config->clip;
    if (config->adc_bits > 0) {
        const float n_levels = ldexpf(1, (int)config->adc_bits - 1); // on each side
        self->level = (config->clip > 0 ? self->full_scale : 1) / n_levels;
        self->top_level = n_levels - 1;
    }
}

static void oscillate(spm_oscillator* oscillator, size_t n, spm_complex* samples)
{
    spm_oscillator local = *oscillator;
    for (size_t i = 0; i < n; i++)
        samples[i] = spm_oscillate(&local);
    *oscillator = local;
}

// A first-order autoregression of unit variance.
static void colour_noise(float pole, spm_complex* last, size_t n, spm_complex* noise)
{
    const float fresh = sqrtf(1 - pole * pole);
    for (size_t i = 0; i < n; i++)
        *last = noise[i] = pole * *last + fresh * noise[i];
}

// The phase is a Wiener process.
static void add_phase_noise(spm_receive_chain* self, size_t n)
{
    float steps[SPM_DELAY_PIECE];
    spm_rng_normals(&self->phase_steps, steps, n);
    for (size_t i = 0; i < n; i++) {
        self->wander += M_SQRT2 * self->phase_noise * steps[i];
        if (fabs(self->wander) > M_PI)
            self->wander = remainder(self->wander, 2 * M_PI);
        self->lo[i] *= spm_phasor(self->wander);
    }
}

static void downconvert(const spm_receive_chain* self, float gain,
                        const float* restrict lo, size_t n, float* restrict y)
{
    const float q_from_i = self->q_from_i;
    const float q_from_q = self->q_from_q;
    const float dc_i = crealf(self->dc_offset);
    const float dc_q = cimagf(self->dc_offset);
    for (size_t k = 0; k < 2 * n; k += 2) {
        const float i = gain * (y[k] * lo[k] - y[k + 1] * lo[k + 1]);
        const float q = gain * (y[k] * lo[k + 1] + y[k + 1] * lo[k]);
        y[k] = i + dc_i;
        y[k + 1] = q_from_q * q + q_from_i * i + dc_q;
    }
}

static void clip(float full_scale, size_t n, float* y)
{
    for (size_t k = 0; k < 2 * n; k++) {
        const float below = y[k] > full_scale ? full_scale : y[k];
        y[k] = below < -full_scale ? -full_scale : below;
    }
}

// In two's complement, which has one more level below 0 than above.
static void quantise(const spm_receive_chain* self, size_t n, float* y)
{
    for (size_t k = 0; k < 2 * n; k++)
        y[k] = self->level * fmaxf(-self->top_level - 1,
                                   fminf(rintf(y[k] / self->level), self->top_level));
}

void spm_receive_chain_run(spm_receive_chain* self, spm_complex* const* y, size_t first,
                           size_t n)
{
    const bool steps = self->steps.interval > 0;
    if (self->has_tone) {
        oscillate(&self->tone, n, self->tone_samples);
        spm_key(&self->tone_keyer, n, self->tone_samples);
    }
    for (size_t i = 0; steps && i < n; i++)
        self->stepped[i] = spm_keyer_step(&self->steps);
    oscillate(&self->carrier, n, self->lo);
    if (self->phase_noise > 0)
        add_phase_noise(self, n);
    for (size_t r = 0; r < self->line.n_streams; r++) {
        spm_receive_branch* branch = &self->branches[r];
        spm_complex* out = y[r] + first;
        if (self->sigma > 0)
            spm_rng_normals(&branch->noise, (float*)out, 2 * n);
        else
            memset(out, 0, n * sizeof *out);
        if (self->noise_pole != 0 && self->sigma > 0)
            colour_noise(self->noise_pole, &branch->last_noise, n, out);
        const spm_complex weights[] = {1, branch->tone};
        const spm_complex* signals[] = {
            spm_delay_line_read(&self->line, r, branch->delay, n, self->delayed),
            self->tone_samples};
        self->line.kernels->mix(weights, self->has_tone ? 2 : 1, signals, 0, n,
                                self->sigma * branch->noise_gain, out);
        spm_shift(&branch->carrier, n, out);
        for (size_t i = 0; steps && i < n; i++)
            out[i] *= self->stepped[i] ? branch->step : 1;
        downconvert(self, branch->gain, (const float*)self->lo, n, (float*)out);
        if (self->level > 0)
            quantise(self, n, (float*)out);
        else if (self->full_scale > 0)
            clip(self->full_scale, n, (float*)out);
    }
    self->line.next += (int64_t)n;
}
