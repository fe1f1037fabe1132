// SPDX-License-Identifier: GPL-3.0-or-later
// A generator matrix G(D), and its text form.
#pragma once

#include <spatialmod/trellis.h>

enum { SPM_MAX_TRELLIS_OUTPUTS = 16, SPM_MAX_MEMORY = 8, SPM_CODE_LENGTH = 2048 };

typedef struct {
    size_t k;
    size_t n;
    // Bit d of an entry is its coefficient of D^d.
    uint16_t entries[SPM_MAX_TRELLIS_INPUTS][SPM_MAX_TRELLIS_OUTPUTS];
} spm_generator;

// Reads either notation of trellis.h, and checks the limits.
bool spm_generator_parse(spm_generator* g, const char* text, spm_error* error);

// Writes it as polynomials, into SPM_CODE_LENGTH bytes.
void spm_generator_format(const spm_generator* g, char* text);

// The highest power of D in a row: the length of that input's shift register.
size_t spm_generator_degree(const spm_generator* g, size_t row);
