// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/header.h"

#include "air/bytes.h"
#include "air/format.h"

enum {
    FIELD_BYTES = 9,
    BLOCK_BYTES = FIELD_BYTES + 2,
    // No packet's length has the top bit, so that marks a framer's burst.
    FRAMED = 0x8000,
    PADDING_LEADS = 0x4000,
};

_Static_assert(SPM_MAX_PADDING_BITS < (int)PADDING_LEADS, "they share 16 bits");

static void write_block(const spm_header* header, int block, uint8_t* bits)
{
    uint8_t bytes[BLOCK_BYTES];
    const uint64_t length =
        header->framed
            ? FRAMED | (header->padding.leads ? PADDING_LEADS : 0) | header->padding.bits
            : header->length;
    if (block == 0) {
        spm_put_number(
            bytes, 5, (uint64_t)header->version << 36 | length << 20 | header->codewords);
        spm_put_number(bytes + 5, 2, header->sequence);
        spm_put_number(bytes + 7, 2, header->fingerprint);
    } else {
        spm_put_number(bytes, 7,
                       (header->position << 1 | header->starts_frame)
                               << SPM_IDLE_COUNT_BITS |
                           header->idles_before % (1U << SPM_IDLE_COUNT_BITS));
        spm_put_number(bytes + 7, 2, header->idles);
    }
    spm_put_number(bytes + FIELD_BYTES, 2, crc32(0, bytes, FIELD_BYTES));
    for (size_t i = 0; i < BLOCK_BYTES; i++)
        spm_spread_byte(bytes[i], bits + 8 * i);
}

static spm_header read_first(const uint8_t* bytes)
{
    const uint64_t sizes = spm_get_number(bytes, 5);
    spm_header header = {(unsigned)(sizes >> 36), (uint16_t)spm_get_number(bytes + 5, 2),
                         (uint16_t)spm_get_number(bytes + 7, 2), sizes & 0xFFFFF,
                         .length = sizes >> 20 & 0xFFFF};
    if (header.version == SPM_AIR_VERSION && header.length & FRAMED) {
        header.framed = true;
        header.padding =
            (spm_padding){header.length % PADDING_LEADS, header.length & PADDING_LEADS};
        header.length = 0;
    }
    return header;
}

static bool read_block(spm_header* header, int block, const uint8_t* bits)
{
    uint8_t bytes[BLOCK_BYTES];
    for (size_t i = 0; i < BLOCK_BYTES; i++)
        bytes[i] = (uint8_t)spm_pack8(bits + 8 * i);
    if (block == 0) {
        *header = read_first(bytes);
    } else {
        const uint64_t place = spm_get_number(bytes, 7);
        header->position = place >> (SPM_IDLE_COUNT_BITS + 1);
        header->starts_frame = place >> SPM_IDLE_COUNT_BITS & 1;
        header->idles_before = place % (1U << SPM_IDLE_COUNT_BITS);
        header->idles = spm_get_number(bytes + 7, 2);
    }
    return spm_get_number(bytes + FIELD_BYTES, 2) ==
           (crc32(0, bytes, FIELD_BYTES) & 0xFFFF);
}

const spm_header_codec spm_header_version_1 = {SPM_AIR_VERSION, "[23,35]", write_block,
                                               read_block};

spm_scheme* spm_header_scheme(const spm_header_codec* codec, spm_error* error)
{
    static const spm_complex pairs[] = {1, 1, 1, -1, -1, 1, -1, -1};
    const spm_table table = {.size = 4, .n_tx = 1, .tau = 2, .codewords = pairs};
    spm_scheme* scheme = spm_scheme_create_from_table(&table, error);
    return scheme ? spm_scheme_add_trellis(scheme, codec->code, error) : NULL;
}

void spm_header_signs(const spm_scheme* header_scheme, const uint8_t* bits, int n,
                      float* signs)
{
    const spm_trellis_info* code = &header_scheme->trellis->info;
    const size_t n_bits = (size_t)n / 2 - code->tail;
    int32_t pairs[SPM_MAX_HEADER_BLOCK / 2];
    const size_t state = spm_trellis_encode(code, 0, bits, n_bits, pairs);
    spm_trellis_encode(code, state, NULL, code->tail, pairs + n_bits);
    for (int i = 0; i < n; i++)
        signs[i] = (float)(1 - 2 * (pairs[i / 2] >> (1 - i % 2) & 1));
}
