// SPDX-License-Identifier: GPL-3.0-or-later
// Small arithmetic helpers.
#pragma once

#include <spatialmod/base.h>

#include <complex.h>
#include <math.h>

static inline size_t spm_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t spm_max(size_t a, size_t b)
{
    return a > b ? a : b;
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

// e^(j angle)
static inline spm_complex spm_phasor(double angle)
{
    return (float)cos(angle) + I * (float)sin(angle);
}
