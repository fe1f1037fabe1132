// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/burst_schedule.h>

#include "common/error.h"
#include "common/pool.h"

#include <math.h>

// Seconds between bursts, for the device to end one and start the next.
static const double GUARD = 50e-6;
// Seconds by which a reading of the device's clock may be behind it.
static const double READING_DELAY = 0.05;
// Seconds that an event may take to reach the host.
static const double EVENT_DELAY = 2;
// Seconds in a second by which the two clocks may run apart. Crystals are good to 50 ppm.
static const double MAX_DRIFT = 100e-6;
// Seconds by which the best readings are still behind: a round trip over USB or Ethernet.
static const double JITTER = 1e-3;
// The span in seconds over which a usual drift, 20 ppm, amounts to that jitter.
static const double DRIFT_SPAN = JITTER / 20e-6;
// gr-uhd sleeps for half of an idle device's time, and so delays every other event by up
// to 0.1 s. Of so many, each a second after the last, one was very likely prompt.
enum { WINDOW_EVENTS = 6 };

// The device's clock less the host's, at a time on the host's.
typedef struct {
    double time;
    long double offset;
} clock_reading;

/*
 * The device's clock is taken to be a line through `anchor`. An event comes with a delay,
 * so it is a lower bound. One above the line moves it up at once, and the highest of a
 * window of events moves it down.
 */
struct spm_burst_schedule {
    spm_pool pool;
    double sample_rate;
    double lead_time;
    clock_reading origin; // the first since the clock was set
    clock_reading anchor;
    double drift;
    clock_reading highest; // of this window
    int events;            // in it
    double last_counted;   // the host's time
    long double free_from;
    long double stale_from; // the times of events from before the clock was set back
    long double stale_to;
};

spm_burst_schedule* spm_burst_schedule_create(double sample_rate, double lead_time,
                                              spm_error* error)
{
    if (!spm_check_between("sample_rate", sample_rate, 1e-9, 1e12, error) ||
        !spm_check_between("lead_time", lead_time, 0, 3600, error))
        return NULL;
    spm_burst_schedule* self = spm_object_create(sizeof *self, error);
    if (self) {
        self->sample_rate = sample_rate;
        self->lead_time = lead_time;
    }
    return self;
}

void spm_burst_schedule_destroy(spm_burst_schedule* self)
{
    spm_object_destroy(self);
}

static long double offset_at(const spm_burst_schedule* self, double host_time)
{
    return self->anchor.offset + self->drift * (host_time - self->anchor.time);
}

static long double above_line(const spm_burst_schedule* self, clock_reading reading)
{
    return reading.offset - offset_at(self, reading.time);
}

// The drift is the slope from the origin, as a linear MMSE estimate: over a short span it
// is mostly jitter, and counts for little.
static void anchor_at(spm_burst_schedule* self, clock_reading reading)
{
    const double span = reading.time - self->origin.time;
    const double slope = (double)(reading.offset - self->origin.offset) * span /
                         (span * span + DRIFT_SPAN * DRIFT_SPAN);
    self->drift = fmax(-MAX_DRIFT, fmin(slope, MAX_DRIFT));
    self->anchor = reading;
    self->events = 0;
}

// A window that lies lower than drift can explain was all delayed, and is dropped.
static void add_to_window(spm_burst_schedule* self, clock_reading reading)
{
    if (self->events == 0 || above_line(self, reading) > above_line(self, self->highest))
        self->highest = reading;
    if (self->events > 0 && reading.time < self->last_counted + 1)
        return;
    self->last_counted = reading.time;
    if (++self->events < WINDOW_EVENTS)
        return;
    self->events = 0;
    if (self->anchor.offset - self->highest.offset <=
        MAX_DRIFT * (self->highest.time - self->anchor.time))
        anchor_at(self, self->highest);
}

bool spm_burst_schedule_set_time(spm_burst_schedule* self, long double device_time,
                                 double host_time)
{
    const long double expected = offset_at(self, host_time) + host_time;
    self->origin = (clock_reading){host_time, device_time - host_time};
    anchor_at(self, self->origin);
    if (device_time > expected - READING_DELAY)
        return false;
    if (self->free_from > 0) {
        self->stale_from = expected - EVENT_DELAY;
        self->stale_to = fmaxl(expected, self->free_from) + EVENT_DELAY;
    }
    self->free_from = 0;
    return true;
}

void spm_burst_schedule_note_event(spm_burst_schedule* self, long double device_time,
                                   double host_time)
{
    if (device_time > self->stale_from && device_time < self->stale_to)
        return;
    const clock_reading reading = {host_time, device_time - host_time};
    const long double above = above_line(self, reading);
    if (above > JITTER + MAX_DRIFT * (host_time - self->anchor.time))
        self->origin = reading; // no drift explains it, so the clock was set or misread
    if (above > 0)
        anchor_at(self, reading);
    else
        add_to_window(self, reading);
}

long double spm_burst_schedule_book(spm_burst_schedule* self, size_t samples,
                                    double host_time, long double* free_from)
{
    const long double now = offset_at(self, host_time) + host_time;
    const long double start = self->free_from > now + self->lead_time / 2
                                  ? self->free_from
                                  : now + self->lead_time;
    *free_from = self->free_from = start + (double)samples / self->sample_rate + GUARD;
    return start;
}
