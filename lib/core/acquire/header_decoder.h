// SPDX-License-Identifier: GPL-3.0-or-later
// From the preamble's estimate to a block of the header: a rake, soft cancellation of the
// echoes, and a Viterbi decoder.
//
// A thorough reading does not trust the estimate to hold. It whitens an interferer that
// has begun since, limits impulses, and follows a carrier that moves.
#pragma once

#include "waveform/budget.h"
#include "waveform/estimate.h"
#include "waveform/taps.h"

// Symbols after a block that it reads. Every burst has that many, in its guard at least.
enum { SPM_HEADER_ECHOES = 8 };

// Scratch space: no call depends on an earlier one.
typedef struct {
    const spm_air_format* format;
    spm_scheme* scheme;
    spm_viterbi* viterbi;
    spm_symbol_reader reader;
    spm_taps taps;
    spm_whitener late; // for interference that the preamble did not have
    spm_rows y;
    spm_rows whitened;
    spm_rows matched;
} spm_header_decoder;

bool spm_header_decoder_init(spm_header_decoder* self, const spm_front_end* front,
                             spm_pool* pool, spm_error* error);
void spm_header_decoder_free(spm_header_decoder* self);

typedef struct {
    spm_header header;
    float signs[SPM_MAX_HEADER_END]; // of the preamble's symbols and its own
    // The share of the last block's symbols that have the signs of its codeword.
    double agreement;
} spm_header_symbols;

// Adds a block to the header, which must have the earlier ones. With a budget, the
// reading is a thorough one. Returns whether the block's CRC holds, and then sets the
// error of the estimate's frequency, with the phase right at the preamble's middle.
bool spm_header_decode(spm_header_decoder* self, const spm_samples* samples,
                       const spm_estimate* estimate, int block, spm_budget* budget,
                       spm_header_symbols* decoded, double* frequency_error);
