// SPDX-License-Identifier: GPL-3.0-or-later
// A matrix of symbols, with a row for each antenna and time running along the rows. Times
// are signed, since filters and echoes reach back before a burst's first symbol.
#pragma once

#include "common/numbers.h"
#include "common/pool.h"
#include "simd/kernels.h"

// Entries before time 0, and after a row's length.
enum { SPM_MARGIN = 96 };

typedef struct {
    spm_complex* origin; // row 0 at time 0
    ptrdiff_t stride;
} spm_rows;

// The times first .. end - 1.
typedef struct {
    int first;
    int end;
} spm_range;

static inline int spm_length(spm_range range)
{
    return range.end > range.first ? range.end - range.first : 0;
}

static inline int spm_imin(int a, int b)
{
    return a < b ? a : b;
}

static inline int spm_imax(int a, int b)
{
    return a > b ? a : b;
}

// spm_pool_take() for complex numbers.
static inline spm_complex* spm_take_complex(spm_pool* pool, int count)
{
    return spm_pool_take(pool, (size_t)count, sizeof(spm_complex));
}

static inline void spm_clear_complex(spm_complex* entries, int count)
{
    memset(entries, 0, (size_t)count * sizeof *entries);
}

static inline void spm_copy_complex(spm_complex* to, const spm_complex* from, int count)
{
    memcpy(to, from, (size_t)count * sizeof *to);
}

static inline spm_rows spm_rows_take(spm_pool* pool, int n_rows, int length)
{
    // An odd number of cache lines keeps the rows in different cache sets.
    const int stride = (length + 2 * SPM_MARGIN) / 16 * 16 + 24;
    spm_complex* entries =
        spm_pool_take(pool, (size_t)n_rows * (size_t)stride, sizeof *entries);
    return (spm_rows){entries ? entries + SPM_MARGIN : NULL, stride};
}

static inline spm_complex* spm_at(spm_rows rows, int row, int time)
{
    return rows.origin + row * rows.stride + time;
}

// The same matrix, counted from another row and time.
static inline spm_rows spm_rows_from(spm_rows rows, int row, int time)
{
    return (spm_rows){spm_at(rows, row, time), rows.stride};
}

static inline void spm_rows_clear(spm_rows rows, int n_rows, spm_range range)
{
    for (int r = 0; r < n_rows; r++)
        spm_clear_complex(spm_at(rows, r, range.first), spm_length(range));
}

// a b, without the checks for infinities that C's own product makes.
static inline spm_complex spm_timesf(spm_complex a, spm_complex b)
{
    spm_complex product;
    __real__ product = __real__ a * __real__ b - __imag__ a * __imag__ b;
    __imag__ product = __real__ a * __imag__ b + __imag__ a * __real__ b;
    return product;
}

static inline void spm_rows_copy(spm_rows to, spm_rows from, int n_rows, spm_range range)
{
    for (int r = 0; r < n_rows; r++)
        spm_copy_complex(spm_at(to, r, range.first), spm_at(from, r, range.first),
                         spm_length(range));
}

// y += gain x
static inline void spm_add_scaled(const spm_kernels* kernels, spm_complex gain,
                                  const spm_complex* x, int n, spm_complex* y)
{
    kernels->weighted_sum(x, 0, &gain, 1, n, true, y);
}

// y = gain x
static inline void spm_scale(const spm_kernels* kernels, spm_complex gain,
                             const spm_complex* x, int n, spm_complex* y)
{
    kernels->weighted_sum(x, 0, &gain, 1, n, false, y);
}

// The sum of a[i] conj(b[i]).
static inline spm_complex spm_dot(const spm_kernels* kernels, const spm_complex* a,
                                  const spm_complex* b, int n)
{
    spm_complex sum = 0;
    kernels->inner_products(a, b, 0, 1, n, &sum);
    return sum;
}

// The same over a range of several rows.
static inline double complex spm_rows_dot(const spm_kernels* kernels, spm_rows a,
                                          spm_rows b, int n_rows, spm_range range)
{
    double complex sum = 0;
    for (int r = 0; r < n_rows; r++)
        sum += spm_dot(kernels, spm_at(a, r, range.first), spm_at(b, r, range.first),
                       spm_length(range));
    return sum;
}

// y += gain x, over a range of several rows.
static inline void spm_rows_add(const spm_kernels* kernels, spm_complex gain, spm_rows x,
                                int n_rows, spm_range range, spm_rows y)
{
    for (int r = 0; r < n_rows; r++)
        spm_add_scaled(kernels, gain, spm_at(x, r, range.first), spm_length(range),
                       spm_at(y, r, range.first));
}

// out = gain a - b
static inline void spm_rows_subtract(const spm_kernels* kernels, spm_complex gain,
                                     spm_rows a, spm_rows b, int n_rows, spm_range range,
                                     spm_rows out)
{
    const spm_complex minus_one = -1;
    for (int r = 0; r < n_rows; r++) {
        spm_complex* to = spm_at(out, r, range.first);
        kernels->weighted_sum(spm_at(b, r, range.first), 0, &minus_one, 1,
                              spm_length(range), false, to);
        spm_add_scaled(kernels, gain, spm_at(a, r, range.first), spm_length(range), to);
    }
}

// The level that a sum of n unit exponential variables, such as squared Gaussian errors,
// passes about as rarely as a normal variable passes z (Wilson and Hilferty).
static inline double spm_gamma_quantile(double n, double z)
{
    const double root = 1 - 1 / (9 * n) + z / (3 * sqrt(n));
    return n * root * root * root;
}
