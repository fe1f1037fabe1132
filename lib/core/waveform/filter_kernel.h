// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's filters. VOLK's dot product gives one output a call, which at these lengths
// costs more than the sum itself.
#pragma once

#include "simd/linear_kernel.h"

// y[k] = carrier[k] (offset + sum over m of taps[m] x[k * step + m]), for k below n and
// up to 7 more. n_taps is a multiple of 8, and `taps` holds each of the real taps twice.
// It starts from the aligned place before x, so the taps need 8 zeros on each side, and x
// 8 finite samples.
static void decimate(const spm_complex* x, size_t step, const float* taps, size_t n_taps,
                     spm_complex offset, const spm_complex* carrier, size_t n,
                     spm_complex* y)
{
    enum { OUTPUTS = LANES / 2, VECTORS = 8 / OUTPUTS };
    const vec offsets =
        vec_select(signs_of_j() < 0, vec_all(__real__ offset), vec_all(__imag__ offset));
    const size_t shift = (uintptr_t)x / sizeof *x % OUTPUTS;
    x -= shift;
    taps -= 2 * shift;
    n_taps += shift;
    for (size_t k = 0; k < n; k += 8) {
        vec sums[8] = {0};
        for (size_t m = 0; m < 2 * n_taps; m += LANES) {
            const vec weights = vec_load_once(taps + m);
            SPM_UNROLL
            for (size_t i = 0; i < 8; i++)
                sums[i] = vec_fma(vec_load((const float*)(x + (k + i) * step) + m),
                                  weights, sums[i]);
        }
        SPM_UNROLL
        for (size_t i = 0; i < VECTORS; i++)
            vec_store((float*)(y + k + i * OUTPUTS),
                      vec_multiply_complex(
                          sum_each(sums + i * OUTPUTS) + offsets,
                          vec_load((const float*)(carrier + k + i * OUTPUTS))));
    }
}

// y[i] += value * pulse[i] for i below n, where `pulse` holds each real number twice.
static void add_pulse(const float* restrict pulse, spm_complex value, size_t n,
                      spm_complex* y)
{
    typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
    const float* parts = (const float*)&value;
    float* restrict sum = (float*)y;
    // Narrow vectors, so that the next symbol's loads match these stores.
    const quad factor = {parts[0], parts[1], parts[0], parts[1]};
    size_t i = 0;
    for (; i + 4 <= 2 * n; i += 4)
        *(quad*)(sum + i) += *(const quad*)(pulse + i) * factor;
    for (; i < 2 * n; i++)
        sum[i] += pulse[i] * parts[i % 2];
}

// Copies n samples, with 0 for a part that is NaN or too large to square.
static void copy_finite(const spm_complex* x, size_t n, spm_complex* y)
{
    const float* restrict from = (const float*)x;
    float* restrict to = (float*)y;
    for (size_t i = 0; i < 2 * n; i++)
        to[i] = __builtin_fabsf(from[i]) < 1e12F ? from[i] : 0;
}
