// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/packet.h"

#include "air/bytes.h"
#include "codec/frame.h"

bool spm_payload_fits(const spm_scheme* scheme, const spm_header* header)
{
    if (header->framed)
        return header->codewords > 0 && header->idles <= header->codewords &&
               header->codewords <= spm_max_framed(scheme);
    return header->length <= SPM_MAX_PACKET_BYTES &&
           spm_frame_fits(scheme, spm_payload_bits(header), header->codewords);
}

// It covers what the header says of the packet, so that a wrong header delivers nothing.
static uLong packet_crc(const spm_header* header, const uint8_t* data)
{
    const uLong start = spm_crc_number(0, header->length << 16 | header->sequence);
    return header->length ? crc32(start, data, (uInt)header->length) : start;
}

static uint8_t scrambling_byte(const spm_header* header, size_t i)
{
    return (uint8_t)(spm_scrambler_word(spm_payload_position(header) + i, 1) >> 56);
}

void spm_packet_to_bits(const spm_header* header, const uint8_t* data, uint8_t* bits)
{
    uint8_t crc[SPM_CRC_BYTES];
    spm_put_number(crc, sizeof crc, packet_crc(header, data));
    for (size_t i = 0; i < header->length + sizeof crc; i++) {
        const uint8_t byte = i < header->length ? data[i] : crc[i - header->length];
        spm_spread_byte(byte ^ scrambling_byte(header, i), bits + 8 * i);
    }
}

bool spm_packet_from_bits(const spm_header* header, const uint8_t* bits, uint8_t* data)
{
    for (size_t i = 0; i < header->length + SPM_CRC_BYTES; i++)
        data[i] = (uint8_t)spm_pack8(bits + 8 * i) ^ scrambling_byte(header, i);
    return spm_get_number(data + header->length, SPM_CRC_BYTES) ==
           packet_crc(header, data);
}
