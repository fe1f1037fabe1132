// SPDX-License-Identifier: GPL-3.0-or-later
// The state machine of a generator matrix.
//
// A state holds the shift register of each input, row 0 in its top bits. A register has
// its newest bit at the bottom.
#pragma once

#include "common/pool.h"
#include "trellis/generator.h"

typedef struct {
    spm_trellis_info info;
    uint8_t degrees[SPM_MAX_TRELLIS_INPUTS];
    uint8_t shifts[SPM_MAX_TRELLIS_INPUTS]; // of each register within the state
} spm_trellis;

// Fills in the tables, which have states << k entries, but not info.code.
void spm_trellis_init(spm_trellis* trellis, const spm_generator* g, uint16_t* next,
                      uint16_t* output);

// Whether the trellis has a loop that sends only codeword 0, besides that of state 0 with
// zero input.
bool spm_trellis_is_catastrophic(const spm_trellis_info* trellis);

// Puts a code on a finished scheme. Returns it, or destroys it and returns NULL.
spm_scheme* spm_scheme_add_trellis(spm_scheme* scheme, const char* code,
                                   spm_error* error);
