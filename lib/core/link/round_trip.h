// SPDX-License-Identifier: GPL-3.0-or-later
// The retransmission timeout: Jacobson's estimate of the round trip, with Karn's rule and
// exponential backoff. Times are in seconds.
#pragma once

#include <spatialmod/base.h>

typedef struct {
    double initial; // the timeout before any measurement
    double timeout;
    bool measured;
    double smoothed;
    double deviation;
    double min_rtt;
    double latest;
    double sendings; // that a packet takes, on average
} spm_round_trip;

void spm_round_trip_init(spm_round_trip* self, double timeout);

// From a packet that was sent once.
void spm_round_trip_measure(spm_round_trip* self, double sample);

// From any packet that was acknowledged.
void spm_round_trip_count(spm_round_trip* self, size_t sendings);

// From a packet that timed out and was then acknowledged, `elapsed` after the first of
// the sendings that may have arrived.
void spm_round_trip_bound(spm_round_trip* self, double elapsed);

// Back to the estimate, once a timeout has proved to be a loss.
void spm_round_trip_restore(spm_round_trip* self);

// How long to wait for an answer after this many timeouts in a row.
double spm_round_trip_wait(const spm_round_trip* self, size_t timeouts);

// The silence after which the link counts as down.
double spm_round_trip_limit(const spm_round_trip* self, size_t retries);
