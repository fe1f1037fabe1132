// SPDX-License-Identifier: GPL-3.0-or-later
// The vector layer that kernels are written over. The compiler's flags set its width.
//
// The core is built without floating-point contraction, so only vec_fma() and vec_fnma()
// round differently from one path to another.
#pragma once

#include "mapping/bits.h"
#include "simd/kernels.h"

#include <stdint.h>
#include <string.h>

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(__AVX512F__)
#define LANES 16
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#define SWAPPED_LANES 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14
#define EVEN_PAIRS 0, 1, 4, 5, 8, 9, 12, 13, 16, 17, 20, 21, 24, 25, 28, 29
#define ODD_PAIRS 2, 3, 6, 7, 10, 11, 14, 15, 18, 19, 22, 23, 26, 27, 30, 31
#define REVERSED_LANES 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0
#define LOW_ZIP 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_ZIP 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif defined(__AVX2__)
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define SWAPPED_LANES 1, 0, 3, 2, 5, 4, 7, 6
#define EVEN_PAIRS 0, 1, 4, 5, 8, 9, 12, 13
#define ODD_PAIRS 2, 3, 6, 7, 10, 11, 14, 15
#define REVERSED_LANES 7, 6, 5, 4, 3, 2, 1, 0
#else
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define SWAPPED_LANES 1, 0, 3, 2
#define EVEN_PAIRS 0, 1, 4, 5
#define ODD_PAIRS 2, 3, 6, 7
#define REVERSED_LANES 3, 2, 1, 0
#define LOW_ZIP 0, 4, 1, 5
#define HIGH_ZIP 2, 6, 3, 7
#endif

enum {
    BATCH_WIDTH = SPM_BATCH / LANES, // vectors from one row of a batch to the next
    STRIP = 2,                       // vectors of a row that a kernel takes together
};

typedef float vec __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t ivec __attribute__((vector_size(4 * LANES), may_alias));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES), may_alias));

#if defined(__clang__)
#define VEC_SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define VEC_SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (ivec){lanes})
#endif

// A helper whose loops must unroll, so that its small arrays become registers.
#define SPM_INLINE static inline __attribute__((always_inline))
#if defined(__SANITIZE_ADDRESS__) // which keeps those arrays in memory anyway
#define SPM_UNROLL
#else
#define SPM_UNROLL _Pragma("GCC unroll 16")
#endif

SPM_INLINE vec vec_all(float value)
{
    return value - (vec){0};
}

SPM_INLINE ivec ivec_all(int32_t value)
{
    return value + (ivec){0};
}

