// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/tracker.h"

// The clocks are taken to differ by some 40 ppm.
// Halved, doubled: +1, -3 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double CLOCK_SPREAD = 40e-6;

// The variance that a symbol adds to the phase: that of 0.18 degrees.
// Halved, doubled: -3, -5 lost.
static const double PHASE_WALK = 1e-5;

// The same for the frequency, in radians per symbol. Halved, doubled: -7, -4 lost.
static const double FREQUENCY_WALK = 1e-13;

// The same for the timing, in symbols. Halved, doubled: 0, 0 lost.
static const double TIMING_WALK = 1e-9;

// The variance of the trained phase at any SNR, for what the fit does not model.
// Halved, doubled: 0, -2 lost.
static const double MIN_PHASE_VARIANCE = 1e-6;

// Symbols over which the noise and the DC offset are averaged. The noise is then known
// to within 1 / sqrt(MEMORY), or 0.1 dB.
enum { MEMORY = 2048 };

// Symbols from one measurement of the timing to the next, which needs a filter.
// Halved, doubled: -1, +1 lost.
enum { TIMING_PERIOD = 192 };

// The shortest block whose noise can be the worst: it is known to 1 / sqrt(32) = 18%.
enum { MIN_MEASURED = 32 };

// The share of a pulse's slope that falls in the first branch: the raised cosine's
// squared slopes at whole symbols add to 1.29, and its curvature is 3.76.
// Halved, doubled: 0, 0 lost.
static const double FIRST_BRANCH_SLOPE = 0.35;

// A block counts towards the noise with at most this many times the mean so far.
// Halved, doubled: +3, 0 lost.
static const double OUTLIER = 3;

void spm_tracker_init(spm_tracker* self, const spm_front_end* front, int n_tx,
                      spm_pool* pool)
{
    *self = (spm_tracker){.front = front};
    spm_estimate_init(&self->estimate, front, n_tx, pool);
    for (int b = 0; b < SPM_BRANCHES; b++)
        spm_tap_tracker_init(&self->taps[b], &self->estimate.responses[b], n_tx, pool);
    self->raw = spm_rows_take(pool, front->n_rx, SPM_MAX_BLOCK);
    self->slope = spm_rows_take(pool, front->n_rx, SPM_MAX_BLOCK);
    self->errors = spm_rows_take(pool, SPM_BRANCHES * front->n_rx, SPM_MAX_BLOCK);
}

void spm_tracker_start(spm_tracker* self, const spm_estimate* trained, int n_branches,
                       int first, const spm_scheme_info* codebook, double pace)
{
    spm_estimate_copy(&self->estimate, trained);
    spm_sync* sync = &self->estimate.sync;
    if (trained->drifted)
        sync->corrections = trained->onward;
    const double n = trained->n_trained;
    const double step = sync->step;
    double signal = 0;
    for (int b = 0; b < n_branches; b++) {
        const spm_response* response = &self->estimate.responses[b];
        spm_tap_tracker_start(&self->taps[b], n / 2, pace);
        signal += spm_response_power(response) * codebook->power * response->n_rx;
    }
    // The Cramer-Rao bounds of such a fit.
    const double variance = 1 / (2 * signal * n) + MIN_PHASE_VARIANCE;
    sync->phase = (spm_track){.at = n / 2,
                              .value = spm_track_predict(&sync->phase, n / 2),
                              .rate = sync->phase.rate,
                              .value_var = variance,
                              .rate_var = 12 * variance / (n * n) + PHASE_WALK / n,
                              .value_walk = PHASE_WALK,
                              .rate_walk = FREQUENCY_WALK};
    sync->timing = (spm_track){.at = n / 2,
                               .value = spm_track_predict(&sync->timing, n / 2),
                               .rate = sync->timing.rate,
                               .value_var = variance / self->front->curvature,
                               .rate_var = CLOCK_SPREAD * CLOCK_SPREAD * step * step,
                               .value_walk = TIMING_WALK * step * step};
    self->n_branches = n_branches;
    self->active = (int)codebook->max_active;
    self->signal = signal;
    self->n_averaged = n;
    self->timed_until = first;
}

void spm_tracker_predict(spm_tracker* self, double at)
{
    for (int b = 0; b < self->n_branches; b++)
        spm_tap_tracker_predict(&self->taps[b], at);
}

static void average_noise(const spm_tracker* self, double* mean, double measured, int n)
{
    *mean += (spm_lesser(measured, OUTLIER * *mean) - *mean) * n / self->n_averaged;
}

static void follow_dc(spm_tracker* self, const spm_symbol_reader* reader, spm_range range)
{
    spm_sync* sync = &self->estimate.sync;
    const spm_whitener* whitener = &self->estimate.responses->whitener;
    const spm_complex weight = conjf(spm_whitener_response(whitener, -sync->phase.rate)) /
                               (float)(self->n_averaged * reader->dc_gain);
    spm_complex steps[SPM_MAX_RX];
    const spm_rows column = {steps, 1};
    whitener->kernels->inner_products(
        spm_at(reader->carrier, 0, range.first), spm_at(self->errors, 0, range.first),
        self->errors.stride, whitener->n_rows, spm_length(range), steps);
    for (int r = 0; r < whitener->n_rows; r++)
        steps[r] = conjf(steps[r]) * weight;
    spm_whitener_colour(whitener, column, (spm_range){0, 1}, column);
    for (int r = 0; r < whitener->n_rows; r++)
        sync->dc[r] += steps[r];
}

