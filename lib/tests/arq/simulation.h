// SPDX-License-Identifier: GPL-3.0-or-later
// Runs ARQ senders and a receiver over a network, and watches what they promise:
//
// - Each packet is acknowledged or named, once, unless its sender crashes.
// - A receiver delivers each sender's packets at most once, and in order.
// - What is acknowledged was accepted, and what is accepted is delivered, unless the
//   receiver crashes.
// - Both of those happen within a bounded time.
// - Once the paths lose nothing, no packet is given up.
// - The ends hold no more than their windows, and send no packet too often.
#pragma once

#include "network.h"

enum { MAX_SENDERS = SPM_ARQ_MAX_SENDERS, MAX_RESTARTS = 4 };

typedef enum {
    NO_RESTART,
    SENDER_CRASHES,
    SENDER_STOPS, // and goes on afterwards
    RECEIVER_CRASHES,
    RECEIVER_STOPS,
} restart_kind;

typedef struct {
    uint64_t seed;
    size_t senders;
    size_t window;
    size_t retries;
    double timeout;
    double patience;
    size_t skipped; // sequence numbers that the first sender uses up beforehand
    size_t backlog; // packets that wait at the start
    size_t packets; // that follow, one in each `interval` from `start`
    double start;
    double interval;
    double doomed; // the share of packets that never pass
    path_model forward;
    path_model back;
    struct {
        restart_kind kind;
        double time;
    } restarts[MAX_RESTARTS];
} schedule;

typedef struct {
    const char* broken; // the first promise that was, or NULL
    size_t delivered;
    size_t named;
    size_t doomed;
    size_t sendings; // notices included
    size_t sendings_in_outage;
    size_t marks;         // changes of a living sender's mark
    size_t wraps;         // of the sequence number, from 65,535 to 0
    size_t refused;       // named as too late
    double last_delivery; // its time
} outcome;

outcome simulate(const schedule* plan);
