// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors and the frame codec for the payloads of one codebook, and the check of a
// packet's CRC. It serves one burst at a time.
#pragma once

#include "air/packet.h"
#include "codec/decoder.h"
#include "detect/sequence.h"

typedef struct {
    spm_pool pool;
    const spm_scheme* scheme;
    spm_decoder* direct;  // for observations with a row for each receive antenna
    spm_decoder* reduced; // for those with spm_reduced_rows()
    spm_sequence_detector* sequence_detector;
    spm_detector* flat_detector; // for decisions that the frame codec is not to see
} spm_payload_decoder;

spm_payload_decoder* spm_payload_decoder_create(const spm_scheme* scheme, size_t n_rx,
                                                spm_error* error);
void spm_payload_decoder_destroy(spm_payload_decoder* self);

typedef struct {
    uint8_t bytes[SPM_MAX_PACKET_BYTES + SPM_CRC_BYTES];
} spm_packet;

// Ends the payload that a decoder has been given since a reset, and writes the packet as
// it was decided. Returns whether its CRC holds.
bool spm_decode_packet(spm_decoder* decoder, const spm_header* header,
                       spm_packet* packet);
