// SPDX-License-Identifier: GPL-3.0-or-later
// A packet is sent again only on evidence, as in TCP's RACK: a later sending has arrived
// and this one has not. A timeout proves nothing, since the packet may be queueing at the
// transmitter. It sends one probe, whose acknowledgement brings the evidence.
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "link/arq_format.h"
#include "link/arq_station.h"
#include "link/round_trip.h"

#include <stdatomic.h>

enum {
    WINDOW = SPM_ARQ_MAX_WINDOW,
    // A new mark is taken once this many numbers have not reached the receiver: long
    // before a 16-bit sequence number becomes ambiguous.
    MAX_UNRECEIVED = 4096,
    // Notices in a row that nothing answers. The receiver's patience covers the rest.
    MAX_NOTICES = 8,
    // Sendings that one acknowledgement may declare lost, if it is ambiguous which
    // sending of a packet it answers.
    MAX_LEAP = 8,
    // Notices that go unanswered between acknowledged packets, before the receiver is
    // taken for one that cannot read them. At 30% loss each way, chance does that once in
    // 10^7.
    MAX_IGNORED = 24,
};

// Seconds by which one burst may overtake another on any path. So much lies between a
// mark's last burst and the next mark's first.
static const double MAX_REORDERING = 1;

// Turns count all sendings, from 1.
typedef struct {
    uint64_t turn;
    double time;
} sending;

typedef struct {
    uint64_t packet;
    bool flying;
    size_t sendings;
    uint64_t first_turn;
    sending earliest; // that is not known to be lost
    sending last;
    double overtaken;        // when a later sending was seen to arrive, or INFINITY
    double suspected;        // what that was before the last sending
    int64_t acknowledged_by; // one past the newest number in its acknowledgement, or 0
} flight;

struct spm_arq_sender {
    spm_pool pool;
    spm_arq_sender_config config;
    uint32_t first_mark;
    _Atomic uint32_t mark; // which the station's receiver reads
    atomic_bool in_station;
    flight flights[WINDOW]; // by number
    int64_t base;           // all numbers below are settled
    int64_t next;
    uint64_t turn;

    // What the acknowledgements have told.
    uint64_t arrived;       // a turn at or after which something got through
    uint64_t last_ack_turn; // the turn when the last one came
    int64_t received_end;   // one past the receiver's newest number
    int64_t awaited;        // the first number that the receiver lacks
    int64_t acknowledged;   // one past the highest number that was
    double reordering; // seconds by which a sending may be overtaken and still arrive

    spm_round_trip round_trip;
    size_t timeouts;     // since the last acknowledgement
    double active;       // the last sending or acknowledgement
    double silent_since; // moved on by the time that the caller overslept
    double deadline;

    uint64_t poll_turn; // of the earliest notice that may yet be answered, or 0
    int64_t told;       // the base in the last notice
    double told_at;
    size_t notices; // since one had its effect
    size_t unanswered;
    bool notices_read; // one has been answered
    size_t ignored;
    bool rival_reported;
};

static flight* flight_of(spm_arq_sender* self, int64_t number)
{
    return &self->flights[number % WINDOW];
}

// Steps over the ids that begin as an acknowledgement does, so that no packet reads as
// one.
static uint32_t first_id(uint32_t seed)
{
    const uint32_t id = seed % SPM_SENDER_IDS;
    const bool like_ack = id >> 16 >= SPM_ACK_OF_PACKET && id >> 16 <= SPM_REFUSAL;
    return like_ack ? id + SPM_SENDER_IDS / 2 : id;
}

spm_arq_sender* spm_arq_sender_create(const spm_arq_sender_config* config,
                                      spm_error* error)
{
    if (!spm_check_range("window", config->window, 1, WINDOW, error) ||
        !spm_check_range("retries", config->retries, 0, 1000, error) ||
        !spm_check_between("timeout", config->timeout, 0.001, 3600, error))
        return NULL;
    if (!config->take || !config->send || !config->settle) {
        spm_invalid(error, "a callback is NULL: give take, send and settle");
        return NULL;
    }
    spm_arq_sender* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->config = *config;
    self->first_mark = spm_mark_of(first_id(config->seed));
    self->mark = self->first_mark;
    self->deadline = INFINITY;
    spm_round_trip_init(&self->round_trip, config->timeout);
    return self;
}

void spm_arq_sender_destroy(spm_arq_sender* self)
{
    spm_object_destroy(self);
}

void spm_arq_sender_join_station(spm_arq_sender* self)
{
    self->in_station = true;
}

bool spm_arq_sender_owns(const spm_arq_sender* self, uint32_t mark)
{
    const uint32_t latest = self->mark;
    return spm_mark_distance(mark, latest) <=
               spm_min(spm_mark_distance(self->first_mark, latest), SPM_MAX_SUCCESSORS) &&
           spm_mark_is_checked(mark);
}

