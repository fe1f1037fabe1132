// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * From a detector's verdict on a burst's observations (modem.h) to its packet.
 */
#pragma once

#include <spatialmod/scheme.h>

/** What the receiver has read from a packet's header, and what a detector made of the
 * rest. */
typedef struct {
    size_t length;          /**< of the packet, in bytes */
    uint16_t sequence;      /**< from the header */
    size_t n;               /**< codewords in the payload */
    const int32_t* indices; /**< [n], without fec */
    const float* llrs;      /**< [n][label bits] of ln P(1) / P(0), under fec */
} spm_detected_packet;

/**
 * Decodes a packet. Under fec, nothing goes back to the detector.
 *
 * @param scheme without a trellis, and under fec with labels of one length
 * @param detected the payload
 * @param data receives [length], right or wrong
 * @param intact receives whether its CRC holds
 */
SPM_API spm_status spm_decode_detected(const spm_scheme* scheme,
                                       const spm_detected_packet* detected, uint8_t* data,
                                       bool* intact, spm_error* error);
