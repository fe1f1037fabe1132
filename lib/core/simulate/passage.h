// SPDX-License-Identifier: GPL-3.0-or-later
// The part of a simulated link from codeword indices to decisions.
#pragma once

#include <spatialmod/simulate.h>

#include "detect/detector.h"
#include "random/rng.h"

typedef struct {
    spm_pool pool;
    const spm_simulation* simulation;
    const spm_scheme* scheme; // the simulation's, or `adapted`
    spm_scheme* adapted;
    size_t n_rx;
    // Under joint ARQ every frame is sent twice. Detector i hears copies 0 to i, as more
    // antennas.
    size_t n_copies;
    spm_channel* channels[2];
    spm_detector* detectors[2];
    int32_t* detected[2];
    spm_viterbi* viterbi; // takes the detectors' place under a trellis
    uint8_t* decoded;
    size_t n_decoded;
    spm_rng errors; // of the channel estimates
    bool faded;     // the next run's channels are drawn already
    spm_complex* h; // [n_copies * n_rx][n_tx], as the receiver knows it
    float* x_sheet;
    spm_complex* x[SPM_MAX_TX];
    spm_complex* y[SPM_MAX_RX];
} spm_passage;

// Borrows the simulation. A batch has up to so many symbols.
spm_passage* spm_passage_create(const spm_simulation* simulation, size_t most_symbols,
                                spm_error* error);
void spm_passage_destroy(spm_passage* self);

// Begins a batch. An adaptive scheme gets the codebook for the first frame's channel.
// Returns false if memory ran out.
bool spm_passage_begin(spm_passage* self, uint64_t batch);

// Sends symbols first .. end - 1, under one channel or under one each.
void spm_passage_send(spm_passage* self, const int32_t* sent, size_t first, size_t end);
