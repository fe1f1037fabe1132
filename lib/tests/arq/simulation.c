// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation.h"

#include "../support.h"

// Beyond the sum of the timers that a bound is made of: a run of unlucky probes.
static const double BAD_LUCK = 30;

typedef struct {
    uint32_t life; // of its sender, among all senders' lives
    uint32_t sendings;
    bool doomed;
    bool settled;
    bool acknowledged;
    bool accepted;
    bool held;
    double taken_at;
    double unblocked_at; // when its sender had settled it and all before it
} packet;

typedef struct world world;

// Packet i belongs to the sender i mod senders.
typedef struct {
    world* world;
    spm_arq_sender* core;
    uint32_t life;
    uint32_t mark;
    bool has_sent;
    size_t next;   // to take
    size_t oldest; // that is not settled
    double deadline;
} sender;

struct world {
    const schedule* plan;
    outcome result;
    network* net;
    uint64_t random;
    double now;
    bool receiver_crashed;
    bool skipping;
    packet* packets;
    size_t offered;
    sender senders[MAX_SENDERS];
    uint32_t lives;
    int64_t last_delivered[MAX_SENDERS + MAX_RESTARTS]; // by life
    spm_arq_receiver* receiver;
    double receiver_deadline;
    size_t held;
    size_t to_skip;
    message wire[2]; // the last burst and acknowledgement while skipping
};

static void promise(world* self, bool kept, const char* what)
{
    if (!kept && !self->result.broken)
        self->result.broken = what;
}

static bool is_disturbed(const schedule* plan)
{
    return plan->forward.loss > 0 || plan->back.loss > 0 ||
           plan->forward.outages[0].end > 0 || plan->back.outages[0].end > 0 ||
           plan->restarts[0].kind != NO_RESTART;
}

static double longest_round_trip(const world* self)
{
    return self->net->longest[0] + self->net->longest[1];
}

// From when nothing before a packet is still being tried. Undisturbed, one notice does
// it.
static double release_bound(const world* self)
{
    const schedule* plan = self->plan;
    return 3 * longest_round_trip(self) + 2 * plan->timeout +
           (is_disturbed(plan) ? plan->patience + BAD_LUCK : 0.2);
}

// Each sending may be followed by a silence that falls just short of the limit.
static double flight_bound(const world* self)
{
    const double tries = (double)self->plan->retries + 2;
    return tries * (tries * fmax(1, self->plan->timeout) + 5 * longest_round_trip(self)) +
           BAD_LUCK;
}

// From when no packet has an excuse: nothing is lost any more, and the ends know it.
static double calm_from(const world* self)
{
    const schedule* plan = self->plan;
    double last = 0;
    for (size_t i = 0; i < COUNT(self->net->paths); i++) {
        const path_model* path = &self->net->paths[i];
        if (path->loss > 0 || path->jitter > 0 || plan->doomed > 0 || plan->senders > 1)
            return INFINITY;
        for (size_t j = 0; j < MAX_OUTAGES; j++)
            last = fmax(last, path->outages[j].end);
    }
    for (size_t i = 0; i < MAX_RESTARTS; i++)
        last = fmax(last, plan->restarts[i].time);
    return last > 0 ? last + fmax(1, plan->timeout) + 2 * longest_round_trip(self) : 0;
}

static bool take(uint64_t* handle, void* context)
{
    sender* own = context;
    world* self = own->world;
    if (self->skipping)
        return self->to_skip > 0 && !self->wire[0].length && self->to_skip--;
    if (own->next >= self->offered)
        return false;
    *handle = own->next;
    self->packets[own->next].life = own->life;
    self->packets[own->next].taken_at = self->now;
    own->next += self->plan->senders;
    return true;
}

static void count_sending(sender* own, const spm_arq_burst* burst)
{
    world* self = own->world;
    const outage* first = self->plan->forward.outages;
    uint32_t mark = 0;
    memcpy(&mark, burst->header, SPM_ARQ_MARK_BYTES - 1);
    self->result.marks += own->has_sent && mark != own->mark;
    own->mark = mark;
    own->has_sent = true;
    self->result.sendings++;
    self->result.sendings_in_outage +=
        self->now >= first->start && self->now < first->end;
    if (burst->notice)
        return;
    packet* sent = &self->packets[burst->packet];
    self->result.wraps += burst->sequence == UINT16_MAX && !burst->retransmission;
    promise(self, !sent->settled, "a settled packet is sent");
    promise(self, ++sent->sendings <= self->plan->retries + 1, "too many retries");
    promise(self, burst->packet < own->oldest + self->plan->window * self->plan->senders,
            "the sender overruns its window");
}

static void send_burst(const spm_arq_burst* burst, void* context)
{
    sender* own = context;
    world* self = own->world;
    message sent = {.sequence = burst->sequence, .length = (uint8_t)burst->header_length};
    memcpy(sent.bytes, burst->header, sent.length);
    if (!burst->notice) {
        memcpy(sent.bytes + sent.length, &burst->packet, sizeof burst->packet);
        sent.length += sizeof burst->packet;
    }
    if (self->skipping) {
        self->wire[0] = sent;
        return;
    }
    count_sending(own, burst);
    if (burst->notice || !self->packets[burst->packet].doomed)
        promise(self, network_send(self->net, sent, self->now), "bursts pile up");
}

