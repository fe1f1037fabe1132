// SPDX-License-Identifier: GPL-3.0-or-later
// The rule for labels of one length, where no label waits for the end of the one before.
#include "common/numbers.h"
#include "mapping/bits.h"
#include "mapping/rule.h"

static uint64_t scrambling(spm_cursor cursor)
{
    return cursor.scramble ? spm_scrambler_word(cursor.position, 0) : 0;
}

static size_t map(const spm_rule* rule, spm_cursor* cursor, const uint8_t* bits,
                  size_t n_bits, size_t enough, int32_t* indices)
{
    const size_t length = rule->max_bits;
    const size_t n =
        spm_min(spm_ceil_div(spm_min(enough, n_bits), length), n_bits / length);
    spm_cursor at = *cursor;
    for (size_t i = 0; i < n; i++, at.position++, bits += length) {
        uint64_t label = (uint64_t)spm_pack8(bits) << 56;
        for (size_t done = 8; done < length; done += 8)
            label |= (uint64_t)spm_pack8(bits + done) << (56 - done);
        indices[i] = (int32_t)((label ^ scrambling(at)) >> (64 - length));
    }
    *cursor = at;
    return n * length;
}

static void unmap_all(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                      size_t n, uint8_t* bits)
{
    const size_t length = rule->max_bits;
    for (size_t i = 0; i < n; i++, cursor.position++, bits += length) {
        const uint64_t label = (uint64_t)indices[i] << (64 - length) ^ scrambling(cursor);
        for (size_t done = 0; done < length; done += 8) {
            const uint64_t bytes = spm_spread8((uint8_t)(label >> (56 - done)));
            memcpy(bits + done, &bytes, sizeof bytes);
        }
    }
}

static size_t unmap(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                    uint8_t* bits, bool* possible)
{
    (void)possible; // every index has a label
    unmap_all(rule, cursor, indices, 1, bits);
    return rule->max_bits;
}

void spm_binary_rule(spm_rule* rule, size_t n_bits)
{
    *rule =
        (spm_rule){(size_t)1 << n_bits,     1, n_bits, n_bits, .map = map, .unmap = unmap,
                   .unmap_fixed = unmap_all};
}
