// SPDX-License-Identifier: GPL-3.0-or-later
// What a radio does to the gain and the phase of its channels within a burst: gain
// control that acts, a step, an oscillator that settles, or one for each antenna.
//
// Given symbols and a model of them, it fits the complex gain between the two as a
// function of time, for all antennas together or for each. The function is made of
// pieces, each with a gain and a frequency that may glide. Binary segmentation finds
// their ends, so a step is placed to a symbol, and a steady channel has none.
#pragma once

#include "waveform/sync.h"
#include "waveform/whitener.h"

typedef struct {
    const spm_kernels* kernels;
    int n_rx;
    bool active;    // else the curve is all ones, and is not written
    spm_range span; // that it covers
    spm_rows curve; // the inverse of the gain, by which symbols are corrected

    spm_rows antennas; // [2][n_rx]: y and the model, without the whitening across them
    spm_rows fitted;   // [n_rx + 1]
    spm_complex* products;
    float* weights;
    float* powers;
} spm_drift;

// For spans that end by the time `longest`.
void spm_drift_init(spm_drift* self, const spm_front_end* front, int longest,
                    spm_pool* pool);

static inline void spm_drift_reset(spm_drift* self, spm_range span)
{
    self->active = false;
    self->span = span;
}

// Whitened symbols, which have been corrected by the curve so far, and their model.
typedef struct {
    const spm_whitener* whitener;
    spm_rows y;
    spm_rows model;
    spm_range range;
    // If it lies in the range: from this time on, the model's own gain is in doubt, and
    // the curve goes on without a step.
    int seam;
} spm_drift_data;

// A quick test of whether the gain is other than 1 throughout.
bool spm_drift_is_likely(const spm_drift_data* data);

// Improves the curve, if that explains much of what the model leaves. Returns whether it
// did.
bool spm_drift_fit(spm_drift* self, const spm_drift_data* data);

// The work that this takes.
double spm_drift_work(const spm_drift* self, spm_range range);

// Adds a step to the curve of all antennas: it corrects a gain from this time on.
void spm_drift_add_step(spm_drift* self, int time, spm_complex gain);

// Corrects a range of rows, within the span.
void spm_drift_apply(const spm_drift* self, spm_range range, spm_rows y);

// The log of the factor by which that multiplies the rows' power, summed over the rows,
// and on average over a range.
double spm_drift_log_gain(const spm_drift* self, spm_range range);

// Whether it changes some antenna's power by over 3 dB, anywhere in a range.
bool spm_drift_rescales(const spm_drift* self, spm_range range);

// The largest share by which an antenna's curve moves in one symbol, from 1 before a
// range.
double spm_drift_largest_step(const spm_drift* self, int antenna, spm_range range);

// Adds the curve to the corrections, for them to go on with from the end of a range. Time
// 0 is symbol `origin` of the burst. They take on a chirp only if the carrier
// `may_settle`, as it does from a burst's start.
void spm_drift_carry(const spm_drift* self, int origin, spm_range range, bool may_settle,
                     spm_corrections* corrections);