static void settle(uint64_t handle, spm_arq_fate fate, void* context)
{
    sender* own = context;
    world* self = own->world;
    if (self->skipping)
        return;
    packet* settled = &self->packets[handle];
    promise(self, !settled->settled, "a packet is settled twice");
    promise(self, self->now - settled->taken_at <= flight_bound(self),
            "a packet is tried for too long");
    settled->settled = true;
    settled->acknowledged = fate == SPM_ARQ_ACKNOWLEDGED;
    promise(self, settled->accepted || !settled->acknowledged,
            "a packet is acknowledged that no receiver took");
    promise(self, settled->acknowledged || settled->taken_at < calm_from(self),
            "a packet is given up on a sound link");
    self->result.named += !settled->acknowledged;
    self->result.refused += fate == SPM_ARQ_TOO_LATE;
    for (; own->oldest < own->next && self->packets[own->oldest].settled;
         own->oldest += self->plan->senders)
        self->packets[own->oldest].unblocked_at = self->now;
}

static void check_release(world* self, const packet* held)
{
    promise(self,
            !held->acknowledged || self->now - held->unblocked_at <= release_bound(self),
            "an acknowledged packet is held for too long");
}

static void deliver(uint64_t handle, uint64_t missing_before, void* context)
{
    (void)missing_before;
    world* self = context;
    if (self->skipping)
        return;
    packet* delivered = &self->packets[handle];
    int64_t* last = &self->last_delivered[delivered->life];
    promise(self, (int64_t)handle > *last, "a packet is delivered twice or out of order");
    check_release(self, delivered);
    *last = (int64_t)handle;
    delivered->held = false;
    self->held--;
    self->result.delivered++;
    self->result.last_delivery = self->now;
}

static void send_ack(const uint8_t* ack, void* context)
{
    world* self = context;
    message sent = {.is_ack = true, .length = SPM_ARQ_ACK_BYTES};
    memcpy(sent.bytes, ack, sent.length);
    if (self->skipping)
        self->wire[1] = sent;
    else
        promise(self, network_send(self->net, sent, self->now), "answers pile up");
}

static void start_sender(world* self, sender* own)
{
    const schedule* plan = self->plan;
    // Ids lie far apart, as random ones all but always do.
    const uint32_t seed = (uint32_t)plan->seed * 7919 + self->lives * 100003;
    const spm_arq_sender_config config = {
        plan->window, plan->retries, plan->timeout, seed, take, send_burst, settle, own};
    for (; own->oldest < own->next; own->oldest += plan->senders) {
        self->packets[own->oldest].settled = true;
        self->packets[own->oldest].unblocked_at = self->now;
    }
    spm_arq_sender_destroy(own->core);
    own->core = spm_arq_sender_create(&config, NULL);
    own->life = self->lives++;
    own->has_sent = false;
    own->deadline = self->now;
}

static void start_receiver(world* self)
{
    const spm_arq_receiver_config config = {self->plan->patience, deliver, send_ack, self,
                                            NULL};
    for (size_t i = 0; i < self->offered; i++) {
        if (self->packets[i].held)
            check_release(self, &self->packets[i]);
        self->packets[i].held = false;
    }
    for (size_t life = 0; life < COUNT(self->last_delivered); life++)
        self->last_delivered[life] = -1;
    spm_arq_receiver_destroy(self->receiver);
    self->receiver = spm_arq_receiver_create(&config, NULL);
    self->held = 0;
}

// Passes packets over a perfect wire, on a clock that ends at 0.
static void skip_numbers(world* self)
{
    const double step = self->plan->forward.delay + self->plan->back.delay;
    spm_arq_sender* core = self->senders[0].core;
    self->skipping = true;
    for (self->to_skip = self->plan->skipped;
         self->to_skip > 0 && !self->result.broken;) {
        const double now = -step * (double)self->to_skip;
        const message* burst = &self->wire[0];
        self->wire[0].length = 0;
        spm_arq_sender_advance(core, now);
        promise(self, burst->length > 0, "the sender stalls on a perfect link");
        spm_arq_receiver_push(self->receiver, burst->sequence, burst->bytes,
                              burst->length, 0, now);
        spm_arq_sender_push(core, self->wire[1].bytes, SPM_ARQ_ACK_BYTES, now + step,
                            NULL);
    }
    self->skipping = false;
}

