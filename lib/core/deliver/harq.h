// SPDX-License-Identifier: GPL-3.0-or-later
// The soft buffers of hybrid ARQ: what has been heard of each packet that failed.
#pragma once

#include "deliver/payload_decoder.h"
#include "deliver/result.h"

// The receiver has no clock, and a simulated stream has no samples between its bursts. So
// an age is taken in two ways.
typedef struct {
    double symbols; // since the stream's start
    uint64_t bursts;
} spm_moment;

typedef struct {
    spm_header header;
    size_t copies; // 0 if it is free
    spm_moment last_copy;
    spm_combiner heard;
} spm_soft_buffer;

typedef struct {
    spm_pool pool;
    size_t n_buffers;
    // The last is for ARQ's notices, so that none takes the place of a packet.
    spm_soft_buffer* buffers;
    spm_combiner reweighed;
    spm_packet packet;
} spm_harq;

// A combiner with room for a payload of up to n_bits.
void spm_copy_init(spm_combiner* copy, const spm_scheme* scheme, size_t n_bits,
                   spm_pool* pool);

spm_harq* spm_harq_create(const spm_scheme* scheme, size_t packets, spm_error* error);
void spm_harq_destroy(spm_harq* self);

// Adds a failed burst's copy to the earlier ones with its header, and sets their number.
// A new packet takes the buffer that has waited longest. Returns the packet if the copies
// together give it.
const uint8_t* spm_harq_combine(spm_harq* self, const spm_result* failed, spm_moment now,
                                size_t* copies);

// Drops the copies of a packet that has been delivered.
void spm_harq_forget(spm_harq* self, const spm_header* header);
