// SPDX-License-Identifier: GPL-3.0-or-later
// The receiving half of a scheme's fec, for one frame at a time.
//
// While any block fails its checks, the decoder's extrinsic information goes back to the
// demapper as priors, and decoding goes on from better levels (BICM-ID).
#pragma once

#include "codec/frame_demapper.h"
#include "ldpc/beliefs.h"

typedef struct {
    spm_beliefs beliefs;
    int8_t channel[SPM_LDPC_MAX_BITS]; // the levels that are in the posteriors
    uint32_t places[SPM_LDPC_MAX_BITS];
    size_t failures; // checks
} spm_fec_block;

typedef struct {
    spm_frame_demapper demapper; // add the observations to its record
    size_t max_source;
    spm_fec_layout layout; // of the last frame that was decoded
    spm_fec_block* blocks;
    bool decoded;
    bool priors_are_stale;
    double unsatisfied; // the share of the checks
    uint8_t* sent;      // scratch, with a byte for each place
} spm_fec_decoder;

bool spm_fec_decoder_init(spm_fec_decoder* self, const spm_scheme* scheme,
                          const spm_fec_layout* longest, size_t n_rows, bool in_batches,
                          spm_detector_choice choice, spm_pool* pool, spm_error* error);

// Decodes the record's first n_symbols, as a frame of n_bits. Returns false if no frame
// has those sizes. Or it decodes `llrs`, [n_symbols][label bits], if those are given:
// nothing then goes back to a demapper.
bool spm_fec_decode(spm_fec_decoder* self, size_t n_bits, size_t n_symbols,
                    const float* llrs);

// After that, one of these gives the source. The second, for reverse concatenation,
// writes layout.n_data indices, and returns whether each label was a codeword's.
void spm_fec_read_bits(const spm_fec_decoder* self, uint8_t* bits);
bool spm_fec_read_data(const spm_fec_decoder* self, int32_t* indices);

// As spm_decoder_expect().
void spm_fec_expect(spm_fec_decoder* self, size_t first, size_t n, spm_complex* const* x);