static void emit(spm_arq_sender* self, spm_arq_burst burst)
{
    uint8_t header[SPM_ARQ_MARK_BYTES];
    spm_mark_write(self->mark, header);
    burst.header = header;
    burst.header_length = burst.notice ? SPM_NOTICE_BYTES : SPM_ARQ_MARK_BYTES;
    self->config.send(&burst, self->config.context);
}

static void send_packet(spm_arq_sender* self, int64_t number, double now)
{
    flight* own = flight_of(self, number);
    own->last = (sending){++self->turn, now};
    if (own->sendings == 0)
        own->first_turn = self->turn;
    if (own->sendings == 0 || own->overtaken < INFINITY)
        own->earliest = own->last;
    own->suspected = own->overtaken;
    own->overtaken = INFINITY;
    self->active = now;
    emit(self, (spm_arq_burst){.sequence = (uint16_t)number,
                               .retransmission = own->sendings++ > 0,
                               .packet = own->packet});
}

static void send_notice(spm_arq_sender* self, double now)
{
    self->turn++;
    if (self->poll_turn <= self->arrived)
        self->poll_turn = self->turn;
    self->told = self->base;
    self->told_at = now;
    emit(self, (spm_arq_burst){.sequence = (uint16_t)self->base, .notice = true});
}

static void settle(spm_arq_sender* self, flight* own, spm_arq_fate fate)
{
    own->flying = false;
    while (self->base < self->next && !flight_of(self, self->base)->flying)
        self->base++;
    self->config.settle(own->packet, fate, self->config.context);
}

// Returns the earliest of its sendings that can be the one which arrived.
static uint64_t time_arrival(spm_arq_sender* self, const flight* own, double now)
{
    const double elapsed = now - own->earliest.time;
    double overtaken = own->overtaken;
    uint64_t turn = own->earliest.turn;
    if (own->earliest.turn != own->last.turn) {
        spm_round_trip_bound(&self->round_trip, elapsed);
    } else if (own->sendings > 1 && (elapsed < self->round_trip.min_rtt / 2 ||
                                     (elapsed < self->round_trip.latest / 2 &&
                                      turn > self->arrived + MAX_LEAP))) {
        // Too soon for the repeat: the sending that was taken for lost was only late.
        overtaken = own->suspected;
        turn = own->first_turn;
    } else {
        spm_round_trip_restore(&self->round_trip);
    }
    self->reordering =
        spm_greater(self->reordering * (1 - 1.0 / WINDOW), 1.25 * (now - overtaken));
    return turn;
}

// Settles the packets that it acknowledges, and returns whether there were any.
static bool take_flags(spm_arq_sender* self, const spm_ack* ack, int64_t first,
                       double now)
{
    sending newest = {0};
    bool sent_once = false;
    const int64_t end = first + WINDOW;
    for (int64_t number = self->base > first ? self->base : first; number < end;
         number++) {
        flight* own = flight_of(self, number);
        if (!own->flying || !spm_ack_has(ack, (size_t)(number - first)))
            continue;
        const uint64_t turn = time_arrival(self, own, now);
        if (turn > newest.turn) {
            newest = (sending){turn, own->last.time};
            sent_once = own->sendings == 1;
        }
        spm_round_trip_count(&self->round_trip, own->sendings);
        if (number >= self->acknowledged)
            self->acknowledged = number + 1;
        own->acknowledged_by = end;
        settle(self, own, SPM_ARQ_ACKNOWLEDGED);
    }
    // The others' own acknowledgements were lost, and after a timeout this one's may be.
    if (sent_once && self->timeouts == 0)
        spm_round_trip_measure(&self->round_trip, now - newest.time);
    else if (sent_once)
        spm_round_trip_bound(&self->round_trip, now - newest.time);
    if (newest.turn > self->arrived)
        self->arrived = newest.turn;
    return newest.turn > 0;
}

static int64_t first_lacking(const spm_ack* ack, int64_t first)
{
    size_t place = first < 0 ? (size_t)-first : 0;
    while (place < WINDOW && spm_ack_has(ack, place))
        place += place % 8 == 0 && ack->flags[place / 8] == 0xff ? 8 : 1;
    return first + (int64_t)place;
}

static void take_refusal(spm_arq_sender* self, const spm_ack* refusal, int64_t first)
{
    for (int64_t number = self->base > first ? self->base : first;
         number < first + WINDOW; number++) {
        flight* own = flight_of(self, number);
        if (own->flying && spm_ack_has(refusal, (size_t)(number - first)))
            settle(self, own, SPM_ARQ_TOO_LATE);
    }
}

