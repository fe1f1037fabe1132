// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/round_trip.h"

#include "common/numbers.h"

// Over the mean round trip, for a host's scheduling and the repeats of an
// acknowledgement.
static const double MIN_MARGIN = 0.05;

// Backoff ends here, so that the end of an outage is noticed within this time.
static const double MAX_WAIT = 1;

// On a link that is known to be fast it ends sooner: where one probe in this many seconds
// would be answered, given the loss so far on each of two paths.
static const double ANSWER_INTERVAL = 0.4;
static const double MIN_BACKOFF = 0.1;
static const double MAX_BACKOFF = 4; // times the least round trip

// One long burst, or a busy host, can silence a working link for longer than a short
// timeout allows.
static const double MIN_LIMIT = 2;

static double doubled(double wait, size_t times, double cap)
{
    return spm_lesser(ldexp(wait, (int)spm_min(times, 32)), cap);
}

void spm_round_trip_init(spm_round_trip* self, double timeout)
{
    *self = (spm_round_trip){.initial = timeout, .timeout = timeout, .sendings = 1};
}

void spm_round_trip_restore(spm_round_trip* self)
{
    if (self->measured)
        self->timeout =
            self->smoothed +
            spm_greater(4 * self->deviation, spm_greater(MIN_MARGIN, self->smoothed / 8));
}

// The gains are those of RFC 6298.
void spm_round_trip_measure(spm_round_trip* self, double sample)
{
    if (self->measured) {
        self->deviation += (fabs(sample - self->smoothed) - self->deviation) / 4;
        self->smoothed += (sample - self->smoothed) / 8;
        self->min_rtt = spm_lesser(self->min_rtt, sample);
    } else {
        self->deviation = sample / 2;
        self->smoothed = self->min_rtt = sample;
    }
    self->measured = true;
    self->latest = sample;
    spm_round_trip_restore(self);
}

void spm_round_trip_count(spm_round_trip* self, size_t sendings)
{
    self->sendings += ((double)sendings - self->sendings) / 64;
}

// The timeout stays backed off until a packet gets through at its first sending. An
// outage looks like a long round trip, so it may only double.
void spm_round_trip_bound(spm_round_trip* self, double elapsed)
{
    const double cap = spm_lesser(2 * spm_greater(self->timeout, MAX_WAIT),
                                  self->measured ? 4 * MAX_WAIT : 60);
    self->timeout = spm_greater(self->timeout, spm_lesser(1.25 * elapsed, cap));
}

// Only the first wait spans the transmitter's queue, which has drained by its end.
double spm_round_trip_wait(const spm_round_trip* self, size_t timeouts)
{
    const double for_loss =
        spm_greater(ANSWER_INTERVAL / (self->sendings * self->sendings), MIN_BACKOFF);
    const double backoff =
        spm_lesser(MAX_WAIT, spm_greater(for_loss, MAX_BACKOFF * self->min_rtt));
    const double cap = self->measured ? spm_greater(backoff, self->min_rtt)
                                      : spm_greater(MAX_WAIT, self->initial);
    return timeouts ? doubled(self->timeout, timeouts, cap) : self->timeout;
}

// As long as the retries would take from the initial timeout, so that a fast link
// survives the same outages as a slow one.
double spm_round_trip_limit(const spm_round_trip* self, size_t retries)
{
    const double cap = spm_greater(MAX_WAIT, self->initial);
    double limit = spm_greater(2 * self->timeout, self->initial);
    size_t counted = 0;
    while (counted < retries && doubled(self->initial, counted, cap) < cap)
        limit += doubled(self->initial, ++counted, cap);
    return spm_greater(limit + (double)(retries - counted) * cap, MIN_LIMIT);
}
