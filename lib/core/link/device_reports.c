// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/device_reports.h>

#include "common/numbers.h"
#include "common/pool.h"

enum { CAPACITY = 1 << 16 }; // which fills only if no reports are wired back

typedef struct {
    long double start;
    long double end;
} burst;

struct spm_device_reports {
    spm_pool pool;
    size_t first; // these two count all bursts
    size_t end;
    bool last_was_late;
    long double latest_late;           // the time of such a report
    size_t underflows[SPM_MAX_TX + 1]; // by channel
    size_t max_underflows;
    burst expected[CAPACITY];
};

spm_device_reports* spm_device_reports_create(spm_error* error)
{
    return spm_object_create(sizeof(spm_device_reports), error);
}

void spm_device_reports_destroy(spm_device_reports* self)
{
    spm_object_destroy(self);
}

void spm_device_reports_expect(spm_device_reports* self, long double start,
                               long double end)
{
    self->first += self->end - self->first == CAPACITY;
    self->expected[self->end++ % CAPACITY] = (burst){start, end};
}

void spm_device_reports_forget(spm_device_reports* self)
{
    self->first = self->end;
    self->latest_late = 0;
}

size_t spm_device_reports_pending(const spm_device_reports* self)
{
    return self->end - self->first;
}

// Removes the bursts of which this share had passed before a time. Returns how many.
static size_t settle(spm_device_reports* self, long double time, double share)
{
    const size_t before = self->first;
    for (; self->first < self->end; self->first++) {
        const burst* next = &self->expected[self->first % CAPACITY];
        if (!(next->start + share * (next->end - next->start) < time))
            break;
    }
    return self->first - before;
}

spm_device_faults spm_device_reports_take(spm_device_reports* self,
                                          const spm_device_event* event)
{
    spm_device_faults found = {event->late && event->channel == 0, 0};
    if (event->late && event->has_time) {
        // With none due, it is about the last burst, which another channel may have sent.
        // But a channel may report behind another, on a time that is counted already.
        const bool is_news = event->time > self->latest_late;
        found.late =
            spm_max(settle(self, event->time, 0), is_news && !self->last_was_late);
        if (is_news || found.late > 0) {
            self->last_was_late = true;
            self->latest_late = event->time;
        }
    }
    // An underflow starves all channels, so they count as the one with the most.
    if (event->underflow &&
        ++self->underflows[spm_min(event->channel, SPM_MAX_TX)] > self->max_underflows) {
        self->max_underflows++;
        found.underflows = 1;
    }
    // An acknowledgement has the time of a burst's end, to within the device's filters,
    // so it lies past that burst's middle and before the next one's.
    if (event->acknowledges && event->has_time && settle(self, event->time, 0.5) > 0)
        self->last_was_late = false;
    return found;
}
