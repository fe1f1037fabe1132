// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/overflows.h>

#include "air/packet.h"
#include "codec/frame.h"
#include "common/pool.h"
#include "waveform/shaper.h"

#include <math.h>

enum { CAPACITY = 4096 };

// The relative error of a stated rate, and the seconds to which SoapySDR rounds a time.
static const double PRECISION = 1e-9;

typedef struct {
    double sample; // the first after it
    double lost;
} gap;

struct spm_overflows {
    spm_pool pool;
    const spm_scheme* scheme;
    spm_air_format format;
    // The last stamp. The rate is 0 before the first.
    uint64_t sample;
    long double time;
    double rate;
    size_t first; // these two count all gaps
    size_t end;
    gap gaps[CAPACITY];
};

spm_overflows* spm_overflows_create(const spm_scheme* scheme,
                                    const spm_waveform* waveform, spm_error* error)
{
    spm_overflows* self = spm_object_create(sizeof *self, error);
    if (!self || !spm_air_format_init(&self->format, waveform, error))
        return spm_object_destroy(self);
    self->scheme = scheme;
    return self;
}

void spm_overflows_destroy(spm_overflows* self)
{
    spm_object_destroy(self);
}

double spm_overflows_stamp(spm_overflows* self, uint64_t sample, long double time,
                           double rate)
{
    const double counted = (double)(sample - self->sample);
    const double lost = (double)((time - self->time) * rate) - counted;
    const bool overflow =
        rate == self->rate && isfinite(lost) && lost > 0.5 + PRECISION * (counted + rate);
    self->sample = sample;
    self->time = time;
    self->rate = rate;
    if (!overflow)
        return 0;
    self->first += self->end - self->first == CAPACITY;
    self->gaps[self->end++ % CAPACITY] = (gap){(double)sample, round(lost)};
    return round(lost);
}

// The samples that the receiver read of a failed burst. A bad header may have been of the
// longer kind, a framed burst's.
static double extent(const spm_overflows* self, const spm_burst* burst)
{
    spm_header header = {.framed = burst->outcome == SPM_BAD_HEADER};
    if (burst->outcome == SPM_BAD_PAYLOAD) {
        header.length = burst->length;
        header.codewords =
            (size_t)ceil(spm_frame_mean_symbols(self->scheme, spm_payload_bits(&header)));
    }
    const spm_layout layout = spm_burst_layout(&self->format, self->scheme, &header);
    return (double)spm_burst_samples(&self->format, &layout);
}

double spm_overflows_within(spm_overflows* self, const spm_burst* burst)
{
    while (self->first < self->end &&
           self->gaps[self->first % CAPACITY].sample < burst->sample)
        self->first++;
    if (burst->outcome != SPM_BAD_HEADER && burst->outcome != SPM_BAD_PAYLOAD)
        return 0;
    const double end = burst->sample + extent(self, burst);
    double lost = 0;
    for (size_t i = self->first; i < self->end && self->gaps[i % CAPACITY].sample < end;
         i++)
        lost += self->gaps[i % CAPACITY].lost;
    return lost;
}
