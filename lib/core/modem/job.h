// SPDX-License-Identifier: GPL-3.0-or-later
// All the work on one burst that needs no other: training, passes over the payload until
// its CRC holds, and inspection. It joins the demodulator to the frame codec.
//
// The result depends on the order and the samples alone. A job shares nothing that it
// writes, so any thread may advance it.
//
// Every burst gets a short training and one pass. All else is paid for from its credit.
#pragma once

#include "deliver/payload_decoder.h"
#include "deliver/result.h"
#include "inspect/inspector.h"
#include "inspect/points.h"
#include "modem/recorder.h"
#include "waveform/estimator.h"

#include <stdatomic.h>

typedef struct {
    spm_capture capture;
    spm_outcome outcome; // unless the payload is delivered
    bool has_pilots; // the burst is laid out for the scheme, and is trained on in full
    spm_payload_decoder* decoder; // or NULL, to read no payload
    bool inspects;
    bool keeps_copy; // of a failed payload's observations, for combining
    bool overlaps;   // it lies within an earlier burst's length, so even one pass must be
                     // paid for
    double credit;
    const atomic_bool* hurry; // while it is set, no further pass begins; or NULL
} spm_order;

typedef struct {
    const spm_front_end* front;
    const spm_scheme* scheme;
    bool observes;
    double income; // the work that it may do for each symbol, in the long run
    spm_order order;
    spm_result result;

    // How far it has got.
    spm_layout layout;
    int pass; // the row in the table of passes; -1 before training
    bool in_pass;
    spm_decoder* decoder; // of this pass
    bool delivered;
    bool hurried;
    spm_budget budget;
    double worst_noise; // of the last pass that was not retrained

    spm_rows x;
    spm_rows expected; // a block of the decoder's symbols
    spm_estimate trained;
    spm_estimate retrained;
    spm_estimator estimator;
    spm_demodulator demodulator;
    spm_inspector inspector;
    spm_points points;
    spm_combiner copy;
    // The equaliser's rows follow its pivots, which may change from run to run. A
    // differential scheme needs rows that keep their meaning.
    spm_combiner aligner;
    spm_recorder recorder;
    spm_packet packet;
} spm_job;

// One that `observes` keeps the payload's observations. No burst is longer than
// `longest`.
void spm_job_init(spm_job* self, const spm_front_end* front, const spm_scheme* scheme,
                  bool observes, int longest, spm_pool* pool);

// The account that pays for the jobs of a stream.
spm_account spm_job_account(const spm_job* self);

// Forgets the last burst, and begins on that of self->order.
void spm_job_start(spm_job* self);

// Goes as far as the samples do. Returns whether self->result is complete.
bool spm_job_advance(spm_job* self, const spm_samples* samples);
