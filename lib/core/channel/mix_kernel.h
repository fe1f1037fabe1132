// SPDX-License-Identifier: GPL-3.0-or-later
// y = H x + sigma * n, where y holds the unit noise n on entry.
#pragma once

#include "simd/kernels.h"
#include "simd/vector.h"

// `count` floats of mix(), from float `at` of x.
SPM_INLINE void mix_vector(const float* h, size_t n_tx, const spm_complex* const* x,
                           size_t at, size_t count, float sigma, float* y)
{
    vec signs = {0};
    for (int lane = 0; lane < LANES; lane++)
        signs[lane] = lane % 2 ? 1 : -1;
    vec noise = {0};
    memcpy(&noise, y, count * sizeof *y);
    vec by_real = noise * sigma;
    vec by_imag = {0};
    for (size_t t = 0; t < n_tx; t++) {
        vec samples = {0};
        memcpy(&samples, (const float*)x[t] + at, count * sizeof *y);
        by_real = vec_fma(vec_all(h[2 * t]), samples, by_real);
        by_imag = vec_fma(vec_all(h[2 * t + 1]), samples, by_imag);
    }
    const vec sum = vec_fma(signs, vec_swap_pairs(by_imag), by_real);
    memcpy(y, &sum, count * sizeof *y);
}

// One receive antenna, whose row of H is h: y[i] is made from x[t][first + i]. A sample
// rounds alike wherever it falls in a vector.
static void mix(const spm_complex* h, size_t n_tx, const spm_complex* const* x,
                size_t first, size_t n, float sigma, spm_complex* y)
{
    size_t i = 0;
    for (; i + LANES <= 2 * n; i += LANES)
        mix_vector((const float*)h, n_tx, x, 2 * first + i, LANES, sigma, (float*)y + i);
    if (i < 2 * n)
        mix_vector((const float*)h, n_tx, x, 2 * first + i, 2 * n - i, sigma,
                   (float*)y + i);
}

// A sheet of symbols that each have their own channel. The entries of h are
// [n_rx][n_tx], of x [n_tx][tau], and of y [tau][n_rx].
static void mix_sheet(const float* h, size_t n_rx, size_t n_tx, size_t tau,
                      const float* x, float sigma, float* y)
{
    const size_t width = SPM_SHEET / LANES;
    for (size_t row = 0; row < tau * n_rx; row++) {
        for (size_t j = 0; j < width; j++) {
            const vec* gain = (const vec*)h + 2 * (row % n_rx) * n_tx * width + j;
            const vec* sent = (const vec*)x + 2 * (row / n_rx) * width + j;
            vec* out = (vec*)y + 2 * row * width + j;
            vec real = out[0] * sigma;
            vec imag = out[width] * sigma;
            for (size_t t = 0; t < n_tx;
                 t++, gain += 2 * width, sent += 2 * tau * width) {
                real += vec_fnma(gain[width], sent[width], gain[0] * sent[0]);
                imag += vec_fma(gain[width], sent[0], gain[0] * sent[width]);
            }
            out[0] = real;
            out[width] = imag;
        }
    }
}
