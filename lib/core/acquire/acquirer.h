// SPDX-License-Identifier: GPL-3.0-or-later
// The acquire stage: from a stream to a capture of each burst in it, in order.
//
// It searches, confirms a preamble, and reads the header, each as soon as the samples are
// there. What it finds depends on the samples and on its seeks alone: neither on how the
// stream was cut, nor on any payload. Between bursts it keeps its place, the sense of the
// spectrum, and the background.
//
// Its work for each sample is bounded. A search has a few detections, and each is tried
// on one path. All that it does for a header beyond that comes from an account.
#pragma once

#include "acquire/capture.h"
#include "acquire/preamble.h"
#include "acquire/squelch.h"

// Where a search goes on.
typedef struct {
    double time;
    double end;         // no burst is captured that starts later
    double white_until; // there is known to be no interference to whiten before this
    bool mirrored;
} spm_scan;

typedef struct {
    const spm_front_end* front;
    spm_burst_detector detector;
    spm_squelch squelch;
    spm_preamble_fitter fitter;
    spm_header_decoder header_decoder;
    spm_estimate estimate;

    spm_scan scan;
    spm_search_result last; // search
    double last_time;       // of that
    int next;               // of its detections to try
    int n_blocks;           // of a header that it awaits for that one; 0 for none
    bool idle;              // the last search confirmed nothing
    bool learns;            // the squelch has measured the stretch of this one

    spm_account account;
    double work; // since the last capture

    // Whether a header is one that the owner can use. May be NULL, for all.
    bool (*expects)(const spm_header* header, const void* context);
    const void* context;
    // A search that seems to meet a mirrored preamble is tried again in the mirror, which
    // stays if a header is read.
    bool on_trial;
    double trial_time;
    // A preamble without a header is held back, since it may be an echo or a sidelobe of
    // one that is still to come.
    spm_capture held;
    double held_energy; // 0 if there is none
} spm_acquirer;

// It starts at time 0, and has no end. No burst has over `longest` symbols.
bool spm_acquirer_init(spm_acquirer* self, const spm_front_end* front, int longest,
                       spm_pool* pool, spm_error* error);
void spm_acquirer_free(spm_acquirer* self);

// Goes on elsewhere, after a capture or the end of a scan.
void spm_acquirer_seek(spm_acquirer* self, spm_scan scan);

// Writes the next capture. Returns false if it needs more samples for that, or has ended.
// Without a seek, it then goes on past the paths of the captured preamble.
bool spm_acquire(spm_acquirer* self, const spm_samples* samples, spm_capture* capture);

// Its work since the last capture, or the last call.
static inline double spm_acquirer_take_work(spm_acquirer* self)
{
    const double work = self->work;
    self->work = 0;
    return work;
}

// The earliest time that it, or a capture that is still to come, may read.
double spm_acquirer_oldest(const spm_acquirer* self);

static inline bool spm_acquirer_has_ended(const spm_acquirer* self)
{
    return spm_acquirer_oldest(self) >= self->scan.end;
}