// A lone path is followed at its peak, where the slope is orthogonal to the model.
// Several have no common peak, so their timing is the one that leaves the least error.
static void follow_timing(spm_tracker* self, spm_symbol_reader* reader,
                          const spm_block* block, double energy, double variance)
{
    spm_sync* sync = &self->estimate.sync;
    const spm_range range = block->range;
    const bool lone = self->estimate.responses->n_lags == 1;
    double product = 0;
    double slope_energy = 0;
    for (int b = 0; b < self->n_branches; b++) {
        const spm_whitener* whitener = &self->estimate.responses[b].whitener;
        const int n_rx = whitener->n_rows;
        spm_read_symbols(reader, sync, b, true, block->origin,
                         (spm_range){range.first - whitener->order, range.end},
                         self->raw);
        spm_whiten(whitener, self->raw, range, self->slope);
        if (block->extra)
            spm_whitener_decorrelate(&block->extra[b], self->slope, range, self->slope);
        product += creal(spm_rows_dot(
            whitener->kernels, self->slope,
            spm_rows_from(lone ? block->model : self->errors, b * n_rx, 0), n_rx, range));
        slope_energy += lone ? 0
                             : creal(spm_rows_dot(whitener->kernels, self->slope,
                                                  self->slope, n_rx, range));
    }
    const double seen =
        lone || self->n_branches > 1 ? energy : FIRST_BRANCH_SLOPE * energy;
    const double curvature = self->front->curvature * seen;
    // The symbols around the block leak into a lone path's product.
    const double leak = sync->step / (2 * spm_length(range));
    spm_track_correct(&sync->timing, block->origin + (range.first + range.end - 1) / 2.0,
                      spm_lateness(self->front, lone ? product : -product, seen),
                      lone ? variance / (2 * curvature) + leak * leak
                           : variance * slope_energy / (2 * curvature * curvature));
}

// The mean power that the rows had before a whitener made it 1.
static double power_before(const spm_whitener* whitener)
{
    const size_t n = (size_t)whitener->n_rows;
    return creal(spm_inner(whitener->colouring, whitener->colouring, n * n, 1)) /
           (double)n;
}

void spm_tracker_correct(spm_tracker* self, spm_symbol_reader* reader,
                         const spm_block* block)
{
    const spm_kernels* kernels = self->front->kernels;
    spm_estimate* estimate = &self->estimate;
    const spm_range range = block->range;
    const int n = spm_length(range);
    const int n_rx = self->estimate.responses->n_rx;
    const int n_rows = self->n_branches * n_rx;
    const double energy =
        creal(spm_rows_dot(kernels, block->model, block->model, n_rows, range));
    const double angle =
        cargf((spm_complex)spm_rows_dot(kernels, block->y, block->model, n_rows, range));

    // The common phase has its own track, so the taps must not learn it.
    spm_rows_subtract(kernels, spm_phasor(-angle), block->y, block->model, n_rows, range,
                      self->errors);
    double powers[SPM_BRANCHES * SPM_MAX_RX] = {0};
    double measured = 0;
    for (int r = 0; r < n_rows; r++) {
        const spm_rows row = spm_rows_from(self->errors, r, 0);
        powers[r] = creal(spm_rows_dot(kernels, row, row, 1, range)) / n;
        measured += powers[r] / (self->n_branches *
                                 spm_imax(self->estimate.responses->whitener.n_live, 1));
    }
    self->sinr = 0;
    if (!(energy > 0 && measured < 1e30))
        return;
    if (n >= MIN_MEASURED)
        estimate->worst_noise =
            spm_greater(estimate->worst_noise,
                        measured * (block->extra ? power_before(block->extra) : 1));
    // A blast of noise, or a run of wrong decisions, counts for less.
    const double variance = fmax(measured, estimate->noise_var);
    self->sinr = energy / (n * variance);
    // What lasts is learnt from undisturbed blocks alone.
    if (!block->extra) {
        self->n_averaged = fmin(self->n_averaged + n, MEMORY);
        if (measured < OUTLIER * estimate->noise_var &&
            !estimate->sync.corrections.active)
            follow_dc(self, reader, range);
        average_noise(self, &estimate->noise_var, measured, n);
        for (int r = 0; r < n_rx; r++)
            average_noise(self, &estimate->row_noise[r], powers[r], n);
    }
    if (block->origin + n - self->timed_until >= TIMING_PERIOD) {
        follow_timing(self, reader, block, energy, variance);
        self->timed_until = block->origin + n;
    }
    for (int b = 0; b < self->n_branches; b++) {
        // The errors in the taps' own rows, times the inverse of their covariance.
        const spm_rows errors = spm_rows_from(self->errors, b * n_rx, 0);
        if (block->extra)
            spm_whitener_adjoint(&block->extra[b], errors, range);
        estimate->misadjustments[b] = spm_tap_tracker_correct(
            &self->taps[b], block->x[b], errors, range,
            fmax(variance, estimate->misadjustments[b]), self->active);
    }
    spm_track_correct(&estimate->sync.phase,
                      block->origin + (range.first + range.end - 1) / 2.0, angle,
                      variance / (2 * energy));
}
