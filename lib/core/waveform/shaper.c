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

// The samples that are being written, counted from the start of symbol 0's pulse.
typedef struct {
    void (*add_pulse)(const float* pulse, spm_complex value, size_t n, spm_complex* y);
    const float* shape;
    const spm_complex* scrambler;
    ptrdiff_t step;
    ptrdiff_t length; // of the pulse
    ptrdiff_t begin;
    ptrdiff_t end;
    spm_complex* const* x;
    ptrdiff_t shift; // from that count to x's
} window;

// Adds the part of symbol i's pulse that falls in the window.
static inline void add_symbol(const window* to, int i, size_t antenna, spm_complex value)
{
    const ptrdiff_t start = i * to->step;
    const ptrdiff_t from = start > to->begin ? start : to->begin;
    const ptrdiff_t end = start + to->length < to->end ? start + to->length : to->end;
    to->add_pulse(to->shape + 2 * (from - start),
                  to->scrambler[(unsigned)i % SPM_SCRAMBLING_PERIOD] * value,
                  (size_t)(end - from), to->x[antenna] + (from + to->shift));
}

static void add_training(window to, const spm_burst_symbols* burst, spm_range symbols)
{
    const spm_layout layout = burst->layout;
    for (int i = symbols.first; i < symbols.end; i++)
        add_symbol(&to, i, (size_t)spm_training_antenna(&layout, i),
                   burst->pilot_level * (i < layout.header_end ? burst->signs[i] : 1));
}

static void add_streams(window to, const spm_burst_symbols* burst, spm_range symbols)
{
    for (size_t t = 0; t < (size_t)burst->layout.n_tx; t++) {
        for (int i = symbols.first; i < symbols.end; i++) {
            const spm_complex value = burst->x[t][i - burst->layout.pilots_end];
            if (value != 0)
                add_symbol(&to, i, t, value);
        }
    }
}

static void add_codewords(window to, const spm_burst_symbols* burst, spm_range symbols)
{
    const spm_scheme* codebook = burst->codebook;
    const size_t tau = codebook->info.tau;
    const size_t use = (size_t)(symbols.first - burst->layout.pilots_end);
    size_t slot = use % tau;
    const int32_t* index = burst->indices + use / tau;
    for (int i = symbols.first; i < symbols.end; i++) {
        const size_t k = (size_t)*index;
        const spm_complex* entries =
            codebook->codewords + k * codebook->info.n_tx * tau + slot;
        const uint8_t* end = codebook->antennas + codebook->first_antenna[k + 1];
        for (const uint8_t* t = codebook->antennas + codebook->first_antenna[k]; t < end;
             t++)
            add_symbol(&to, i, *t, entries[*t * tau]);
        slot = slot + 1 == tau ? 0 : slot + 1;
        index += slot == 0;
    }
}

void spm_shape(const spm_shaper* self, const spm_burst_symbols* burst, size_t begin,
               size_t n, spm_complex* const* x, size_t first)
{
    const spm_air_format* format = self->format;
    const spm_layout* layout = &burst->layout;
    const ptrdiff_t step = (ptrdiff_t)format->pulse.step;
    const ptrdiff_t length = (ptrdiff_t)format->pulse.length;
    const ptrdiff_t from = (ptrdiff_t)begin - format->guard * step;
    const window to = {
        self->kernels->add_pulse, self->shape, format->scrambler,      step, length, from,
        from + (ptrdiff_t)n,      x,           (ptrdiff_t)first - from};
    for (int t = 0; t < layout->n_tx; t++)
        memset(x[t] + first, 0, n * sizeof **x);
    // The symbols whose pulses reach into the window.
    const spm_range all = {from < length ? 0 : (int)((from - length) / step + 1),
                           spm_imin((int)((to.end + step - 1) / step), layout->end)};
    const spm_range payload = {spm_imax(all.first, layout->pilots_end), all.end};
    add_training(to, burst,
                 (spm_range){all.first, spm_imin(all.end, layout->pilots_end)});
    (burst->indices ? add_codewords : add_streams)(to, burst, payload);
}
