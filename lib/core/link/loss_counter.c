// SPDX-License-Identifier: GPL-3.0-or-later
// A run is one transmitter's count from its start. Several are followed at once, so that
// a stray burst or a second transmitter does not spoil the count of the first. Each burst
// joins the run with the lowest joining_cost(), or begins a new one.
#include <spatialmod/loss_counter.h>

#include "common/pool.h"
#include "link/arq_format.h"

#include <zlib.h>

enum {
    RUNS = 4,
    REACH = SPM_ARQ_MAX_WINDOW, // as far back as a repeat goes
    LIFETIME = 2 * REACH,       // bursts after which a run that none has joined is over
    // The unit of joining_cost() is one skipped number. A needless repeat is worth this
    // many, and so is each burst that a restarted transmitter would have lost since its
    // 0.
    UNLIKELY = 64,
    // A restart that sends the same packets again looks like repeats, until this many
    // bursts have come without a gap before them.
    TRIAL = 8,
};

typedef struct {
    bool delivered;
    uint32_t crc; // 0 if it failed, or may be an ARQ notice, which borrows its number
} record;

typedef struct {
    uint64_t last_turn; // among all bursts; 0 if the run is unused
    int64_t first;
    int64_t next;
    bool distinct; // its first burst could belong to no other run
    bool on_trial;
    size_t in_step;
    size_t withheld; // losses, until the trial is over
    record records[REACH];
} run;

struct spm_loss_counter {
    spm_pool pool;
    uint64_t turn;
    const run* current; // the last to advance
    run runs[RUNS];
};

spm_loss_counter* spm_loss_counter_create(spm_error* error)
{
    return spm_object_create(sizeof(spm_loss_counter), error);
}

void spm_loss_counter_destroy(spm_loss_counter* self)
{
    spm_object_destroy(self);
}

static record* record_of(run* self, int64_t number)
{
    return &self->records[(uint64_t)number % REACH];
}

// INT64_MAX if the burst cannot belong to this run.
static int64_t joining_cost(const spm_loss_counter* self, run* each, uint16_t sequence,
                            record seen)
{
    if (!each->last_turn || self->turn - each->last_turn > LIFETIME)
        return INT64_MAX;
    const int64_t number = spm_unwrap(sequence, each->next);
    const int64_t gap = number - each->next;
    if (gap > UNLIKELY * (sequence + 1))
        return INT64_MAX;
    if (gap >= 0) {
        const bool replaced = each != self->current && self->current->distinct;
        return gap + (replaced ? (int64_t)(self->turn - each->last_turn) - 1 : 0);
    }
    const record* earlier = record_of(each, number);
    if (gap < -REACH || number < each->first - UNLIKELY ||
        (earlier->crc && seen.crc && earlier->crc != seen.crc))
        return INT64_MAX;
    return !earlier->delivered && each == self->current ? 0 : UNLIKELY;
}

static run* begin_run(spm_loss_counter* self, uint16_t sequence, bool on_trial)
{
    run* room = self->runs;
    for (run* each = self->runs; each < self->runs + RUNS; each++)
        room = each->last_turn < room->last_turn ? each : room;
    *room = (run){
        .first = sequence, .next = sequence, .distinct = !on_trial, .on_trial = on_trial};
    return room;
}

static run* choose_run(spm_loss_counter* self, uint16_t sequence, record seen)
{
    run* best = NULL;
    int64_t least = INT64_MAX;
    for (run* each = self->runs; each < self->runs + RUNS; each++) {
        const int64_t own = joining_cost(self, each, sequence, seen);
        if (own < least || (best && own == least && each == self->current)) {
            best = each;
            least = own;
        }
    }
    if (!best)
        return begin_run(self, sequence, false);
    const int64_t number = spm_unwrap(sequence, best->next);
    if (sequence < TRIAL && number < best->next && !best->on_trial &&
        record_of(best, number)->delivered)
        return begin_run(self, sequence, true);
    return best;
}

// Returns the losses that are now certain.
static size_t extend(spm_loss_counter* self, run* own, int64_t number, record seen)
{
    const int64_t gap = number - own->next;
    for (int64_t i = 1; i <= gap && i < REACH; i++)
        *record_of(own, number - i) = (record){0};
    *record_of(own, number) = seen;
    own->next = number + 1;
    own->withheld += (size_t)gap + !seen.delivered;
    own->in_step += gap == 0;
    own->on_trial &= own->in_step < TRIAL;
    if (own->on_trial)
        return 0;
    // A run that is not yet confirmed as a restart was only repeats, since another has
    // gone on.
    for (run* each = self->runs; each < self->runs + RUNS; each++)
        each->last_turn = each->on_trial ? 0 : each->last_turn;
    self->current = own;
    const size_t losses = own->withheld;
    own->withheld = 0;
    return losses;
}

size_t spm_loss_counter_add(spm_loss_counter* self, const spm_burst* burst)
{
    if (burst->outcome != SPM_DELIVERED && burst->outcome != SPM_BAD_PAYLOAD)
        return 0;
    record seen = {.delivered = burst->outcome == SPM_DELIVERED};
    if (seen.delivered && burst->length != SPM_NOTICE_BYTES)
        seen.crc = (uint32_t)crc32_z(0, burst->data, burst->length) | 1;
    self->turn++;
    run* own = choose_run(self, burst->sequence, seen);
    own->last_turn = self->turn;
    const int64_t number = spm_unwrap(burst->sequence, own->next);
    if (number >= own->next)
        return extend(self, own, number, seen);
    if (seen.crc)
        *record_of(own, number) = seen;
    return 0;
}
