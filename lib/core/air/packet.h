// SPDX-License-Identifier: GPL-3.0-or-later
// A packet's bytes as the bits of a payload: with a CRC, and scrambled.
#pragma once

#include "air/header.h"
#include "scheme/scheme.h"

enum {
    SPM_CRC_BYTES = 4,
    SPM_MAX_PAYLOAD_BITS = 8 * (SPM_MAX_PACKET_BYTES + SPM_CRC_BYTES),
};

static inline size_t spm_payload_bits(const spm_header* header)
{
    return 8 * (header->length + SPM_CRC_BYTES);
}

// The most codewords in a framer's burst.
static inline size_t spm_max_framed(const spm_scheme* scheme)
{
    return SPM_MAX_FRAMED_SYMBOLS / scheme->info.tau - scheme->info.differential;
}

// Whether a payload of this scheme can have the header's sizes.
bool spm_payload_fits(const spm_scheme* scheme, const spm_header* header);

// The position of the payload's first codeword, for the scheme's own scrambling.
static inline uint64_t spm_payload_position(const spm_header* header)
{
    return (uint64_t)header->sequence << 20;
}

// Appends the CRC to a packet, scrambles both, and writes them as bits.
void spm_packet_to_bits(const spm_header* header, const uint8_t* data, uint8_t* bits);

// The way back; data needs room for the CRC too. Returns whether that holds.
bool spm_packet_from_bits(const spm_header* header, const uint8_t* bits, uint8_t* data);
