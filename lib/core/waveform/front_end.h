// SPDX-License-Identifier: GPL-3.0-or-later
// The matched filters, which read symbols from a stream's samples at any time. A time
// counts samples from the stream's start, and is that of the beginning of a symbol's
// pulse.
#pragma once

#include "air/format.h"

// The receiver is fractionally spaced: each antenna gives two branches of symbols,
// matched to the pulse and to its complement. A path that arrives on time shows in the
// first alone.
enum { SPM_BRANCHES = 2 };

// Samples that the filters read before a place, to start from an aligned one.
enum { SPM_ALIGNMENT = 8 };

// It never changes once it is made, so all stages and threads share one.
typedef struct {
    const spm_kernels* kernels;
    const spm_air_format* format;
    int n_rx;
    double step; // samples in a symbol
    size_t lead; // taps before the pulse
    size_t n_taps;
    // [SPM_BRANCHES][2][PHASES + 1][2 * n_taps]: each filter, and its slope in time.
    float* filters;
    float* dc_gains;  // of those
    double curvature; // of the filtered pulse at its peak, per sample^2, negated
} spm_front_end;

bool spm_front_end_init(spm_front_end* front, const spm_air_format* format, size_t n_rx,
                        spm_pool* pool, spm_error* error);

// A view of the samples that have arrived, all finite.
typedef struct {
    const spm_front_end* front;
    const spm_complex* rows; // [n_rx][stride]
    size_t stride;
    int64_t first; // the time of rows[0]
    int64_t end;
} spm_samples;

// Whether they reach to the end of n symbols from this time.
static inline bool spm_samples_hold(const spm_samples* samples, double time, double n)
{
    const spm_front_end* front = samples->front;
    return time + n * front->step + (double)(front->n_taps - front->lead) <=
           (double)samples->end;
}

// The samples past those that a reading may load. No result depends on them.
static inline size_t spm_overreach(const spm_front_end* front)
{
    return 8 * front->format->pulse.step + 2 * (size_t)SPM_ALIGNMENT;
}

typedef struct {
    double time; // of the first symbol
    int n;
    int branch;
    bool slope;                 // read the derivative in time instead
    bool mirrored;              // read the samples' conjugates
    const spm_complex* dc;      // [n_rx] to take off those first
    const spm_complex* carrier; // [n + 7] of magnitude 1, to multiply the symbols by
} spm_reading;

// Writes n symbols to each of n_rx rows from time 0, and up to 7 more. Returns what a DC
// offset of 1 adds to each, before the carrier. The filters are real: a carrier offset of
// 2.5% of the symbol rate costs them 0.01 dB, and leaves intersymbol interference at -58
// dB.
float spm_samples_read(const spm_samples* samples, const spm_reading* reading,
                       spm_rows y);

// The mean power of an antenna's samples, over n symbols from this time.
double spm_samples_level(const spm_samples* samples, int antenna, double time, int n);

// The share of them that is clipped.
double spm_samples_clipping(const spm_samples* samples, int antenna, double time, int n);
