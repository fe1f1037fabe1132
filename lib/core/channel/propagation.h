// SPDX-License-Identifier: GPL-3.0-or-later
// From the transmitter's samples to the receive antennas:
// y(n) = sum over paths p of H_p(n) x(n (1 + clock offset) - delay_p) + a i(n),
// where i is the interferer and a its steering vector.
#pragma once

#include "channel/delay_line.h"
#include "channel/doppler.h"
#include "channel/interferer.h"

typedef struct {
    const spm_fading* fading;
    size_t n_rx;
    size_t n_tx;
    size_t n_paths;
    spm_delay_line line; // of the transmitted samples
    int64_t* delays;     // [n_paths][n_tx], in ticks
    int64_t onset;       // ticks after which a new draw takes over
    spm_complex* taps;   // [n_paths][n_rx][n_tx]
    spm_complex* scratch;
    spm_rng fades;
    uint64_t turn;
    spm_doppler doppler; // its `hold` is 0 if nothing moves
    size_t held;         // samples for which the moving taps still hold
    spm_interferer interferer;
} spm_propagation;

// Check the pool afterwards, and then draw.
void spm_propagation_init(spm_propagation* self, const spm_fading* fading,
                          const spm_radio_channel_config* config,
                          const spm_kernels* kernels, spm_pool* pool);

void spm_propagation_draw(spm_propagation* self);

// The sum of the taps, [n_rx][n_tx].
void spm_propagation_response(const spm_propagation* self, spm_complex* h);

// Appends up to n of the samples that `line` has ready to the n_rx streams of `antennas`,
// which must have the room.
void spm_propagation_run(spm_propagation* self, size_t n, spm_delay_line* antennas);
