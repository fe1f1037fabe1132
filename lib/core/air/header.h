// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's header: its fields, their bits, and the BPSK symbols that carry those.
//
// It is sent in blocks, each with a CRC and a terminated code of its own. A packet's
// header has one. A framer's has a second, with the burst's place in its stream.
#pragma once

#include <spatialmod/modem.h>
#include <spatialmod/trellis.h>

enum {
    SPM_MAX_HEADER_BLOCKS = 2,
    SPM_POSITION_BITS = 35,
    SPM_IDLE_COUNT_BITS = 20,
};

typedef struct {
    unsigned version;
    uint16_t sequence;
    uint16_t fingerprint;
    size_t codewords; // in the payload
    size_t length;    // bytes in the packet
    // The rest is for a framer's burst, whose payload is symbols and no packet.
    bool framed;
    uint64_t position;     // codewords before it, modulo 2^SPM_POSITION_BITS
    uint32_t idles_before; // idle symbols among those, modulo 2^SPM_IDLE_COUNT_BITS
    size_t idles;          // among its own
    bool starts_frame;     // the codeword before it was an idle symbol
    spm_padding padding;
} spm_header;

static inline int spm_header_blocks(const spm_header* header)
{
    return header->framed ? 2 : 1;
}

static inline bool spm_same_header(const spm_header* a, const spm_header* b)
{
    return a->sequence == b->sequence && a->length == b->length &&
           a->codewords == b->codewords && a->fingerprint == b->fingerprint &&
           a->framed == b->framed && a->position == b->position;
}

typedef struct {
    unsigned version;
    const char* code; // of rate 1/2
    // Writes a block's bits, which with the code's tail fill it.
    void (*write)(const spm_header* header, int block, uint8_t* bits);
    // Sets the fields of a block, and the first clears the rest. Returns whether its CRC
    // holds.
    bool (*read)(spm_header* header, int block, const uint8_t* bits);
} spm_header_codec;

extern const spm_header_codec spm_header_version_1;

// The header's code, as pairs of BPSK symbols under a trellis.
spm_scheme* spm_header_scheme(const spm_header_codec* codec, spm_error* error);

// Encodes the bits of a block of n symbols, and writes the sign of each.
void spm_header_signs(const spm_scheme* header_scheme, const uint8_t* bits, int n,
                      float* signs);