static spm_status check_notices_read(spm_arq_sender* self, const spm_ack* ack, bool news,
                                     spm_error* error)
{
    self->notices_read |= ack->kind == SPM_ACK_OF_NOTICE;
    if (self->notices_read || !news || self->unanswered == 0 ||
        ++self->ignored != MAX_IGNORED)
        return SPM_OK;
    return spm_invalid(error,
                       "the ARQ receiver has answered none of %d notices, so it holds "
                       "packets back behind those that were given up: upgrade "
                       "gr-spatialmod at that end",
                       MAX_IGNORED);
}

// One receiver never lacks a packet that it has acknowledged. Its successor after a
// restart may, but has not heard the only sending of the packet before that one, unless
// it was overtaken.
static spm_status check_one_receiver(spm_arq_sender* self, int64_t lacking, int64_t end,
                                     spm_error* error)
{
    if (self->rival_reported || lacking >= end || lacking <= self->told ||
        lacking <= self->next - WINDOW)
        return SPM_OK;
    const int64_t acknowledged_by = flight_of(self, lacking)->acknowledged_by;
    if (acknowledged_by == 0 || acknowledged_by >= end ||
        flight_of(self, lacking - 1)->sendings > 1)
        return SPM_OK;
    self->rival_reported = true;
    return spm_invalid(error,
                       "two ARQ receivers answer, and one lacks a packet that the other "
                       "has acknowledged. If this station hears its own bursts, give its "
                       "ARQ receiver this sender as 'sender'");
}

static bool is_burst(const uint8_t* bytes, size_t length)
{
    return length >= SPM_NOTICE_BYTES &&
           spm_mark_is_checked(spm_mark_read(bytes, length));
}

spm_status spm_arq_sender_push(spm_arq_sender* self, const uint8_t* bytes, size_t length,
                               double now, spm_error* error)
{
    spm_ack ack;
    if (spm_ack_read(&ack, bytes, length, NULL) != SPM_OK)
        return self->in_station && is_burst(bytes, length)
                   ? SPM_OK
                   : spm_ack_read(&ack, bytes, length, error);
    const int64_t end = spm_unwrap((uint16_t)(ack.first + WINDOW), self->next);
    if (ack.mark != self->mark || end > self->next || end < 0)
        return SPM_OK;
    if (ack.kind == SPM_REFUSAL) {
        take_refusal(self, &ack, end - WINDOW);
        return SPM_OK;
    }
    const bool news = take_flags(self, &ack, end - WINDOW, now);
    const int64_t lacking = first_lacking(&ack, end - WINDOW);
    spm_status status = check_notices_read(self, &ack, news, error);
    if (status == SPM_OK)
        status = check_one_receiver(self, lacking, end, error);
    if (ack.kind == SPM_ACK_OF_NOTICE && self->poll_turn > self->arrived)
        self->arrived = self->poll_turn;
    // An acknowledgement that ends before an earlier one was reordered, unless it settles
    // a packet: then it is from a receiver that has restarted.
    if (news || end >= self->received_end) {
        self->received_end = end;
        self->awaited = lacking;
    }
    if (self->awaited >= self->told)
        self->notices = 0;
    if (news || ack.kind == SPM_ACK_OF_NOTICE)
        self->unanswered = 0;
    self->last_ack_turn = self->turn;
    self->timeouts = 0;
    self->active = self->silent_since = now;
    self->deadline = INFINITY;
    return status;
}

// Repeats or gives up the packets that are lost. Returns when the next will count as
// lost.
static double repair(spm_arq_sender* self, double now)
{
    const spm_round_trip* trip = &self->round_trip;
    const double allowance =
        spm_lesser(spm_greater(trip->min_rtt / 8, self->reordering), trip->timeout);
    const double last_chance =
        spm_greater(allowance, spm_lesser(trip->timeout, MAX_REORDERING));
    double next = INFINITY;
    for (int64_t number = self->base; number < self->next; number++) {
        flight* own = flight_of(self, number);
        if (!own->flying || own->last.turn >= self->arrived)
            continue;
        own->overtaken = spm_lesser(own->overtaken, now);
        const bool spent = own->sendings > self->config.retries;
        const double due = own->overtaken + (spent ? last_chance : allowance);
        if (now < due) {
            next = spm_lesser(next, due);
            continue;
        }
        spm_round_trip_restore(&self->round_trip);
        if (spent)
            settle(self, own, SPM_ARQ_NO_RETRIES);
        else
            send_packet(self, number, now);
    }
    return next;
}

