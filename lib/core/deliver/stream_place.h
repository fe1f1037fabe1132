// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a framer's stream from burst to burst, and says what is missing between them.
#pragma once

#include "air/header.h"
#include "common/pool.h"

enum {
    // Codewords. A longer gap is not filled, since that would hold up a live receiver:
    // this many take the detectors a fraction of a second.
    SPM_MAX_GAP = 1 << 24,
    SPM_MAX_LOST = 1 << 16, // segments in a gap: one for each sequence number
};

typedef struct {
    // What the next burst will have, if none is lost.
    uint64_t position;
    uint32_t idles_before;
    uint16_t sequence;
    spm_segment* lost; // [SPM_MAX_LOST]
} spm_stream_place;

void spm_stream_place_init(spm_stream_place* self, spm_pool* pool);

// By how many codewords a burst lies past the expected place; below 0 if before it.
int64_t spm_stream_offset(const spm_stream_place* self, const spm_header* header);

// Moves on past a framed burst, and sets its place in `observed`. No burst has more than
// `most` codewords.
void spm_stream_place_take(spm_stream_place* self, const spm_header* header, size_t most,
                           spm_observed* observed);
