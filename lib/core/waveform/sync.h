// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's timing, carrier and DC offset, and the reading of its symbols without them.
#pragma once

#include "waveform/front_end.h"
#include "waveform/track.h"

// A burst may be this much longer or shorter than its header says: two crystals that are
// each off by 100 ppm.
#define SPM_MAX_STRETCH 200e-6

// Symbols by which the timing may leave a detection's, besides.
enum { SPM_MAX_SHIFT = 2 };

// What each antenna's symbols are multiplied by, for a gain that has changed or a carrier
// of its own: gains[r] e^(-j (offsets[r] t + chirp t^2 / 2)), with t = i - at at symbol
// i.
typedef struct {
    bool active; // else they are all 1
    double at;
    double chirp; // of a carrier that is settling
    spm_complex gains[SPM_MAX_RX];
    float offsets[SPM_MAX_RX]; // radians per symbol
} spm_corrections;

// Makes them active, and counts them from another symbol. Their values stay.
void spm_corrections_move(spm_corrections* self, int n_rx, double at);

// Lets the chirp die away for the n symbols up to `at`.
void spm_corrections_settle(spm_corrections* self, int n_rx, double at, int n);

// Multiplies a range of rows by them. Time 0 of the rows is symbol `origin`.
void spm_corrections_apply(const spm_corrections* self, const spm_front_end* front,
                           int origin, spm_range range, spm_rows y);

typedef struct {
    double anchor;    // the time at which the burst was detected
    double step;      // samples in a symbol
    bool mirrored;    // its spectrum is inverted
    spm_track timing; // symbol i is at the time timing + i * step
    spm_track phase;  // in radians
    spm_complex dc[SPM_MAX_RX];
    spm_corrections corrections;
} spm_sync;

// Begins at a time, with a frequency in radians per symbol.
void spm_sync_start(spm_sync* self, double time, double frequency);

// The time of symbol 0 that holds around symbol i.
double spm_sync_time(const spm_sync* self, double i);

// In radians per symbol, on average over the antennas.
double spm_sync_frequency(const spm_sync* self, int n_rx);

// Changes the frequency, and keeps the phase at symbol `pivot`.
void spm_sync_retune(spm_sync* self, double change, double pivot);

// Whether the samples reach to the end of the burst's first n symbols, wherever the
// timing may go.
static inline bool spm_sync_is_covered(const spm_sync* self, const spm_samples* samples,
                                       int n)
{
    return spm_samples_hold(samples, self->anchor,
                            n * (1 + SPM_MAX_STRETCH) + SPM_MAX_SHIFT);
}

// How many samples late a model of energy `energy` is, from the real part of its inner
// product with the slope: a step of Newton's method, of at most half a symbol.
double spm_lateness(const spm_front_end* front, double product, double energy);

typedef struct {
    const spm_samples* samples; // set by the stage that owns it, as each call begins
    // From the last reading, at its times: what a DC offset of 1 / dc_gain adds to a
    // symbol. The second row is all ones, and the third is scratch.
    spm_rows carrier;
    float dc_gain;
} spm_symbol_reader;

// It reads ranges that end by the time `longest`.
void spm_symbol_reader_init(spm_symbol_reader* self, int longest, spm_pool* pool);

// Changes the last reading, which began at origin 0, as spm_sync_retune() changes the
// next.
void spm_retune_symbols(spm_symbol_reader* self, double change, double pivot,
                        spm_range range, spm_rows y);

// Reads a range of a branch, or its slope in time. Time 0 of the rows is symbol `origin`.
void spm_read_symbols(spm_symbol_reader* self, const spm_sync* sync, int branch,
                      bool slope, int origin, spm_range range, spm_rows y);
