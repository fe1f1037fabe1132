// SPDX-License-Identifier: GPL-3.0-or-later
// The simulator's source of observations: flat fading and white noise, with the timing
// known and H known but for csi_error and doppler.
#pragma once

#include <spatialmod/simulate.h>

#include "codec/combiner.h"
#include "random/rng.h"
#include "simulate/drawn.h"

// Asked between the pieces of a batch, since one long frame can take minutes. Once it has
// said yes, it must go on saying so.
typedef struct {
    bool (*cancelled)(void* context);
    void* context;
} spm_cancellation;

// A run is frames that share their random streams. A batch is one run, or for a user's
// detector as many as make a call worth its cost.
typedef struct {
    size_t n_runs;
    size_t n_frames;  // in a run
    size_t n_symbols; // the most in a run, in whole SIMD batches
} spm_batch_plan;

typedef struct {
    spm_pool pool;
    spm_cancellation cancellation;
    const spm_simulation* simulation;
    const spm_kernels* kernels;
    const spm_scheme* scheme; // the simulation's, or `adapted`
    spm_scheme* adapted;
    size_t n_rx;
    spm_batch_plan plan;
    spm_detector_choice choice;
    // Under joint ARQ every frame is sent twice. Decoder i hears copies 0 to i.
    size_t n_copies;
    spm_channel* channels[2];
    spm_drawn drawn[2];
    spm_decoder* decoders[2];
    spm_combiner combiner;
    spm_rng errors; // of the channel estimates
    bool faded;     // the next frame's channels are drawn already
    spm_complex* h; // [n_copies][n_rx][n_tx], as the receiver knows it
    float* x_batch;
    spm_complex* x[SPM_MAX_TX];
    spm_complex* y[SPM_MAX_RX];
    // For a differential scheme: a SIMD batch of channels, and of two blocks through
    // each.
    float* h_batch;
    float* y_batch;
} spm_ideal_channel;

// Borrows the simulation.
spm_ideal_channel* spm_ideal_channel_create(const spm_simulation* simulation,
                                            spm_batch_plan plan,
                                            spm_cancellation cancellation,
                                            spm_error* error);
void spm_ideal_channel_destroy(spm_ideal_channel* self);

// Begins a run, and with the first of a batch forgets the last batch. An adaptive scheme
// gets the codebook for the first frame's channel.
bool spm_ideal_channel_begin(spm_ideal_channel* self, uint64_t run, spm_error* error);

// Sends the run's frames, whose codewords are in `sent`, to the decoders. If it is
// cancelled, they are left in mid-frame. Returns the codeword at which the next run
// begins.
size_t spm_ideal_channel_send(spm_ideal_channel* self, const int32_t* sent,
                              const spm_frame* frames);

// Ends a batch. Fails if one of the user's functions has.
bool spm_ideal_channel_finish(spm_ideal_channel* self, spm_error* error);

// The group of the given matrix that a run's codeword or frame number i has met.
size_t spm_ideal_channel_group(const spm_ideal_channel* self, uint64_t run, size_t i);

static inline bool spm_ideal_channel_cancelled(const spm_ideal_channel* self)
{
    return self->cancellation.cancelled(self->cancellation.context);
}
