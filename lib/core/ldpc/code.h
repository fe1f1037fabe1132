// SPDX-License-Identifier: GPL-3.0-or-later
// The quasi-cyclic LDPC codes of IEEE 802.11n: four rates at three lengths.
//
// A parity-check matrix is made of z x z blocks, 24 to a row. A block is zero, or an
// edge: its check r involves bit (r + shift) mod z of its column. Information bits come
// first.
#pragma once

#include <spatialmod/base.h>

enum {
    SPM_LDPC_RATES = 4,
    SPM_LDPC_LENGTHS = 3,
    SPM_LDPC_COLUMNS = 24,
    SPM_LDPC_MAX_LAYERS = 12,
    SPM_LDPC_MAX_EDGES = 88,
    SPM_LDPC_MIN_Z = 27, // the others are twice and three times this
    SPM_LDPC_MAX_Z = SPM_LDPC_LENGTHS * SPM_LDPC_MIN_Z,
    SPM_LDPC_MAX_BITS = SPM_LDPC_COLUMNS * SPM_LDPC_MAX_Z,
};

typedef struct {
    uint8_t column;
    uint8_t shift;
} spm_edge;

typedef struct spm_ldpc_code {
    size_t z;
    size_t n;        // bits in a codeword
    size_t k;        // information bits
    size_t n_layers; // rows of blocks
    uint8_t first_edge[SPM_LDPC_MAX_LAYERS + 1];
    spm_edge edges[SPM_LDPC_MAX_EDGES];
} spm_ldpc_code;

// The number of a rate such as "1/2", or SPM_LDPC_RATES if there is none of that name.
size_t spm_ldpc_find_rate(const char* name);

// `rate` and `length` count from 0, from the lowest.
void spm_ldpc_code_init(spm_ldpc_code* code, size_t rate, size_t length);

// Completes a codeword of n bytes, whose first k are its information bits.
void spm_ldpc_add_parity(const spm_ldpc_code* code, uint8_t* word);
