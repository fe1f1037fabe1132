// SPDX-License-Identifier: GPL-3.0-or-later
#include "network.h"

#include "../support.h"

double uniform(uint64_t* random)
{
    return next_random(random) * 0x1p-32;
}

static bool precedes(const message* a, const message* b)
{
    return a->arrival < b->arrival || (a->arrival == b->arrival && a->order < b->order);
}

static void insert(network* self, const message* added)
{
    size_t at = self->n_messages++;
    for (; at > 0 && precedes(added, &self->heap[(at - 1) / 2]); at = (at - 1) / 2)
        self->heap[at] = self->heap[(at - 1) / 2];
    self->heap[at] = *added;
}

bool network_send(network* self, message sent, double now)
{
    const path_model* path = &self->paths[sent.is_ack];
    double* free_from = &self->free_from[sent.is_ack];
    *free_from = fmax(*free_from, now) + path->air_time;
    for (size_t i = 0; i < MAX_OUTAGES; i++) {
        if (*free_from >= path->outages[i].start && *free_from < path->outages[i].end)
            return true;
    }
    int copies = uniform(&self->random) >= path->loss;
    copies += copies && uniform(&self->random) < path->duplication;
    for (; copies > 0 && self->n_messages < MAX_IN_FLIGHT; copies--) {
        sent.arrival = *free_from + path->delay + path->jitter * uniform(&self->random);
        self->longest[sent.is_ack] = fmax(self->longest[sent.is_ack], sent.arrival - now);
        sent.order = self->sent++;
        insert(self, &sent);
    }
    return copies == 0;
}

double network_next_arrival(const network* self)
{
    return self->n_messages ? self->heap[0].arrival : INFINITY;
}

message network_receive(network* self)
{
    const message first = self->heap[0];
    const message last = self->heap[--self->n_messages];
    size_t at = 0;
    for (size_t child = 1; child < self->n_messages; at = child, child = 2 * at + 1) {
        child += child + 1 < self->n_messages &&
                 precedes(&self->heap[child + 1], &self->heap[child]);
        if (!precedes(&self->heap[child], &last))
            break;
        self->heap[at] = self->heap[child];
    }
    self->heap[at] = last;
    return first;
}
