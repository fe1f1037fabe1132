// SPDX-License-Identifier: GPL-3.0-or-later
// The burst detector's differential correlator, in bytes. Only the phase of a product
// counts, so seven levels for each of its parts lose next to nothing.
#pragma once

#include "acquire/burst_detector.h"
#include "simd/linear_kernel.h"

typedef int8_t bytes __attribute__((vector_size(4 * LANES), aligned(1), may_alias));

// The phases of complex numbers, as whole numbers whose magnitudes add to
// SPM_PHASE_LEVELS.
SPM_INLINE ivec quantise(vec sum)
{
    const vec size = vec_abs(sum) + vec_swap_pairs(vec_abs(sum)) + 1e-36F;
    // The bound turns NaN into a number. Adding 1.5 * 2^23 leaves the nearest whole one
    // in the low bits.
    const vec level = vec_max(sum / size, vec_all(-1));
    return (ivec)(level * SPM_PHASE_LEVELS + 0x1.8p23F);
}

// Writes the phases of sum over rows of y[i + lag] conj(y[i]), for every i that is read.
SPM_INLINE void quantise_products(const spm_complex* rows, ptrdiff_t stride, int n_rows,
                                  int lag, int8_t* phases)
{
    enum { WIDTH = 4 };
    int32_t levels[2 * SPM_SEARCH_SYMBOLS];
    _Static_assert(2 * SPM_SEARCH_SYMBOLS % (WIDTH * LANES) == 0, "whole tiles");
    for (int i = 0; i < 2 * SPM_SEARCH_SYMBOLS; i += WIDTH * LANES) {
        vec direct[WIDTH] = {0};
        vec crossed[WIDTH] = {0};
        for (int r = 0; r < n_rows; r++) {
            SPM_UNROLL
            for (int j = 0; j < WIDTH; j++) {
                const spm_complex* earlier = rows + r * stride + (i + j * LANES) / 2;
                multiply_vectors(earlier + lag, earlier, 0, 1, LANES, direct + j,
                                 crossed + j);
            }
        }
        SPM_UNROLL
        for (int j = 0; j < WIDTH; j++) {
            const ivec whole = quantise(join_products(direct[j], crossed[j]));
            memcpy(levels + i + j * LANES, &whole, sizeof whole);
        }
    }
    for (int i = 0; i < 2 * SPM_SEARCH_SYMBOLS; i++)
        phases[i] = (int8_t)levels[i];
}

// sums[i] = the sum of phases[i + m] over the n places m, which cannot overflow.
SPM_INLINE void add_phases(const int8_t* phases, const uint8_t* places, int n,
                           int8_t* sums)
{
    enum { WIDTH = 6 };
    _Static_assert(2 * SPM_SEARCH_STARTS % (WIDTH * sizeof(bytes)) == 0, "whole tiles");
    for (size_t at = 0; at < 2 * (size_t)SPM_SEARCH_STARTS; at += WIDTH * sizeof(bytes)) {
        bytes tile[WIDTH] = {0};
        for (int m = 0; m < n; m++) {
            SPM_UNROLL
            for (size_t j = 0; j < WIDTH; j++)
                tile[j] += ((const bytes*)(phases + at + 2 * (size_t)places[m]))[j];
        }
        SPM_UNROLL
        for (size_t j = 0; j < WIDTH; j++)
            ((bytes*)(sums + at))[j] = tile[j];
    }
}

// For each of SPM_SEARCH_STARTS starts, sets sums[i] to the correlation with the
// preamble's phase differences, and adds its squared magnitude to energies[i]. That of
// the mirrored preamble goes to energies[SPM_SEARCH_STARTS + i]. The rows have
// SPM_SEARCH_SYMBOLS symbols, and `lag` more are read.
static void correlate_preamble(const spm_complex* rows, ptrdiff_t stride, int n_rows,
                               const spm_differences* differences,
                               spm_complex* restrict sums, float* restrict energies)
{
    int8_t phases[2 * SPM_SEARCH_SYMBOLS];
    int8_t parts[4][2 * SPM_SEARCH_STARTS];
    quantise_products(rows, stride, n_rows, differences->lag, phases);
    for (int power = 0; power < 4; power++)
        add_phases(phases, differences->places[power], differences->counts[power],
                   parts[power]);
    for (int i = 0; i < SPM_SEARCH_STARTS; i++) {
        const int re = 2 * i;
        const int im = re + 1;
        const float real =
            (float)(parts[0][re] + parts[1][im] - parts[2][re] - parts[3][im]);
        const float imag =
            (float)(parts[0][im] - parts[1][re] - parts[2][im] + parts[3][re]);
        ((float*)sums)[re] = real;
        ((float*)sums)[im] = imag;
        energies[i] += real * real + imag * imag;
        const float mirrored_real =
            (float)(parts[0][re] - parts[1][im] - parts[2][re] + parts[3][im]);
        const float mirrored_imag =
            (float)(parts[0][im] + parts[1][re] - parts[2][im] - parts[3][re]);
        energies[SPM_SEARCH_STARTS + i] +=
            mirrored_real * mirrored_real + mirrored_imag * mirrored_imag;
    }
}