// Loads and stores need no alignment.
SPM_INLINE vec vec_load(const float* from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

SPM_INLINE void vec_store(float* to, vec v)
{
    memcpy(to, &v, sizeof v);
}

// For a vector that is used twice, which the compiler would otherwise load twice.
SPM_INLINE vec vec_load_once(const float* from)
{
    vec v = vec_load(from);
#if LANES >= 8
    __asm__("" : "+v"(v));
#endif
    return v;
}

// The first n <= LANES floats, and zeros after them. Nothing more is read.
SPM_INLINE vec vec_load_some(const float* from, size_t n)
{
#if LANES == 16
    return _mm512_maskz_loadu_ps((__mmask16)((1U << n) - 1), from);
#elif LANES == 8
    return _mm256_maskload_ps(from,
                              (__m256i)((ivec){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)n));
#else
    return (vec){n > 0 ? from[0] : 0, n > 1 ? from[1] : 0, n > 2 ? from[2] : 0,
                 n > 3 ? from[3] : 0};
#endif
}

SPM_INLINE vec vec_abs(vec v)
{
    return (vec)((ivec)v & INT32_MAX);
}

// a * b + c
SPM_INLINE vec vec_fma(vec a, vec b, vec c)
{
#if LANES == 16
    return _mm512_fmadd_ps(a, b, c);
#elif LANES == 8
    return _mm256_fmadd_ps(a, b, c);
#elif defined(__aarch64__)
    return vfmaq_f32(c, a, b);
#else
    return a * b + c;
#endif
}

// c - a * b
SPM_INLINE vec vec_fnma(vec a, vec b, vec c)
{
    return vec_fma(-a, b, c);
}

// a where the mask is set, and b elsewhere.
SPM_INLINE vec vec_select(ivec mask, vec a, vec b)
{
    return (vec)((mask & (ivec)a) | (~mask & (ivec)b));
}

// a if it is less than b; b otherwise, and if either is NaN.
SPM_INLINE vec vec_min(vec a, vec b)
{
#if LANES == 16
    return _mm512_min_ps(a, b);
#elif LANES == 8
    return _mm256_min_ps(a, b);
#elif defined(__SSE2__)
    return _mm_min_ps(a, b);
#else
    return vec_select(a < b, a, b);
#endif
}

// vec_min() for numbers that are not negative. They order as their bits do, and integer
// comparisons leave the multipliers free.
SPM_INLINE vec vec_min_positive(vec a, vec b)
{
#if LANES == 8
    return (vec)_mm256_min_epi32((__m256i)a, (__m256i)b);
#else
    return vec_min(a, b);
#endif
}

// a if it is greater than b; b otherwise, and if either is NaN.
SPM_INLINE vec vec_max(vec a, vec b)
{
#if LANES == 16
    return _mm512_max_ps(a, b);
#elif LANES == 8
    return _mm256_max_ps(a, b);
#else
    return vec_select(a > b, a, b);
#endif
}

// The nearest whole number, for values from 0 to 2^23.
SPM_INLINE vec vec_round(vec v)
{
    return (v + 0x1p23F) - 0x1p23F;
}

// Bit i is set if lane i of the mask is.
SPM_INLINE unsigned vec_bits(ivec mask)
{
#if LANES == 16
    return _mm512_movepi32_mask((__m512i)mask);
#elif LANES == 8
    return (unsigned)_mm256_movemask_ps((vec)mask);
#else
    mask &= (ivec){1, 2, 4, 8};
    return (unsigned)(mask[0] | mask[1] | mask[2] | mask[3]);
#endif
}

SPM_INLINE bool vec_any(ivec mask)
{
    return vec_bits(mask) != 0;
}

// The least of the lanes, which must not be NaN, in each of them.
SPM_INLINE vec vec_all_least(vec v)
{
    SPM_UNROLL
    for (int distance = LANES / 2; distance > 0; distance /= 2) {
        vec others = v;
        SPM_UNROLL
        for (int lane = 0; lane < LANES; lane++)
            others[lane] = v[lane ^ distance];
        v = vec_min(others, v);
    }
    return v;
}

SPM_INLINE float vec_least(vec v)
{
    return vec_all_least(v)[0];
}

// Where value < *least, replaces *least by it and *index by `candidate`. Candidates must
// come in ascending order.
SPM_INLINE void vec_keep_least(vec* least, ivec* index, vec value, ivec candidate)
{
#if LANES == 16
    const __mmask16 less = _mm512_cmp_ps_mask(value, *least, _CMP_LT_OQ);
    *index = (ivec)_mm512_mask_mov_epi32((__m512i)*index, less, (__m512i)candidate);
#elif LANES == 8
    *index = (ivec)_mm256_blendv_ps((vec)*index, (vec)candidate, (vec)(value < *least));
#else
    *index = (ivec)vec_select(value < *least, (vec)candidate, (vec)*index);
#endif
    *least = vec_min(value, *least);
}

// Shifts each word up by a bit, which is 1 where a < b.
SPM_INLINE uvec vec_shift_in_less(uvec words, vec a, vec b)
{
#if LANES == 16
    const __m512i shifted = (__m512i)(words + words);
    return (uvec)_mm512_mask_or_epi32(shifted, _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ),
                                      shifted, _mm512_set1_epi32(1));
#else
    words += words;
#if LANES == 8
    __asm__("" : "+v"(words)); // or the compiler keeps every mask until the last
#endif
    return words - (uvec)(a < b);
#endif
}

