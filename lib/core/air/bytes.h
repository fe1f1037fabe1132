// SPDX-License-Identifier: GPL-3.0-or-later
// Big-endian numbers, and bytes as bits.
#pragma once

#include "mapping/bits.h"

#include <zlib.h>

static inline void spm_put_number(uint8_t* bytes, size_t n, uint64_t value)
{
    for (size_t i = 0; i < n; i++)
        bytes[i] = (uint8_t)(value >> 8 * (n - 1 - i));
}

static inline uint64_t spm_get_number(const uint8_t* bytes, size_t n)
{
    uint64_t value = 0;
    for (size_t i = 0; i < n; i++)
        value = value << 8 | bytes[i];
    return value;
}

static inline void spm_spread_byte(uint8_t byte, uint8_t* bits)
{
    const uint64_t eight = spm_spread8(byte);
    memcpy(bits, &eight, sizeof eight);
}

// Takes a number of 32 bits into a CRC-32.
static inline uLong spm_crc_number(uLong crc, uint64_t value)
{
    uint8_t bytes[4];
    spm_put_number(bytes, sizeof bytes, value);
    return crc32(crc, bytes, sizeof bytes);
}
