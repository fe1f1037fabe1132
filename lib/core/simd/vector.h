// SPDX-License-Identifier: GPL-3.0-or-later
// The vector layer that kernels are written over. The compiler's flags set its width.
//
// The core is built without floating-point contraction, so only vec_fma() and vec_fnma()
// round differently from one path to another.
#pragma once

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
#elif defined(__AVX2__)
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define SWAPPED_LANES 1, 0, 3, 2, 5, 4, 7, 6
#else
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define SWAPPED_LANES 1, 0, 3, 2
#endif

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
#define SPM_UNROLL _Pragma("GCC unroll 16")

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

SPM_INLINE vec vec_sqrt(vec v)
{
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = __builtin_sqrtf(v[lane]);
    return v;
}

// The real and imaginary parts of LANES complex numbers.
SPM_INLINE void vec_load_complex(const float* from, vec* real, vec* imag)
{
    const vec low = vec_load(from);
    const vec high = vec_load(from + LANES);
    *real = VEC_SHUFFLE(low, high, EVEN_LANES);
    *imag = VEC_SHUFFLE(low, high, ODD_LANES);
}

// Exchanges the real and imaginary parts of LANES / 2 complex numbers.
SPM_INLINE vec vec_swap_pairs(vec v)
{
    return VEC_SHUFFLE(v, v, SWAPPED_LANES);
}
