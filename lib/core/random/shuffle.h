// SPDX-License-Identifier: GPL-3.0-or-later
// Passes through a set, each in a random order of its own, with no memory.
#pragma once

#include "common/numbers.h"
#include "mapping/bits.h"

// Which of n items is drawn as number `draw`. A Feistel network permutes the next power
// of four, and is applied again until the result is below n. A last rotation makes every
// item equally likely at every place.
static inline size_t spm_shuffle(uint64_t draw, size_t n, uint64_t seed)
{
    const uint64_t key = spm_scrambler_word(spm_scrambler_word(seed, 0) + draw / n, 0);
    const size_t half = (spm_bit_width(n - 1) + 1) / 2;
    const uint64_t mask = ((uint64_t)1 << half) - 1;
    uint64_t item = draw % n;
    do {
        for (size_t round = 0; round < 4; round++)
            item = (item & mask) << half |
                   (item >> half ^
                    (spm_scrambler_word(key + (item & mask), round + 1) & mask));
    } while (item >= n);
    return (size_t)((item + key % n) % n);
}
