// SPDX-License-Identifier: GPL-3.0-or-later
// What the work on one burst gives. It points into the job that made it.
#pragma once

#include "air/header.h"
#include "codec/combiner.h"

typedef struct {
    spm_burst burst; // as far as this burst alone tells
    const spm_header* header;
    int n_symbols;    // the least that the burst has
    uint64_t heard;   // a bit for each antenna that had it
    bool undisturbed; // it met no interference, and at most twice the noise of its
                      // training
    const spm_complex* whitened_h; // [n_rx][n_tx], or NULL without the scheme's pilots
    const spm_combiner* copy;      // the payload's observations, or NULL
    spm_decoder* decoder;          // for those, and free to use
} spm_result;
