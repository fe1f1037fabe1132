// SPDX-License-Identifier: GPL-3.0-or-later
// Band-limited interpolation with a Blackman-windowed sinc, which is read from a table.
#include "survey/retuner.h"

#include "common/error.h"
#include "common/numbers.h"

#include <stdlib.h>

// A Blackman window of N taps stops 74 dB, after a transition of 5.5 / N. From 3/8 to 5/8
// of the rate that takes N = 22. Linear interpolation in steps of 1/256 errs by -104 dB.
enum { HALF_WIDTH = 11, STEPS = 256, CHUNK = 4096 };

struct spm_retuner {
    size_t n_rx;
    spm_tuning tuning;
    double scale;   // the lower of the two rates, against the input's
    size_t reach;   // input samples on each side of an output
    uint64_t taken; // input samples so far
    uint64_t given; // output samples so far
    double phase;   // of the mixer, in cycles
    size_t stride;  // of `history`: 2 * reach old samples, and a chunk of new ones
    spm_complex* history;
    float* weights; // [2 * reach]
    float kernel[(HALF_WIDTH + 1) * STEPS + 2];
};

spm_retuner* spm_retuner_create(size_t n_rx, spm_tuning tuning, spm_error* error)
{
    if (!spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error) ||
        !spm_check_between("carrier", tuning.carrier, -1e6, 1e6, error) ||
        !spm_check_between("ratio", tuning.ratio, spm_min_tuning_ratio,
                           spm_max_tuning_ratio, error))
        return NULL;
    spm_retuner* self = calloc(1, sizeof *self);
    if (self) {
        self->n_rx = n_rx;
        self->tuning = tuning;
        self->scale = spm_lesser(1, 1 / tuning.ratio);
        self->reach = (size_t)ceil(HALF_WIDTH / self->scale);
        self->stride = 2 * self->reach + CHUNK;
        self->history = calloc(n_rx * self->stride, sizeof *self->history);
        self->weights = calloc(2 * self->reach, sizeof *self->weights);
    }
    if (!self || !self->history || !self->weights) {
        spm_retuner_destroy(self);
        spm_fail(error, SPM_NO_MEMORY);
        return NULL;
    }
    for (size_t i = 0; i < (size_t)HALF_WIDTH * STEPS; i++) {
        const double x = M_PI * (double)i / STEPS;
        const double window =
            0.42 + 0.5 * cos(x / HALF_WIDTH) + 0.08 * cos(2 * x / HALF_WIDTH);
        self->kernel[i] = (float)(self->scale * window * (i ? sin(x) / x : 1));
    }
    return self;
}

void spm_retuner_destroy(spm_retuner* retuner)
{
    if (!retuner)
        return;
    free(retuner->history);
    free(retuner->weights);
    free(retuner);
}

static double time_of(const spm_retuner* self, uint64_t output)
{
    return (double)output * self->tuning.ratio;
}

// The outputs that so many inputs complete: those with floor(time) + reach < inputs.
static uint64_t complete(const spm_retuner* self, uint64_t inputs)
{
    if (inputs <= self->reach)
        return 0;
    const double end = (double)(inputs - self->reach);
    uint64_t count = (uint64_t)(end / self->tuning.ratio) + 2;
    while (time_of(self, count - 1) >= end)
        count--;
    return count;
}

size_t spm_retuner_length(const spm_retuner* retuner, size_t n)
{
    return complete(retuner, retuner->taken + n) - retuner->given;
}

// Moves the signal to the centre, and behind the history's old samples.
static void mix(spm_retuner* self, const spm_complex* const* y, size_t first, size_t n)
{
    const double complex step = cexp(-2 * M_PI * I * self->tuning.carrier);
    double complex turn = cexp(-2 * M_PI * I * self->phase);
    for (size_t i = 0; i < n; i++) {
        for (size_t r = 0; r < self->n_rx; r++) {
            const spm_complex z = y[r][first + i];
            self->history[r * self->stride + 2 * self->reach + i] =
                isfinite(crealf(z)) && isfinite(cimagf(z)) ? z * (spm_complex)turn : 0;
        }
        turn *= step;
    }
    self->phase = fmod(self->phase + (double)n * self->tuning.carrier, 1);
}

// For an output that lies `fraction` past input reach - 1 of 2 * reach.
static void set_weights(spm_retuner* self, double fraction)
{
    for (size_t k = 0; k < 2 * self->reach; k++) {
        const double place =
            fabs((double)self->reach - 1 + fraction - (double)k) * self->scale * STEPS;
        const float* pair = &self->kernel[(size_t)place];
        self->weights[k] = pair[0] + (float)(place - floor(place)) * (pair[1] - pair[0]);
    }
}

// Not VOLK's dot product, whose unaligned AVX2 kernel has aligned loads in release 2.5.
static spm_complex weighted_sum(const spm_complex* y, const float* weights, size_t n)
{
    spm_complex even = 0;
    spm_complex odd = 0;
    for (size_t k = 0; k < n; k += 2) {
        even += y[k] * weights[k];
        odd += y[k + 1] * weights[k + 1];
    }
    return even + odd;
}

void spm_retuner_push(spm_retuner* retuner, const spm_complex* const* y, size_t n,
                      spm_complex* const* out)
{
    spm_retuner* self = retuner;
    const size_t span = 2 * self->reach;
    const uint64_t given_before = self->given;
    for (size_t first = 0; first < n; first += CHUNK) {
        const size_t count = spm_min(CHUNK, n - first);
        mix(self, y, first, count);
        for (const uint64_t end = complete(self, self->taken + count); self->given < end;
             self->given++) {
            const double time = time_of(self, self->given);
            const size_t start = (uint64_t)time + 1 + self->reach - self->taken;
            set_weights(self, time - floor(time));
            for (size_t r = 0; r < self->n_rx; r++)
                out[r][self->given - given_before] = weighted_sum(
                    &self->history[r * self->stride + start], self->weights, span);
        }
        for (size_t r = 0; r < self->n_rx; r++) {
            spm_complex* row = &self->history[r * self->stride];
            memmove(row, row + count, span * sizeof *row);
        }
        self->taken += count;
    }
}
