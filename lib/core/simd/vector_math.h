// SPDX-License-Identifier: GPL-3.0-or-later
// Functions over vectors. They use no fused operations, so every path rounds alike.
#pragma once

#include "simd/vector.h"

// -ln(u) for u > 0. With u = 2^e m, m within sqrt(2) of 1, and s = (m - 1) / (m + 1),
// ln m is 2 atanh(s).
SPM_INLINE vec minus_log(vec u)
{
    const int32_t sqrt_half = 0x3F3504F3;
    const ivec shifted = (ivec)((uvec)u - sqrt_half); // unused lanes may be negative
    const vec e = __builtin_convertvector(shifted >> 23, vec);
    const vec m = (vec)((shifted & 0x7FFFFF) + sqrt_half);
    const vec s = (m - 1) / (m + 1);
    const vec q = s * s;
    return e * -0.69314718F - s * (2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7))));
}

// e^-x for x >= 0, to about 2e-7; it levels off at e^-40.
SPM_INLINE vec exp_minus(vec x)
{
    // Adding 1.5 * 2^23 leaves the nearest whole number in the low bits.
    const vec twos = vec_min(x, vec_all(40)) * -1.44269504F;
    const vec rounded = twos + 0x1.8p23F;
    const vec f = (twos - (rounded - 0x1.8p23F)) * 0.69314718F;
    const vec rest =
        1 +
        f * (1 + f * (1.F / 2 + f * (1.F / 6 + f * (1.F / 24 +
                                                    f * (1.F / 120 + f * (1.F / 720))))));
    return (vec)((uvec)rest + ((uvec)rounded << 23));
}

// The same to about 1e-3, which is enough for LLRs that become bytes.
SPM_INLINE vec rough_exp_minus(vec x)
{
    const vec twos = vec_min(x, vec_all(40)) * -1.44269504F;
    const vec rounded = twos + 0x1.8p23F;
    const vec f = twos - (rounded - 0x1.8p23F);
    const vec rest =
        vec_fma(f * f, vec_fma(f, vec_all(0.05550411F), vec_all(0.24022651F)),
                vec_fma(f, vec_all(0.69314718F), vec_all(1)));
    return (vec)((uvec)rest + ((uvec)rounded << 23));
}

// The metric of "a or b": -ln(e^-a + e^-b), or in the max-log form the lesser.
SPM_INLINE vec either(vec a, vec b, bool exact)
{
    const vec least = vec_min(a, b);
    if (!exact)
        return least;
    return least + minus_log(1 + exp_minus(vec_abs(a - b)));
}
