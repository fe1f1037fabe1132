// SPDX-License-Identifier: GPL-3.0-or-later
// The demodulate stage: from a burst's samples and an estimate of its channel to
// observations of its payload.
//
// A pass takes the payload block by block, as soon as the samples are there. Its method
// decides how a block is observed, and the decided symbols then drive the tracker. A pass
// changes none of its inputs but the decisions in x, and depends on no earlier pass. So a
// second attempt is just another one.
//
// A pass that adapts checks each block's decisions before it observes them, and fits what
// has disturbed the block. Any pass ends early if the burst's signal has gone.
#pragma once

#include "codec/observations.h"
#include "demodulate/disturbance.h"
#include "demodulate/equaliser.h"
#include "demodulate/tracker.h"
#include "detect/sequence.h"
#include "waveform/budget.h"
#include "waveform/convolver.h"

#include <spatialmod/detect.h>

enum {
    SPM_RUN = 64, // channel uses for which H is taken as steady
    // Symbols after the header that training takes under one frequency and timing: of the
    // pilots at first, and then of the decided payload too.
    SPM_MAX_TRAINED = 1024,
    SPM_MAX_RETRAINED = 2400, // from the burst's start
};

typedef struct spm_demodulator spm_demodulator;

// The sizes of the next block. Times count from its first symbol.
typedef struct {
    int n; // symbols
    bool tracked;
    int n_searched; // by the sequence detector
    int n_silent;   // symbols after the burst that it counts too
    int n_modelled; // rows from the first lag on that the symbols are convolved for
    int n_needed;   // rows from there that must be read
    spm_range read; // the part of those that has anything of the burst
} spm_block_plan;

typedef struct {
    // Sets the sizes for up to `left` symbols. It finds them set for 2 runs, with no
    // reach past the block.
    void (*plan)(const spm_demodulator* self, int left, spm_block_plan* block);
    // Writes decisions to x, for all that the rows which are modelled depend on. It may
    // be called again. It is NULL if x has them.
    void (*decide)(spm_demodulator* self, const spm_block_plan* block);
    // Observes a block that has been decided, and tracks on it if that is planned.
    void (*observe)(spm_demodulator* self, const spm_block_plan* block);
    bool per_antenna; // the observations have n_rx rows, and not spm_reduced_rows()
} spm_method;

// For one path and no tone. The whitened symbols are the observations, and the observer's
// decisions on them are tracked.
extern const spm_method spm_flat_method;
// The input of a decision-feedback equaliser's slicer, which has only the earlier symbols
// cancelled. For up to SPM_MAX_RX transmit antennas.
extern const spm_method spm_feedback_method;
// The equaliser and the sequence detector decide first. Each symbol is then observed
// through the matched filter, with its neighbours on both sides cancelled.
extern const spm_method spm_sequence_method;
// The same with the symbols that x holds, such as a decoder's expected ones.
extern const spm_method spm_turbo_method;

// How much work a pass spends.
typedef struct {
    int n_branches;   // the most that it reads
    int track_period; // after the first two blocks, it tracks on one of this many
    double pace;      // that of spm_tap_tracker_start()
    double staleness; // the share of the noise that an old equaliser may add
    double tail_loss; // the same for echoes after the burst that it does not wait for
    bool adapts;      // to disturbances; not with the feedback method
} spm_effort;

// Takes a run of observations. Returns tentative decisions on its codewords.
typedef const int32_t* (*spm_observer)(const spm_observations* run, void* context);

typedef struct {
    const spm_method* method;
    spm_effort effort;
    int breadth;                     // of the sequence detector
    spm_sequence_detector* detector; // for the payload's codebook
    spm_layout layout;
    // The whole burst's symbols, scrambled: the known ones, and room for the decisions.
    spm_rows x;
    spm_observer observe;
    void* context;
    // If it has an origin, it receives the whitened rows before any equaliser. Time i is
    // that of the first lag of the payload's symbol i, and all lags of the last are
    // there.
    spm_rows unequalised;
    spm_detector* flat_detector; // for the codebook and n_rx rows, if it adapts
    int patience; // symbols without the signal after which it ends; 0 for never
    // If there is one, it pays for all work. Adapting may overdraw it by a sum, and by
    // more for each symbol so far.
    spm_budget* budget;
    double overdraft;
    double overdraft_rate;
} spm_pass;

struct spm_demodulator {
    const spm_front_end* front;
    spm_symbol_reader reader;
    spm_tracker tracker;
    spm_taps taps;
    spm_equaliser equaliser;
    spm_convolver convolver;
    spm_disturbance disturbance;

    spm_pass pass;
    int next;     // symbol
    int tail;     // symbols after the end that are read
    int n_blocks; // of the payload, so far
    bool designed;
    bool modelled; // `block` is up to date with the decisions and the channel
    spm_block block;
    // The signal is there up to `held`, as far as the tracked blocks tell.
    int held;
    bool has_lost;     // it after that
    int sound_until;   // it is as strong as in training
    int n_fading;      // blocks since
    bool has_dropped;  // far, in the first of those
    int n_mended;      // blocks that were disturbed
    spm_sync syncs[2]; // where the pass began, and where a retraining would end

    // For a block.
    spm_rows raw; // with the branches one under another
    spm_rows y;   // the same, whitened
    spm_rows predicted;
    spm_rows model;
    spm_rows errors;
    spm_rows z;
    spm_rows observed;
    spm_complex* gram;
    spm_complex* h;
    int* offsets;
};

void spm_demodulator_init(spm_demodulator* self, const spm_front_end* front, int n_tx,
                          spm_pool* pool);

// Begins a pass, from an estimate for the known symbols or for more.
void spm_demodulator_begin(spm_demodulator* self, const spm_pass* pass,
                           const spm_estimate* trained);

// Goes as far as the samples do. Returns whether the pass has ended.
bool spm_demodulate(spm_demodulator* self, const spm_samples* samples);

// Whether it has observed the whole payload.
static inline bool spm_demodulator_is_complete(const spm_demodulator* self)
{
    return self->next >= self->pass.layout.end;
}

// The symbol at which the signal broke off, if it did so at once and for good, after a
// part of the payload; else 0.
static inline int spm_demodulator_break(const spm_demodulator* self)
{
    return self->has_lost && self->has_dropped &&
                   self->sound_until > self->pass.layout.pilots_end
               ? self->sound_until
               : 0;
}

// The estimate as far as the pass has tracked it.
static inline const spm_estimate* spm_tracked(const spm_demodulator* self)
{
    return &self->tracker.estimate;
}

// The symbols that training takes: at first, and after a pass.
static inline int spm_training_length(const spm_layout* layout)
{
    return spm_imin(layout->pilots_end, layout->header_end + SPM_MAX_TRAINED);
}

static inline int spm_retraining_length(const spm_layout* layout)
{
    return spm_imin(spm_imin(layout->end, layout->pilots_end + SPM_MAX_TRAINED),
                    SPM_MAX_RETRAINED);
}

// After a pass: the estimate to retrain from, with one carrier and clock for that length.
void spm_demodulator_summarise(const spm_demodulator* self, spm_estimate* estimate);

// Scrambles n channel uses of n_tx streams into x, from the symbol `first`. n is at most
// the scrambler's period.
void spm_scramble_symbols(const spm_air_format* format, spm_rows streams, int n_tx,
                          int first, int n, spm_rows x);
