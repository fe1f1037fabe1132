// SPDX-License-Identifier: GPL-3.0-or-later
// Two paths on a virtual clock, which lose, duplicate, delay and reorder messages. Times
// are in seconds.
#pragma once

#include <spatialmod/arq.h>

enum { MAX_OUTAGES = 3, MAX_IN_FLIGHT = 1 << 14 };

typedef struct {
    double start;
    double end;
} outage;

typedef struct {
    double loss;        // a share of the messages
    double duplication; // likewise
    double air_time;    // of one message; the others queue behind it
    double delay;
    double jitter; // the most that is added to the delay, at random
    outage outages[MAX_OUTAGES];
} path_model;

typedef struct {
    double arrival;
    uint64_t order;
    bool is_ack;
    uint16_t sequence;
    uint8_t length;
    uint8_t bytes[SPM_ARQ_ACK_BYTES];
} message;

typedef struct {
    path_model paths[2]; // for bursts, and for acknowledgements
    double free_from[2];
    double longest[2]; // that a message has taken, queueing included
    uint64_t random;
    uint64_t sent;
    size_t n_messages;
    message heap[MAX_IN_FLIGHT];
} network;

// From 0 up to 1.
double uniform(uint64_t* random);

// Returns false if too many messages are in flight.
bool network_send(network* self, message sent, double now);

// INFINITY if nothing is in flight.
double network_next_arrival(const network* self);
message network_receive(network* self);
