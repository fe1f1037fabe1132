// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/sync.h"

#include <volk/volk.h>

// The most symbols that are read at one timing. At 50 ppm it is then off by 0.01 of one.
enum { PIECE = 384 };

// The time constant with which a carrier is taken to settle, in symbols. A much shorter
// one is over within the header, and a much longer one has little chirp.
static const double SETTLING_TIME = 250;
// Radians per symbol in each symbol, which turn a block's end by 0.01.
static const double SPENT_CHIRP = 1e-6;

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

double spm_sync_frequency(const spm_sync* self, int n_rx)
{
    double sum = 0;
    for (int r = 0; self->corrections.active && r < n_rx; r++)
        sum += self->corrections.offsets[r];
    return self->phase.rate + sum / n_rx;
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
    *self = (spm_symbol_reader){.carrier = spm_rows_take(pool, 3, longest)};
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

static double complex correction_at(const spm_corrections* self, int antenna, double at)
{
    const double t = at - self->at;
    return self->gains[antenna] *
           cexp(-I * t * (self->offsets[antenna] + self->chirp * t / 2));
}

void spm_corrections_move(spm_corrections* self, int n_rx, double at)
{
    self->chirp = self->active ? self->chirp : 0;
    for (int r = 0; r < n_rx; r++) {
        self->gains[r] = self->active ? (spm_complex)correction_at(self, r, at) : 1;
        self->offsets[r] =
            self->active ? self->offsets[r] + (float)(self->chirp * (at - self->at)) : 0;
    }
    self->active = true;
    self->at = at;
}

void spm_corrections_settle(spm_corrections* self, int n_rx, double at, int n)
{
    if (!self->active || self->chirp == 0)
        return;
    spm_corrections_move(self, n_rx, at);
    self->chirp *= exp(-n / SETTLING_TIME);
    self->chirp = fabs(self->chirp) > SPENT_CHIRP ? self->chirp : 0;
}

void spm_corrections_apply(const spm_corrections* self, const spm_front_end* front,
                           int origin, spm_range range, spm_rows y)
{
    const double start = origin + range.first;
    for (int r = 0; self->active && r < front->n_rx; r++) {
        const double complex bend = cexp(-I * self->chirp);
        double complex onward =
            cexp(-I * (self->offsets[r] + self->chirp * (start + 0.5 - self->at)));
        double complex factor = correction_at(self, r, start);
        spm_complex* row = spm_at(y, r, 0);
        for (int i = range.first; i < range.end; i++, factor *= onward, onward *= bend)
            row[i] = spm_timesf(row[i], (spm_complex)factor);
    }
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
    spm_corrections_apply(&sync->corrections, self->samples->front, origin, range, y);
}

void spm_retune_symbols(spm_symbol_reader* self, double change, double pivot,
                        spm_range range, spm_rows y)
{
    const unsigned n = (unsigned)spm_length(range);
    spm_complex* turns = spm_at(self->carrier, 2, range.first);
    spm_complex phasor = spm_phasor(-change * (range.first - pivot));
    if (n == 0)
        return;
    rotate(turns, spm_at(self->carrier, 1, 0), spm_phasor(-change), &phasor, n);
    for (int r = 0; r <= self->samples->front->n_rx; r++) {
        spm_complex* row =
            r ? spm_at(y, r - 1, range.first) : spm_at(self->carrier, 0, range.first);
        volk_32fc_x2_multiply_32fc(row, row, turns, n);
    }
}
