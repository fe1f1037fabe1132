// SPDX-License-Identifier: GPL-3.0-or-later
// From the transmitter's samples to its antennas: each channel's own carrier, an LO that
// is pulled off its frequency as a burst begins, and the amplifiers.
#pragma once

#include "channel/delay_line.h"
#include "channel/sources.h"

typedef struct {
    size_t n_tx;
    spm_oscillator* carriers; // [n_tx]
    double settling_offset;   // radians per sample
    double decay;             // of that in a sample
    double offset;            // what is left of it
    double phase;
    size_t silence; // samples in a row
    float saturation;
} spm_transmit_chain;

// Check the pool afterwards.
void spm_transmit_chain_init(spm_transmit_chain* self, size_t n_tx,
                             const spm_radio_channel_config* config, spm_pool* pool);

// Changes the n samples at the tail of each of the line's streams.
void spm_transmit_chain_run(spm_transmit_chain* self, spm_delay_line* line, size_t n);
