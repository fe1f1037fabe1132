// SPDX-License-Identifier: GPL-3.0-or-later
// From blocks of y = H x + n to a checked packet, under one scheme.
#pragma once

#include <spatialmod/detect.h>

#include "modem/format.h"
#include "scheme/scheme.h"

typedef struct {
    spm_pool pool;
    const spm_scheme* scheme;
    uint16_t fingerprint;
    size_t n_rx;
    spm_detector* detector;
    spm_viterbi* viterbi; // or NULL
    int32_t* indices;
    size_t n_indices;
    uint8_t* bits;
    size_t n_bits;
    uint8_t data[SPM_MAX_PACKET_BYTES + SPM_CRC_BYTES];
} spm_payload;

spm_payload* spm_payload_create(const spm_scheme* scheme, size_t n_rx, spm_error* error);
void spm_payload_destroy(spm_payload* payload);

// Whether a payload of this scheme can have the header's sizes.
bool spm_payload_fits(const spm_payload* payload, const spm_header* header);

// Takes the next n codewords from y, which is [n_rx][n * tau]. Returns the likeliest
// index of each, taken alone.
const int32_t* spm_payload_add(spm_payload* payload, const spm_complex* h,
                               double noise_var, const spm_complex* y, size_t n);

// Returns the packet, or NULL if its CRC fails, and is ready for the next.
const uint8_t* spm_payload_finish(spm_payload* payload, const spm_header* header);
