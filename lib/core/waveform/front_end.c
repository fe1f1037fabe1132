// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/front_end.h"

#include "common/error.h"
#include "waveform/clipping.h"

#include <volk/volk.h>

enum {
    GUARD = SPM_ALIGNMENT, // zeros between the filters
    // Of the filter, within a sample. At two samples a symbol the timing is then off by
    // at most 1/256 of one, which leaves intersymbol interference below -45 dB.
    PHASES = 64,
};

// The pulse between its samples, by interpolation with a windowed sinc.
static double pulse_at(const spm_front_end* front, const float* pulse, double t)
{
    double sum = 0;
    for (size_t i = (size_t)fmax(t - (double)front->lead, 0);
         i < front->format->pulse.length && (double)i < t + (double)front->lead + 1;
         i++) {
        const double x = M_PI * (t - (double)i);
        const double edge = x / ((double)front->lead + 1);
        if (fabs(edge) < M_PI)
            sum += pulse[i] * (x == 0 ? 1 : sin(x) / x) * (0.5 + 0.5 * cos(edge));
    }
    return sum;
}

static size_t filter_number(int branch, bool slope, size_t phase)
{
    return (size_t)(2 * branch + slope) * (PHASES + 1) + phase;
}

static float* taps_of(const spm_front_end* front, size_t filter)
{
    return front->filters + 2 * (GUARD + filter * (front->n_taps + GUARD));
}

static void set_tap(spm_front_end* front, size_t filter, size_t m, double value)
{
    float* tap = taps_of(front, filter) + 2 * m;
    tap[0] = tap[1] = (float)value;
    front->dc_gains[filter] += (float)value;
}

// `fine` is scratch for the pulse at each phase of each tap, and two taps more either
// side.
static void tabulate(spm_front_end* front, int branch, const float* pulse, double* fine)
{
    for (size_t i = 0; i < (front->n_taps + 4) * PHASES; i++)
        fine[i] = pulse_at(front, pulse, (double)i / PHASES - 2 - (double)front->lead);
    for (size_t i = 0; i < (PHASES + 1) * front->n_taps; i++) {
        const size_t phase = i / front->n_taps;
        const size_t m = i % front->n_taps;
        const double* at = fine + (m + 2) * PHASES - phase;
        // Over a whole sample, the interpolation's own ripple cancels.
        const double slope = at[-PHASES / 2] - at[PHASES / 2];
        set_tap(front, filter_number(branch, false, phase), m, *at);
        set_tap(front, filter_number(branch, true, phase), m, slope);
        if (branch == 0)
            front->curvature += slope * (at[-1] - at[1]) * PHASES / 2 / (PHASES + 1);
    }
}

bool spm_front_end_init(spm_front_end* front, const spm_air_format* format, size_t n_rx,
                        spm_pool* pool, spm_error* error)
{
    const spm_pulse* pulse = &format->pulse;
    *front = (spm_front_end){spm_kernels_choose(error), format, (int)n_rx,
                             .step = (double)pulse->step};
    if (!front->kernels || !spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error))
        return false;
    front->lead = pulse->step < 4 ? 7 : 3; // a fuller band needs a longer interpolator
    front->n_taps = spm_ceil_div(pulse->length + 2 * front->lead + 1, 8) * 8;
    const size_t n_filters = filter_number(SPM_BRANCHES, false, 0);
    front->filters =
        spm_pool_take(pool, 2 * (n_filters + 1) * (front->n_taps + GUARD), sizeof(float));
    front->dc_gains = spm_pool_take(pool, n_filters, sizeof(float));
    double* fine = spm_pool_take(pool, (front->n_taps + 4) * PHASES, sizeof *fine);
    if (!spm_pool_ok(pool, error))
        return false;
    tabulate(front, 0, pulse->samples, fine);
    tabulate(front, 1, pulse->complement, fine);
    return true;
}

// Where a time lies among the samples. Whatever is asked for, n symbols from there are in
// the rows.
static double place_of(const spm_samples* samples, double time, int n)
{
    const spm_front_end* front = samples->front;
    const double needed =
        n * front->step + (double)(front->n_taps + spm_overreach(front));
    return fmin(fmax(time - (double)samples->first, 0), (double)samples->stride - needed);
}

float spm_samples_read(const spm_samples* samples, const spm_reading* reading, spm_rows y)
{
    const spm_front_end* front = samples->front;
    const double place =
        place_of(samples, reading->time - (double)front->lead, reading->n);
    const size_t start = (size_t)place;
    const size_t filter = filter_number(reading->branch, reading->slope,
                                        (size_t)lround((place - (double)start) * PHASES));
    const float dc_gain = front->dc_gains[filter];
    const unsigned n = (unsigned)reading->n;
    for (int r = 0; r < front->n_rx; r++) {
        spm_complex* row = spm_at(y, r, 0);
        const spm_complex dc = reading->mirrored ? conjf(reading->dc[r]) : reading->dc[r];
        front->kernels->decimate(samples->rows + (size_t)r * samples->stride + start,
                                 front->format->pulse.step, taps_of(front, filter),
                                 front->n_taps, -dc * dc_gain, reading->carrier, n, row);
        // Real filters commute with the conjugate, and conj(u) c = conj(u c) c c.
        if (reading->mirrored) {
            volk_32fc_x2_multiply_conjugate_32fc(row, reading->carrier, row, n);
            volk_32fc_x2_multiply_32fc(row, row, reading->carrier, n);
        }
    }
    return dc_gain;
}

static const spm_complex* row_at(const spm_samples* samples, int antenna, double time,
                                 int n)
{
    return samples->rows + (size_t)antenna * samples->stride +
           (size_t)place_of(samples, time, n);
}

double spm_samples_level(const spm_samples* samples, int antenna, double time, int n)
{
    const spm_complex* row = row_at(samples, antenna, time, n);
    const int length = n * (int)samples->front->step;
    return crealf(spm_dot(samples->front->kernels, row, row, length)) / (double)length;
}

double spm_samples_clipping(const spm_samples* samples, int antenna, double time, int n)
{
    return spm_clipped_share(row_at(samples, antenna, time, n),
                             (size_t)n * (size_t)samples->front->step);
}