static void restart(world* self, restart_kind kind)
{
    sender* own = &self->senders[next_random(&self->random) % self->plan->senders];
    if (kind == SENDER_CRASHES)
        start_sender(self, own);
    if (kind == SENDER_STOPS) {
        spm_arq_sender_flush(own->core);
        promise(self, own->oldest >= self->offered, "a stopped sender keeps packets");
        own->deadline = self->now;
    }
    self->receiver_crashed |= kind == RECEIVER_CRASHES;
    if (kind == RECEIVER_CRASHES)
        start_receiver(self);
    if (kind == RECEIVER_STOPS) {
        spm_arq_receiver_flush(self->receiver);
        promise(self, self->held == 0, "a stopped receiver keeps packets");
    }
}

static void take_burst(world* self, const message* burst)
{
    uint64_t handle = 0;
    memcpy(&handle, burst->bytes + SPM_ARQ_MARK_BYTES, sizeof handle);
    // It may be delivered before the call returns.
    packet* arrived = &self->packets[handle];
    const bool was_held = arrived->held;
    arrived->held = true;
    self->held++;
    if (spm_arq_receiver_push(self->receiver, burst->sequence, burst->bytes,
                              burst->length, handle, self->now) == SPM_ARQ_ACCEPTED) {
        promise(self, !was_held, "a packet is accepted twice");
        arrived->accepted = true;
    } else {
        arrived->held &= was_held;
        self->held--;
    }
    promise(self, self->held < SPM_ARQ_MAX_WINDOW * self->lives,
            "the receiver overruns its window");
    self->receiver_deadline = self->now;
}

static void take_message(world* self)
{
    const message next = network_receive(self->net);
    if (!next.is_ack)
        take_burst(self, &next);
    for (size_t i = 0; next.is_ack && i < self->plan->senders; i++) {
        spm_error error = {0};
        spm_arq_sender_push(self->senders[i].core, next.bytes, next.length, self->now,
                            &error);
        promise(self,
                self->receiver_crashed || !strstr(error.message, "two ARQ receivers"),
                "one receiver is taken for two");
        self->senders[i].deadline = self->now;
    }
}

static double offer_time(const world* self)
{
    const schedule* plan = self->plan;
    if (self->offered < plan->backlog)
        return 0;
    const size_t later = self->offered - plan->backlog;
    return later < plan->packets ? plan->start + plan->interval * (double)later
                                 : INFINITY;
}

static void offer(world* self)
{
    const bool doomed = uniform(&self->random) < self->plan->doomed;
    self->result.doomed += doomed;
    self->senders[self->offered % self->plan->senders].deadline = self->now;
    self->packets[self->offered++] = (packet){.doomed = doomed, .unblocked_at = INFINITY};
}

// Does all that is due, and returns when more will be.
static double step(world* self)
{
    while (offer_time(self) <= self->now)
        offer(self);
    while (network_next_arrival(self->net) <= self->now)
        take_message(self);
    if (self->receiver_deadline <= self->now)
        self->receiver_deadline = spm_arq_receiver_advance(self->receiver, self->now);
    double next = fmin(self->receiver_deadline, offer_time(self));
    for (sender* own = self->senders; own < self->senders + self->plan->senders; own++) {
        if (own->deadline <= self->now)
            own->deadline = spm_arq_sender_advance(own->core, self->now);
        next = fmin(next, own->deadline);
    }
    return fmin(next, network_next_arrival(self->net));
}

static void run(world* self)
{
    const schedule* plan = self->plan;
    const size_t most_steps = 100000 + 200 * (plan->backlog + plan->packets);
    size_t restarts = 0;
    for (size_t steps = 0; !self->result.broken; steps++) {
        promise(self, steps < most_steps, "the ends never fall silent");
        const double next = step(self);
        if (next == INFINITY)
            return;
        const bool restarts_first = restarts < MAX_RESTARTS &&
                                    plan->restarts[restarts].kind != NO_RESTART &&
                                    plan->restarts[restarts].time <= next;
        self->now =
            fmax(self->now, restarts_first ? plan->restarts[restarts].time : next);
        if (restarts_first)
            restart(self, plan->restarts[restarts++].kind);
    }
}

outcome simulate(const schedule* plan)
{
    static network net;
    memset(&net, 0, offsetof(network, heap));
    net.paths[0] = plan->forward;
    net.paths[1] = plan->back;
    net.random = ~plan->seed;
    const size_t total = plan->backlog + plan->packets;
    world self = {.plan = plan, .net = &net, .random = plan->seed * 3 + 1};
    self.packets = calloc(total + 1, sizeof *self.packets);
    for (size_t i = 0; i < plan->senders; i++) {
        self.senders[i] = (sender){.world = &self, .next = i, .oldest = i};
        start_sender(&self, &self.senders[i]);
    }
    start_receiver(&self);
    skip_numbers(&self);
    run(&self);

    promise(&self, self.held == 0, "a packet is held for ever");
    for (size_t i = 0; i < plan->senders; i++) {
        promise(&self, self.senders[i].oldest >= total, "a packet is never settled");
        promise(&self, spm_arq_sender_idle(self.senders[i].core), "a sender never ends");
        spm_arq_sender_destroy(self.senders[i].core);
    }
    spm_arq_receiver_destroy(self.receiver);
    free(self.packets);
    return self.result;
}
