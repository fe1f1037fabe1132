// SPDX-License-Identifier: GPL-3.0-or-later
// The codebooks that a burst may have, each with a decoder for every job.
//
// Under an adaptive scheme a burst's fingerprint says which it is, so the two ends cannot
// differ unnoticed. The receiver repeats its feedback until a burst arrives under the
// proposed codebook, and keeps the last few in case feedback is late.
#pragma once

#include "deliver/payload_decoder.h"

enum {
    SPM_CODEBOOKS = 8,
    // Enough that the other threads have work while the caller's is busy with a job.
    SPM_JOBS_PER_THREAD = 3,
    SPM_MAX_JOBS = SPM_JOBS_PER_THREAD * SPM_MAX_THREADS,
};

typedef struct {
    spm_scheme* owned; // its scheme, unless that is the receiver's own
    uint16_t fingerprint;
    uint64_t last_use;
    spm_payload_decoder* decoders[SPM_MAX_JOBS];
} spm_codebook;

typedef struct {
    const spm_scheme* scheme;
    size_t n_rx;
    size_t n_jobs;
    bool adapts;
    spm_codebook for_packets[SPM_CODEBOOKS]; // the first is the scheme's own, and stays
    // What a framer sends: the codewords under no code, without and with the idle symbol.
    spm_codebook for_symbols[2];
    uint64_t bursts;
    // The latest proposal.
    uint8_t* feedback;
    size_t feedback_length;
    spm_complex* h;
    uint16_t proposed;
    uint64_t proposed_at;
} spm_codebooks;

// A receiver that observes reads a framer's bursts too, and never adapts.
bool spm_codebooks_init(spm_codebooks* self, const spm_scheme* scheme, size_t n_rx,
                        size_t n_jobs, bool observes, spm_pool* pool, spm_error* error);
void spm_codebooks_free(spm_codebooks* self);

// A job's decoder for a burst, or NULL.
spm_payload_decoder* spm_codebooks_find(spm_codebooks* self, const spm_header* header,
                                        size_t job);

// Takes in the channel of a burst. Returns whether there is feedback to send. It may
// destroy any decoder that was found before.
bool spm_codebooks_propose(spm_codebooks* self, uint16_t fingerprint,
                           const spm_complex* h);
