// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/sync.h"

#include <volk/volk.h>

// The most symbols that are read at one timing. At 50 ppm it is then off by 0.01 of one.
enum { PIECE = 384 };

void spm_sync_start(spm_sync* self, double time, double frequency)
{
    self->anchor = time;
    self->timing = (spm_track){.value = time};
    self->phase = (spm_track){.rate = frequency};
}

// A tracker that has lost its burst may predict anything, NaN included.
double spm_sync_time(const spm_sync* self, double i)
{
    const double most = (SPM_MAX_SHIFT + fabs(i) * SPM_MAX_STRETCH) * self->step;
    return self->anchor +
           fmax(-most, fmin(spm_track_predict(&self->timing, i) - self->anchor, most));
}

void spm_sync_retune(spm_sync* self, double change, double pivot)
{
    self->phase.value = spm_track_predict(&self->phase, pivot);
    self->phase.at = pivot;
    self->phase.rate += change;
}

double spm_lateness(const spm_front_end* front, double product, double energy)
{
    const double most = front->step / 2;
    return energy > 0 ? fmax(-most, fmin(product / (front->curvature * energy), most))
                      : 0;
}

void spm_symbol_reader_init(spm_symbol_reader* self, int longest, spm_pool* pool)
{
    *self = (spm_symbol_reader){.carrier = spm_rows_take(pool, 2, longest)};
    for (int i = 0; self->carrier.origin && i < longest + SPM_MARGIN; i++)
        *spm_at(self->carrier, 1, i) = 1;
}

// VOLK 3.1 deprecates the kernels that take a complex number by value.
static void rotate(spm_complex* out, const spm_complex* in, spm_complex step,
                   spm_complex* phasor, unsigned n)
{
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_s32fc_x2_rotator2_32fc(out, in, &step, phasor, n);
#else
    volk_32fc_s32fc_x2_rotator_32fc(out, in, step, phasor, n);
#endif
}

void spm_read_symbols(spm_symbol_reader* self, const spm_sync* sync, int branch,
                      bool slope, int origin, spm_range range, spm_rows y)
{
    spm_complex phasor =
        spm_phasor(-spm_track_predict(&sync->phase, origin + range.first));
    rotate(spm_at(self->carrier, 0, range.first), spm_at(self->carrier, 1, 0),
           spm_phasor(-sync->phase.rate), &phasor,
           (unsigned)spm_length(range) / 8 * 8 + 8);
    for (int first = range.first, n = 0; first < range.end; first += n) {
        n = sync->timing.rate == 0 ? range.end - first
                                   : spm_imin(PIECE, range.end - first);
        const double time = spm_sync_time(sync, origin + first + (n - 1) / 2.0) +
                            (origin + first) * sync->step;
        const spm_reading reading = {time,
                                     n,
                                     branch,
                                     slope,
                                     sync->mirrored,
                                     sync->dc,
                                     .carrier = spm_at(self->carrier, 0, first)};
        const float gain =
            spm_samples_read(self->samples, &reading, spm_rows_from(y, 0, first));
        self->dc_gain = branch == 0 && !slope ? gain : self->dc_gain;
    }
}
