// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/bch.h"

#include "common/numbers.h"

enum { MIN_DEGREE = 3, MAX_DEGREE = 8 };

// A primitive polynomial for GF(2^m), from m = MIN_DEGREE on.
static const unsigned PRIMITIVE[] = {0xB, 0x13, 0x25, 0x43, 0x89, 0x11D};

// A cyclic code that is shortened to `length`.
typedef struct {
    size_t length;
    size_t degree;
    uint64_t generator; // g(x), if the degree fits
} cyclic;

static unsigned multiply(unsigned a, unsigned b, size_t m)
{
    unsigned product = 0;
    for (; b; b >>= 1) {
        product ^= b & 1 ? a : 0;
        a = a << 1 ^ (a >> (m - 1) ? PRIMITIVE[m - MIN_DEGREE] : 0);
    }
    return product;
}

// g(x) has the roots alpha^1 to alpha^(distance - 1), and their conjugates.
static cyclic narrow_sense(size_t m, size_t n, size_t distance)
{
    const size_t period = ((size_t)1 << m) - 1;
    bool is_root[1 << MAX_DEGREE] = {0};
    for (size_t i = 1; i < distance; i++) {
        for (size_t j = i % period; !is_root[j]; j = 2 * j % period)
            is_root[j] = true;
    }
    cyclic code = {.length = spm_min(n, period)};
    unsigned g[(1 << MAX_DEGREE) + 1] = {1};
    unsigned root = 1;
    for (size_t j = 0; j < period; j++, root = multiply(root, 2, m)) {
        if (!is_root[j])
            continue;
        for (size_t i = ++code.degree + 1; i-- > 0;)
            g[i] = multiply(g[i], root, m) ^ (i ? g[i - 1] : 0);
    }
    for (size_t i = 0; i < 64; i++)
        code.generator |= (uint64_t)g[i] << i;
    return code;
}

// For an odd distance.
static cyclic largest_code(size_t n, size_t distance)
{
    cyclic best = {distance, distance - 1, UINT64_MAX >> (64 - spm_min(distance, 64))};
    for (size_t m = MIN_DEGREE; m <= MAX_DEGREE; m++) {
        const cyclic code = narrow_sense(m, n, distance);
        if (code.length + best.degree > best.length + code.degree)
            best = code;
    }
    return best;
}

size_t spm_bch_checks(size_t n, size_t d_min, uint64_t* columns)
{
    const size_t extended = d_min % 2 == 0;
    const cyclic code = largest_code(n - extended, d_min - extended);
    const size_t n_checks = n - (code.length - code.degree);
    if (n_checks >= 64 || code.degree >= 64)
        return n_checks;
    for (size_t i = 0; i < n_checks; i++)
        columns[i] = (uint64_t)1 << i;
    // The column of a message bit is x^i mod g(x), and the bit that makes its word even.
    uint64_t remainder = code.generator ^ (uint64_t)1 << code.degree;
    for (size_t i = n_checks; i < n; i++) {
        const uint64_t parity = extended && !__builtin_parityll(remainder);
        columns[i] = remainder | parity << code.degree;
        remainder <<= 1;
        remainder ^= remainder >> code.degree ? code.generator : 0;
    }
    return n_checks;
}
