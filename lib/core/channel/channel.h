// SPDX-License-Identifier: GPL-3.0-or-later
// What the simulator needs of a channel, beyond its public functions.
#pragma once

#include <spatialmod/channel.h>

// Begins again with fading and noise that are independent of every other run's. Run 0 is
// what a new channel gives. A run takes the seed's streams from run *
// SPM_STREAMS_PER_RUN, and leaves the last one free.
void spm_channel_restart(spm_channel* channel, uint64_t run);

enum { SPM_STREAMS_PER_RUN = 2 * SPM_MAX_RX };

static inline uint64_t spm_spare_stream(uint64_t run)
{
    return (run + 1) * SPM_STREAMS_PER_RUN - 1;
}

// Gives matrix number `draw`, which is valid until the next call.
typedef const spm_complex* (*spm_matrix_source)(void* context, uint64_t draw);

// Takes its matrices from a source, and not from its fading model. Call it once.
bool spm_channel_set_source(spm_channel* channel, spm_matrix_source source, void* context,
                            spm_error* error);

// Given matrices then come in a seeded random order, which is new for each pass through
// them. So any run of draws is a fair sample of the set. A model stays as it is.
bool spm_channel_shuffle(spm_channel* channel, spm_error* error);

// Which of them a draw then is.
size_t spm_channel_shuffled(const spm_channel* channel, uint64_t draw);

// Sets the number of the next draw.
void spm_channel_seek(spm_channel* channel, uint64_t draw);

// From the next spm_channel_fade() on, H moves with every sample that is applied, and
// that function returns it for the first. `doppler` is in cycles per sample. Call it
// once.
bool spm_channel_set_doppler(spm_channel* channel, double doppler, spm_error* error);

// Draws a batch of matrices into h, and passes the batch x through them to y.
void spm_channel_apply_batch(spm_channel* channel, size_t tau, const float* x, float* h,
                             float* y);