// The newest sending makes the best probe, since its acknowledgement tells of all before
// it. But no packet spends over half of its retries so while another has more left, nor
// its last one early in a silence. Returns -1 if none will do.
static int64_t choose_probe(spm_arq_sender* self, double now)
{
    const size_t retries = self->config.retries;
    const bool late = now - self->silent_since >= (double)retries * self->config.timeout;
    int64_t best = -1;
    uint64_t best_merit = 0;
    for (int64_t number = self->base; number < self->next; number++) {
        const flight* own = flight_of(self, number);
        const uint64_t rank =
            (uint64_t)(own->sendings < retries) + (own->sendings < retries / 2);
        const uint64_t merit = rank * self->turn + own->earliest.turn;
        if (own->flying && own->sendings < retries + late && merit > best_merit) {
            best = number;
            best_merit = merit;
        }
    }
    return best;
}

// From the third on, every other probe is a notice. That is short and costs no retry, so
// it gets an answer where some packet can never pass.
static void probe(spm_arq_sender* self, double now)
{
    const int64_t number =
        self->timeouts == 0 || self->timeouts % 2 ? choose_probe(self, now) : -1;
    if (number >= 0)
        send_packet(self, number, now);
    else
        send_notice(self, now);
    self->active = now;
    self->timeouts++;
}

static void give_up(spm_arq_sender* self, spm_arq_fate fate, bool waiting_too)
{
    while (self->base < self->next)
        settle(self, flight_of(self, self->base), fate);
    for (uint64_t packet = 0;
         waiting_too && self->config.take(&packet, self->config.context);)
        self->config.settle(packet, fate, self->config.context);
    self->timeouts = 0;
}

static double renumber_time(const spm_arq_sender* self)
{
    return self->base == self->next && self->next - self->received_end >= MAX_UNRECEIVED
               ? self->active + MAX_REORDERING
               : INFINITY;
}

// The receiver knows the next id for a successor, and stops waiting for this one.
static void renumber(spm_arq_sender* self)
{
    self->mark = spm_mark_of((spm_mark_id(self->mark) + 1) % SPM_SENDER_IDS);
    self->base = self->next = self->received_end = self->awaited = 0;
    self->acknowledged = self->told = 0;
}

// If every packet on its way was sent before the last acknowledgement, the fault may lie
// with these alone, and those that wait get their chance.
static void end_silence(spm_arq_sender* self)
{
    const bool down = flight_of(self, self->next - 1)->first_turn > self->last_ack_turn;
    give_up(self, SPM_ARQ_LINK_DOWN, down);
}

static void fill_window(spm_arq_sender* self, double now)
{
    for (uint64_t packet = 0; self->next - self->base < (int64_t)self->config.window &&
                              self->config.take(&packet, self->config.context);) {
        if (self->base == self->next)
            self->silent_since = now;
        *flight_of(self, self->next) =
            (flight){.packet = packet, .flying = true, .overtaken = INFINITY};
        send_packet(self, self->next++, now);
    }
}

// Whether the receiver holds acknowledged packets behind one that will not come.
static bool owes_notice(const spm_arq_sender* self)
{
    return self->awaited < self->base && self->awaited < self->acknowledged &&
           self->unanswered < MAX_NOTICES;
}

static double notice_time(const spm_arq_sender* self)
{
    if (!owes_notice(self))
        return INFINITY;
    return self->notices
               ? self->told_at + spm_round_trip_wait(&self->round_trip, self->notices - 1)
               : -INFINITY;
}

static double probe_time(const spm_arq_sender* self)
{
    return self->base < self->next
               ? self->active + spm_round_trip_wait(&self->round_trip, self->timeouts)
               : INFINITY;
}

static double silence_limit(const spm_arq_sender* self)
{
    return self->base < self->next
               ? self->silent_since +
                     spm_round_trip_limit(&self->round_trip, self->config.retries)
               : INFINITY;
}

double spm_arq_sender_advance(spm_arq_sender* self, double now)
{
    // While the host stood still no probe left, so that silence says nothing of the link.
    if (now > self->deadline)
        self->silent_since += now - self->deadline;
    const double next_repair = repair(self, now);
    if (now >= silence_limit(self))
        end_silence(self);
    if (now >= notice_time(self)) {
        send_notice(self, now);
        self->notices++;
        self->unanswered++;
    }
    if (now >= renumber_time(self))
        renumber(self);
    if (renumber_time(self) == INFINITY)
        fill_window(self, now);
    if (now >= probe_time(self))
        probe(self, now);
    self->deadline = spm_lesser(spm_lesser(next_repair, notice_time(self)),
                                spm_lesser(probe_time(self), silence_limit(self)));
    self->deadline = spm_lesser(self->deadline, renumber_time(self));
    return self->deadline;
}

bool spm_arq_sender_idle(const spm_arq_sender* self)
{
    return self->base == self->next && !owes_notice(self) &&
           renumber_time(self) == INFINITY;
}

void spm_arq_sender_flush(spm_arq_sender* self)
{
    give_up(self, SPM_ARQ_STOPPED, true);
}