SPM_INLINE vec vec_sqrt(vec v)
{
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = __builtin_sqrtf(v[lane]);
    return v;
}

// The real and imaginary parts of n <= LANES complex numbers, and zeros after them.
SPM_INLINE void vec_load_complex(const float* from, size_t n, vec* real, vec* imag)
{
#if LANES == 8
    if (n ==
        LANES) { // loads can cross the halves of a vector for free, and shuffles cannot
        const vec outer = _mm256_loadu2_m128(from + 8, from);
        const vec inner = _mm256_loadu2_m128(from + 12, from + 4);
        *real = _mm256_shuffle_ps(outer, inner, 0x88);
        *imag = _mm256_shuffle_ps(outer, inner, 0xDD);
        return;
    }
#endif
    const size_t n_low = 2 * n < LANES ? 2 * n : LANES;
    const vec low = n == LANES ? vec_load(from) : vec_load_some(from, n_low);
    const vec high =
        n == LANES ? vec_load(from + LANES) : vec_load_some(from + n_low, 2 * n - n_low);
    *real = VEC_SHUFFLE(low, high, EVEN_LANES);
    *imag = VEC_SHUFFLE(low, high, ODD_LANES);
}

// Exchanges the real and imaginary parts of LANES / 2 complex numbers.
SPM_INLINE vec vec_swap_pairs(vec v)
{
    return VEC_SHUFFLE(v, v, SWAPPED_LANES);
}

// Transposes a square of LANES vectors.
SPM_INLINE void vec_transpose(vec* square)
{
#if LANES == 8
    vec quads[LANES];
    SPM_UNROLL
    for (size_t i = 0; i < LANES; i += 4) {
        const vec low[] = {_mm256_unpacklo_ps(square[i], square[i + 1]),
                           _mm256_unpacklo_ps(square[i + 2], square[i + 3])};
        const vec high[] = {_mm256_unpackhi_ps(square[i], square[i + 1]),
                            _mm256_unpackhi_ps(square[i + 2], square[i + 3])};
        quads[i] = _mm256_shuffle_ps(low[0], low[1], 0x44);
        quads[i + 1] = _mm256_shuffle_ps(low[0], low[1], 0xEE);
        quads[i + 2] = _mm256_shuffle_ps(high[0], high[1], 0x44);
        quads[i + 3] = _mm256_shuffle_ps(high[0], high[1], 0xEE);
    }
    SPM_UNROLL
    for (size_t i = 0; i < 4; i++) {
        square[i] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x20);
        square[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31);
    }
#else
    SPM_UNROLL
    for (int round = 0; round < __builtin_ctz(LANES); round++) {
        vec zipped[LANES];
        SPM_UNROLL
        for (size_t i = 0; i < LANES / 2; i++) {
            zipped[2 * i] = VEC_SHUFFLE(square[i], square[i + LANES / 2], LOW_ZIP);
            zipped[2 * i + 1] = VEC_SHUFFLE(square[i], square[i + LANES / 2], HIGH_ZIP);
        }
        SPM_UNROLL
        for (size_t i = 0; i < LANES; i++)
            square[i] = zipped[i];
    }
#endif
}

// Writes the 32 bits of a word as bytes, the top one first.
SPM_INLINE void store_bits(uint32_t word, uint8_t* bits)
{
#if LANES >= 8
    const __m256i bytes = _mm256_shuffle_epi8(
        _mm256_set1_epi32((int32_t)word),
        _mm256_set_epi64x(0, 0x0101010101010101, 0x0202020202020202, 0x0303030303030303));
    const __m256i chosen = bytes & _mm256_set1_epi64x(0x0102040810204080);
    _mm256_storeu_si256((__m256i*)bits, _mm256_min_epu8(chosen, _mm256_set1_epi8(1)));
#else
    for (size_t i = 0; i < 4; i++) {
        const uint64_t spread = spm_spread8((uint8_t)(word >> (24 - 8 * i)));
        memcpy(bits + 8 * i, &spread, sizeof spread);
    }
#endif
}
