// SPDX-License-Identifier: GPL-3.0-or-later
// From the receive antennas to the receiver's samples, as in a direct-conversion radio:
// the cables' delays, the LNA's noise, the LO, the gain and its steps, the imbalance and
// DC offset of the I and Q branches, and the ADC's levels and full scale.
#pragma once

#include "channel/delay_line.h"
#include "channel/sources.h"

typedef struct {
    int64_t delay; // ticks
    float gain;
    float noise_gain;
    spm_complex tone; // its amplitude and phase here
    spm_rng noise;
    spm_complex last_noise;
    spm_oscillator carrier; // against the common one
    spm_complex step;       // the gain while the steps' keyer is on
} spm_receive_branch;

typedef struct {
    spm_delay_line line; // of what the antennas pick up
    spm_receive_branch* branches;
    float sigma;
    float noise_pole; // its correlation from one sample to the next
    bool has_tone;
    spm_oscillator tone;
    spm_keyer tone_keyer;
    spm_keyer steps;
    spm_oscillator carrier;
    double phase_noise;
    double wander; // radians
    spm_rng phase_steps;
    float q_from_i;
    float q_from_q;
    spm_complex dc_offset;
    float full_scale;
    float level;     // from one of the ADC's to the next, or 0
    float top_level; // in those units
    // Of the piece at hand.
    spm_complex tone_samples[SPM_DELAY_PIECE];
    spm_complex lo[SPM_DELAY_PIECE];
    bool stepped[SPM_DELAY_PIECE];
    spm_complex delayed[SPM_DELAY_PIECE];
} spm_receive_chain;

// Check the pool afterwards.
void spm_receive_chain_init(spm_receive_chain* self, size_t n_rx,
                            const spm_radio_channel_config* config,
                            const spm_kernels* kernels, spm_pool* pool);

// Writes n of the samples that `line` has ready to y[r][first ...].
void spm_receive_chain_run(spm_receive_chain* self, spm_complex* const* y, size_t first,
                           size_t n);
