// SPDX-License-Identifier: GPL-3.0-or-later
// A whole frame of bits as codeword indices, under any rule or code. The receiver
// knows the frame's length from elsewhere, so there is no idle symbol.
#pragma once

#include "codec/fec_layout.h"

// Bytes that a buffer for a frame of n_bits needs. Those after the frame fill its last
// label.
static inline size_t spm_frame_room(const spm_scheme* scheme, size_t n_bits)
{
    return n_bits + scheme->rule.max_bits + SPM_RULE_SLACK;
}

// Symbols at the end of each frame that carry no bits.
static inline size_t spm_frame_tail(const spm_scheme* scheme)
{
    return scheme->trellis ? scheme->trellis->info.tail : 0;
}

size_t spm_frame_max_symbols(const spm_scheme* scheme, size_t n_bits);

// For random bits, to within a label.
double spm_frame_mean_symbols(const spm_scheme* scheme, size_t n_bits);

// Whether a frame of n_bits can take n_symbols, as far as its sizes tell.
bool spm_frame_fits(const spm_scheme* scheme, size_t n_bits, size_t n_symbols);

// Under fec, the layout of the longest frame of n_bits.
spm_fec_layout spm_frame_longest(const spm_scheme* scheme, size_t n_bits);

// Bytes of scratch for mapping a frame of up to n_bits.
size_t spm_frame_scratch(const spm_scheme* scheme, size_t n_bits);

// Returns the number of symbols, and sets *carried to the bits in them, filling included.
// `position` is that of the first symbol, for scrambling.
size_t spm_frame_map(const spm_scheme* scheme, uint64_t position, const uint8_t* bits,
                     size_t n_bits, uint8_t* scratch, int32_t* indices, size_t* carried);

// The way back, through the rule alone. Bits that the symbols do not reach are 0.
// Returns whether they could be a frame of that length: the paper's length check.
bool spm_frame_unmap(const spm_scheme* scheme, uint64_t position, const int32_t* indices,
                     size_t n_symbols, uint8_t* bits, size_t n_bits);
