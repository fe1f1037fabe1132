// SPDX-License-Identifier: GPL-3.0-or-later
// Someone else's transmitter: Gaussian noise or a recording, which is filtered, moved in
// frequency and keyed, and reaches the antennas from one direction. A recording with a
// row for each antenna has its directions in it.
#pragma once

#include "channel/delay_line.h"
#include "channel/sources.h"

enum { SPM_INTERFERER_POLES = 4 };

// A section of the low-pass filter: y[n] = gain (x[n] + x[n - 1]) + pole y[n - 1].
typedef struct {
    double complex gain;
    double complex pole;
    double complex state;
} spm_filter_section;

typedef struct {
    size_t n_rx;
    size_t n_rows;         // 0 if there is no interferer, 1 or n_rx
    spm_complex* steering; // [n_rx], with its amplitude
    spm_rng noise;
    bool filters;
    spm_filter_section sections[SPM_INTERFERER_POLES];
    spm_complex* recording; // [n_rows][length], or NULL
    size_t length;
    size_t place; // of its next sample
    spm_oscillator carrier;
    spm_keyer keyer;
    spm_complex envelope[SPM_DELAY_PIECE]; // of a recording's piece
    spm_complex piece[SPM_DELAY_PIECE + SPM_DELAY_SLACK];
} spm_interferer;

// Check the pool afterwards.
void spm_interferer_init(spm_interferer* self, size_t n_rx,
                         const spm_radio_channel_config* config,
                         const spm_kernels* kernels, spm_pool* pool);

// Adds its next n samples to the tails of the antennas' streams.
void spm_interferer_add(spm_interferer* self, size_t n, spm_delay_line* antennas);
