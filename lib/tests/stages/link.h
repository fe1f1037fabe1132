// SPDX-License-Identifier: GPL-3.0-or-later
// A link whose truth is known: the shaper, and a plain channel of whole-sample delays.
// Pulses have unit energy, so an entry of 1 on a gain of 1 has the SNR 1 / noise_var.
#pragma once

#include "stages.h"

#include "modem/job.h"
#include "waveform/sample_buffer.h"
#include "waveform/shaper.h"

enum {
    STEP = 4, // samples in a symbol
    MAX_ANTENNAS = 6,
    MAX_BYTES = 400,
    MAX_SYMBOLS = 2000,
    MAX_SAMPLES = 1 << 14,
};

typedef struct {
    int delay; // in samples
    spm_complex h[MAX_ANTENNAS][MAX_ANTENNAS];
} echo_path;

typedef struct {
    spm_pool pool;
    uint64_t random;
    spm_air_format format;
    spm_front_end front;
    spm_scheme* scheme;
    int n_rx;
    int n_tx;
    // The channel, for a test to set.
    echo_path paths[3];
    int n_paths;
    double frequency; // radians per symbol
    double noise_var;
    // The last burst.
    spm_header header;
    uint8_t packet[MAX_BYTES];
    int32_t indices[MAX_SYMBOLS];
    spm_burst_symbols burst;
    // What the antennas have heard.
    spm_complex y[MAX_ANTENNAS][MAX_SAMPLES];
    size_t n_samples;
    spm_sample_buffer buffer;
    // Of train().
    spm_estimator estimator;
    spm_estimate trained;
    spm_rows x; // the whole burst's symbols, scrambled
} known_link;

// With no path yet. `alter` may be NULL, or make another format of version 1.
known_link* open_link(const char* scheme, int n_rx,
                      void (*alter)(spm_air_format* format));
void close_link(known_link* link);

// Its gains have this magnitude, and random phases.
void add_path(known_link* link, int delay, double magnitude);

// Makes the symbols of a random packet.
void load_packet(known_link* link, size_t length, uint16_t sequence);

// Adds n samples of noise to y.
void hear_noise(known_link* link, size_t n);

// Adds the burst to y, with noise that goes on past its echoes. Returns the time of its
// symbol 0 on a path without delay.
double hear_burst(known_link* link);

// Moves y to a new stream in the buffer.
const spm_samples* take_samples(known_link* link);

// Trains on the known symbols, from the true timing and carrier.
void train(known_link* link, const spm_samples* samples, double time);
