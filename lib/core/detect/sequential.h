// SPDX-License-Identifier: GPL-3.0-or-later
// Cavarec and Bengtsson's sequential detector: first the antenna whose column is most
// nearly parallel to what was received, and then the likeliest of that antenna's
// codewords.
#pragma once

#include "scheme/scheme.h"

typedef struct {
    const spm_scheme* scheme;
    size_t n_rx;
    size_t first[SPM_MAX_TX + 1];
    int32_t* codewords; // those of antenna t, from first[t]
    spm_complex* h;     // [n_rx][n_tx]
    spm_complex* y;     // [n_rx][tau]
} spm_sequential;

// NULL if memory ran out.
spm_sequential* spm_sequential_create(const spm_scheme* scheme, size_t n_rx,
                                      spm_pool* pool);

// Detects the codeword in y, under h.
int32_t spm_sequential_detect(const spm_sequential* self);
