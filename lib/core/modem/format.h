// SPDX-License-Identifier: GPL-3.0-or-later
// The layout of a burst, its header and its packet. docs/air-format.md describes them,
// and recordings depend on every constant here.
#pragma once

#include <spatialmod/modem.h>
#include <spatialmod/trellis.h>

#include "mapping/bits.h"

enum {
    SPM_PADDING = 16, // silent symbols at each end
    SPM_SLOTS = 4,    // symbol i of the preamble and header is on antenna i % 4 % n_tx
    SPM_PREAMBLE = 128,
    SPM_HEADER_BYTES = 11,
    SPM_HEADER_BITS = 8 * SPM_HEADER_BYTES,
    SPM_HEADER_STEPS = SPM_HEADER_BITS + 4,
    SPM_OPENING =
        SPM_PREAMBLE + 2 * SPM_HEADER_STEPS, // symbols that are alike in all schemes
    SPM_PILOT_ROUNDS = 32,                   // over the antennas that have no slot
    SPM_TURN_PERIOD = 4096,
    SPM_CRC_BYTES = 4,
    SPM_MAX_PAYLOAD_BITS = 8 * (SPM_MAX_PACKET_BYTES + SPM_CRC_BYTES),
};

typedef struct {
    unsigned version;
    size_t length; // bytes in the packet
    uint16_t sequence;
    uint16_t fingerprint;
    size_t codewords; // in the payload
} spm_header;

// Quarter turns by which symbol i of a burst is turned.
static inline unsigned spm_turn(size_t i)
{
    return (unsigned)(spm_whitening(i % SPM_TURN_PERIOD, 2) >> 62);
}

static inline size_t spm_pilot_count(size_t n_tx)
{
    return n_tx > SPM_SLOTS ? (n_tx - SPM_SLOTS) * SPM_PILOT_ROUNDS : 0;
}

static inline size_t spm_pilot_antenna(size_t n_tx, size_t pilot)
{
    return SPM_SLOTS + pilot % (n_tx - SPM_SLOTS);
}

// The magnitude of the preamble, the header and the pilots.
float spm_pilot_level(const spm_scheme* scheme);

// The header's code: BPSK pairs under a trellis.
spm_scheme* spm_header_scheme(spm_error* error);

// Writes the sign of each of the SPM_OPENING symbols, for SPM_HEADER_BITS bits.
void spm_opening_signs(const spm_scheme* header_scheme, const uint8_t* bits,
                       float* signs);

void spm_header_to_bits(const spm_header* header, uint8_t* bits);

// Returns whether the header's CRC holds.
bool spm_header_from_bits(spm_header* header, const uint8_t* bits);

static inline size_t spm_payload_bits(const spm_header* header)
{
    return 8 * (header->length + SPM_CRC_BYTES);
}

// The position of the payload's first codeword, for the scheme's own whitening.
static inline uint64_t spm_payload_position(const spm_header* header)
{
    return (uint64_t)header->sequence << 20;
}

// Appends the CRC to a packet, whitens both, and writes them as bits.
void spm_packet_to_bits(const spm_header* header, const uint8_t* data, uint8_t* bits);

// The way back; data needs room for the CRC too. Returns whether that holds.
bool spm_packet_from_bits(const spm_header* header, const uint8_t* bits, uint8_t* data);
