// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/shaper.h"

double spm_worst_peak(const spm_pulse* pulse)
{
    double worst = 0;
    for (size_t phase = 0; phase < pulse->step; phase++) {
        double sum = 0;
        for (size_t i = phase; i < pulse->length; i += pulse->step)
            sum += fabsf(pulse->samples[i]);
        worst = fmax(worst, sum);
    }
    return worst * (1 + 1e-6); // for rounding
}

void spm_shaper_set_gain(spm_shaper* self, float gain)
{
    for (size_t i = 0; i < 2 * self->format->pulse.length; i++)
        self->shape[i] = gain * self->format->pulse.samples[i / 2];
}

size_t spm_burst_samples(const spm_air_format* format, const spm_layout* layout)
{
    return (size_t)(layout->end - 1 + 2 * format->guard) * format->pulse.step +
           format->pulse.length;
}

// The part of a symbol's pulse that falls among the samples being written.
typedef struct {
    const float* shape;
    size_t length;
    size_t at;
} overlap;

static void add_symbol(const spm_shaper* self, const spm_burst_symbols* burst, int i,
                       overlap part, spm_complex* const* x)
{
    const spm_layout* layout = &burst->layout;
    const spm_complex scrambling = *spm_scrambler_at(self->format, i);
    if (i < layout->pilots_end) {
        const float level =
            burst->pilot_level * (i < layout->header_end ? burst->signs[i] : 1);
        self->kernels->add_pulse(part.shape, scrambling * level, part.length,
                                 x[spm_training_antenna(layout, i)] + part.at);
        return;
    }
    const uint32_t use = (uint32_t)(i - layout->pilots_end);
    if (!burst->indices) {
        for (int t = 0; t < layout->n_tx; t++) {
            if (burst->x[t][use] != 0)
                self->kernels->add_pulse(part.shape, scrambling * burst->x[t][use],
                                         part.length, x[t] + part.at);
        }
        return;
    }
    const spm_scheme* codebook = burst->codebook;
    const uint32_t tau = (uint32_t)codebook->info.tau;
    const size_t k = (size_t)burst->indices[use / tau];
    const spm_complex* entries =
        codebook->codewords + k * codebook->info.n_tx * tau + use % tau;
    for (size_t j = codebook->first_antenna[k]; j < codebook->first_antenna[k + 1]; j++) {
        const size_t t = codebook->antennas[j];
        self->kernels->add_pulse(part.shape, scrambling * entries[t * tau], part.length,
                                 x[t] + part.at);
    }
}

void spm_shape(const spm_shaper* self, const spm_burst_symbols* burst, size_t begin,
               size_t n, spm_complex* const* x, size_t first)
{
    const spm_pulse* pulse = &self->format->pulse;
    const size_t guard = (size_t)self->format->guard;
    for (int t = 0; t < burst->layout.n_tx; t++)
        memset(x[t] + first, 0, n * sizeof **x);
    const size_t past = guard * pulse->step + pulse->length;
    for (size_t i = begin < past ? 0 : (begin - past) / pulse->step + 1;
         i < (size_t)burst->layout.end; i++) {
        const size_t start = (guard + i) * pulse->step;
        if (start >= begin + n)
            break;
        const size_t from = spm_max(start, begin);
        const size_t to = spm_min(start + pulse->length, begin + n);
        add_symbol(
            self, burst, (int)i,
            (overlap){self->shape + 2 * (from - start), to - from, first + from - begin},
            x);
    }
}
