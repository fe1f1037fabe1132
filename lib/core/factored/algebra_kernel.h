// SPDX-License-Identifier: GPL-3.0-or-later
// Complex linear algebra with a problem of its own in each lane.
#pragma once

#include "simd/vector_math.h"

// A cost that stands for "impossible", and that sums leave finite.
#define HUGE_COST 1e30F

typedef struct {
    vec re;
    vec im;
} cvec;

SPM_INLINE cvec cvec_conj(cvec a)
{
    return (cvec){a.re, -a.im};
}

SPM_INLINE cvec cvec_scale(cvec a, vec factor)
{
    return (cvec){a.re * factor, a.im * factor};
}

SPM_INLINE cvec cvec_select(ivec mask, cvec a, cvec b)
{
    return (cvec){vec_select(mask, a.re, b.re), vec_select(mask, a.im, b.im)};
}

SPM_INLINE vec cvec_norm(cvec a)
{
    return vec_fma(a.re, a.re, a.im * a.im);
}

// Re(a conj(b))
SPM_INLINE vec cvec_along(cvec a, cvec b)
{
    return vec_fma(a.re, b.re, a.im * b.im);
}

// c + a conj(b)
SPM_INLINE cvec cvec_add_conj(cvec c, cvec a, cvec b)
{
    return (cvec){vec_fma(a.im, b.im, vec_fma(a.re, b.re, c.re)),
                  vec_fnma(a.re, b.im, vec_fma(a.im, b.re, c.im))};
}

// c - a conj(b)
SPM_INLINE cvec cvec_sub_conj(cvec c, cvec a, cvec b)
{
    return (cvec){vec_fnma(a.im, b.im, vec_fnma(a.re, b.re, c.re)),
                  vec_fma(a.re, b.im, vec_fnma(a.im, b.re, c.im))};
}

// c - a b
SPM_INLINE cvec cvec_sub(cvec c, cvec a, cvec b)
{
    return cvec_sub_conj(c, a, cvec_conj(b));
}

SPM_INLINE ivec ivec_select(ivec mask, ivec a, ivec b)
{
    return (mask & a) | (~mask & b);
}

// Lane j of vector `which`[j].
SPM_INLINE vec vec_pick(const vec* vectors, ivec which)
{
    ivec places = which * LANES;
    SPM_UNROLL
    for (int lane = 0; lane < LANES; lane++)
        places[lane] += lane;
#if LANES == 16
    return _mm512_i32gather_ps((__m512i)places, vectors, 4);
#elif LANES == 8
    return _mm256_i32gather_ps((const float*)vectors, (__m256i)places, 4);
#else
    const float* floats = (const float*)vectors;
    return (vec){floats[places[0]], floats[places[1]], floats[places[2]],
                 floats[places[3]]};
#endif
}

SPM_INLINE cvec cvec_pick(const cvec* vectors, ivec which)
{
    return (cvec){vec_pick(&vectors->re, which + which),
                  vec_pick(&vectors->im, which + which)};
}

// table[which] in each lane. The table has `size` entries, and room for LANES.
SPM_INLINE vec vec_look_up(const float* table, size_t size, ivec which)
{
#if LANES == 16
    if (size <= LANES)
        return _mm512_permutexvar_ps((__m512i)which, vec_load(table));
#elif LANES == 8
    if (size <= LANES)
        return _mm256_permutevar8x32_ps(vec_load(table), (__m256i)which);
#endif
    (void)size;
    vec found;
    SPM_UNROLL
    for (int lane = 0; lane < LANES; lane++)
        found[lane] = table[which[lane]];
    return found;
}

SPM_INLINE vec squared_length(const cvec* a, size_t n)
{
    vec sums[2] = {0};
    for (size_t k = 0; k < n; k++) {
        sums[0] = vec_fma(a[k].re, a[k].re, sums[0]);
        sums[1] = vec_fma(a[k].im, a[k].im, sums[1]);
    }
    return sums[0] + sums[1];
}

// Rows whose sums are taken together, so that none waits on its own last product.
enum { ROWS_AT_ONCE = 4 };

// sums[i] = the sum over k < n of a[i * pitch + k] conj(b[k]), for a constant n_rows.
SPM_INLINE void dot_block(const cvec* a, size_t pitch, size_t n_rows, const cvec* b,
                          size_t n, cvec* sums)
{
    cvec own[ROWS_AT_ONCE] = {0};
    for (size_t k = 0; k < n; k++) {
        const cvec other = b[k];
        SPM_UNROLL
        for (size_t i = 0; i < n_rows; i++) {
            const float* entry = (const float*)(a + i * pitch + k);
            own[i] = cvec_add_conj(
                own[i], (cvec){vec_load_once(entry), vec_load_once(entry + LANES)},
                other);
        }
    }
    SPM_UNROLL
    for (size_t i = 0; i < n_rows; i++)
        sums[i] = own[i];
}

// The same for any number of rows.
static void dot_rows(const cvec* a, size_t pitch, size_t n_rows, const cvec* b, size_t n,
                     cvec* sums)
{
    size_t i = 0;
    for (; i + ROWS_AT_ONCE <= n_rows; i += ROWS_AT_ONCE)
        dot_block(a + i * pitch, pitch, ROWS_AT_ONCE, b, n, sums + i);
    for (; i < n_rows; i++)
        dot_block(a + i * pitch, pitch, 1, b, n, sums + i);
}

// Columns first .. end - 1 of a constant number of rows, under the finished rows of L.
SPM_INLINE void substitute(const cvec* factor, size_t pitch, cvec* rows, size_t n_rows,
                           size_t first, size_t end)
{
    for (size_t j = first; j < end; j++) {
        cvec sums[ROWS_AT_ONCE];
        dot_block(rows, pitch, n_rows, factor + j * pitch, j, sums);
        const vec inverse = factor[j * pitch + j].im;
        SPM_UNROLL
        for (size_t i = 0; i < n_rows; i++) {
            cvec* entry = rows + i * pitch + j;
            *entry = cvec_scale((cvec){entry->re - sums[i].re, entry->im - sums[i].im},
                                inverse);
        }
    }
}

// Row i of cholesky(), from column `first`.
SPM_INLINE void finish_row(cvec* a, size_t pitch, size_t n, size_t i, size_t first,
                           vec least_pivot)
{
    cvec* row = a + i * pitch;
    substitute(a, pitch, row, 1, first, i < n ? i : n);
    if (i < n) {
        const vec root =
            vec_sqrt(vec_max(row[i].re - squared_length(row, i), least_pivot));
        row[i] = (cvec){root, 1 / root};
    }
}

// Factors the first n rows, the lower triangle of A, into L L^H. A diagonal entry then
// has its inverse as its imaginary part. Each further row b^H becomes (L^-1 b)^H.
static void cholesky(cvec* a, size_t pitch, size_t n, size_t n_rows, vec least_pivot)
{
    size_t i = 0;
    for (; i + ROWS_AT_ONCE <= n_rows; i += ROWS_AT_ONCE) {
        const size_t finished = i < n ? i : n;
        substitute(a, pitch, a + i * pitch, ROWS_AT_ONCE, 0, finished);
        for (size_t own = i; i < n && own < i + ROWS_AT_ONCE; own++)
            finish_row(a, pitch, n, own, finished, least_pivot);
    }
    for (; i < n_rows; i++)
        finish_row(a, pitch, n, i, 0, least_pivot);
}
