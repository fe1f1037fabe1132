// SPDX-License-Identifier: GPL-3.0-or-later
// Small arithmetic helpers.
#pragma once

#include <spatialmod/base.h>

#include <complex.h>
#include <math.h>
#include <string.h>

#ifndef CMPLX // glibc has it for GCC alone
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#endif

static inline size_t spm_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t spm_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

// For the extremes of a loop. With fmin() or fmax() there, GCC 12 for aarch64 can crash.
static inline double spm_lesser(double a, double b)
{
    return b < a ? b : a;
}

static inline double spm_greater(double a, double b)
{
    return b > a ? b : a;
}

// a / b, rounded up.
static inline size_t spm_ceil_div(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

// The number of bits that it takes to write the value.
static inline size_t spm_bit_width(uint64_t value)
{
    return value ? 64 - (size_t)__builtin_clzll(value) : 0;
}

// |z|^2
static inline double spm_norm(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

// a b, without the tests for infinity that C's product has.
static inline double complex spm_times(double complex a, double complex b)
{
    return CMPLX(creal(a) * creal(b) - cimag(a) * cimag(b),
                 creal(a) * cimag(b) + cimag(a) * creal(b));
}

// The sum of conj(a) b over n entries that lie `stride` apart.
static inline double complex spm_inner(const spm_complex* a, const spm_complex* b,
                                       size_t n, size_t stride)
{
    double real = 0;
    double imag = 0;
    for (size_t i = 0; i < n * stride; i += stride) {
        real += (double)crealf(a[i]) * crealf(b[i]) + (double)cimagf(a[i]) * cimagf(b[i]);
        imag += (double)crealf(a[i]) * cimagf(b[i]) - (double)cimagf(a[i]) * crealf(b[i]);
    }
    return real + I * imag;
}

// e^(j angle)
static inline spm_complex spm_phasor(double angle)
{
    return (float)cos(angle) + I * (float)sin(angle);
}
