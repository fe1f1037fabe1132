// SPDX-License-Identifier: GPL-3.0-or-later
// What the radio channel's faults are driven by. Each goes sample by sample, so that
// nothing depends on where calls end, as the rounding of VOLK's rotator does.
#pragma once

#include "channel/radio_config.h"

typedef struct {
    double complex phasor;
    double complex onward; // what a sample multiplies it by
} spm_oscillator;

static inline spm_oscillator spm_oscillator_at(double frequency)
{
    return (spm_oscillator){1, cexp(2 * M_PI * I * frequency)};
}

static inline spm_complex spm_oscillate(spm_oscillator* self)
{
    const spm_complex sample = (spm_complex)self->phasor;
    self->phasor *= self->onward;
    return sample;
}

// Moves n samples by the oscillator's frequency.
static inline void spm_shift(spm_oscillator* self, size_t n, spm_complex* samples)
{
    for (size_t i = 0; self->onward != 1 && i < n; i++)
        samples[i] *= spm_oscillate(self);
}

// A random telegraph signal: on and off in turn, for times that are exponential.
typedef struct {
    double interval; // their mean, in samples; with 0 it stays as it began
    double left;     // of this one
    bool on;
    spm_rng rng;
} spm_keyer;

static inline double spm_keyer_draw(spm_keyer* self)
{
    return -self->interval * log((spm_rng_word(&self->rng) + 0.5) * 0x1p-32);
}

static inline void spm_keyer_init(spm_keyer* self, double interval, bool on,
                                  const spm_kernels* kernels, uint64_t seed,
                                  uint64_t stream)
{
    self->interval = interval;
    self->on = on;
    spm_rng_open(&self->rng, kernels, seed, stream);
    self->left = interval > 0 ? spm_keyer_draw(self) : INFINITY;
}

// Whether it is on during the next sample.
static inline bool spm_keyer_step(spm_keyer* self)
{
    for (; self->left <= 0; self->on = !self->on)
        self->left += spm_keyer_draw(self);
    self->left--;
    return self->on;
}

// Silences n samples wherever it is off.
static inline void spm_key(spm_keyer* self, size_t n, spm_complex* samples)
{
    for (size_t i = 0; self->interval > 0 && i < n; i++)
        samples[i] = spm_keyer_step(self) ? samples[i] : 0;
}
