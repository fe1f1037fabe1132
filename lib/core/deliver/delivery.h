// SPDX-License-Identifier: GPL-3.0-or-later
// The deliver stage: from the results of bursts, in the order of their starts, to
// reports.
//
// All that one burst does to a later one happens here. It drops what is no burst of its
// own, combines failed copies, keeps a framer's stream in its place, and asks for another
// codebook.
#pragma once

#include "deliver/codebooks.h"
#include "deliver/duplicates.h"
#include "deliver/harq.h"
#include "deliver/stream_place.h"
#include "waveform/sync.h"

typedef struct {
    void (*report)(const spm_burst* burst, void* context);
    void* context;
    const spm_front_end* front;
    spm_codebooks* codebooks;
    spm_harq* harq; // or NULL
    int longest;    // burst, in symbols
    spm_recent_bursts recent;
    spm_stream_place stream;
    // Of the last burst that was reported.
    double last_start;
    int last_length;
    uint64_t last_heard;
    uint64_t n_bursts;
    uint64_t n_duplicates;
} spm_delivery;

// It leaves the callback as it is.
void spm_delivery_init(spm_delivery* self, const spm_front_end* front,
                       spm_codebooks* codebooks, int longest, spm_pool* pool);

// Calls `report` at most once.
void spm_deliver(spm_delivery* self, const spm_result* result);
