// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/preamble.h"

// Standard deviations. Noise passes about once in 10^10 times, at one time and frequency.
// Halved, doubled: -2, +491 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double SIGNIFICANCE = 6.3;

// Symbols. The detector's times lie half a symbol apart, so a step of over a quarter
// shows that it has missed the peak. Halved, doubled: +1, +1 lost.
static const double FAR = 0.28;

// Radians per symbol: a quarter of the way from the preamble's peak to its first null.
static double frequency_step(const spm_preamble_fitter* self)
{
    return M_PI_2 / self->front->format->preamble;
}

void spm_preamble_fitter_init(spm_preamble_fitter* self, const spm_front_end* front,
                              spm_pool* pool)
{
    self->front = front;
    spm_estimator_init(&self->estimator, front, SPM_SLOTS, SPM_MAX_HEADER_END, pool);
    self->x = spm_rows_take(pool, SPM_SLOTS, SPM_MAX_HEADER_END);
    self->series = spm_take_complex(pool, (SPM_MAX_ROUNDS + 1) * front->n_rx * SPM_SLOTS);
    for (int i = 0; self->x.origin && i < front->format->preamble; i++)
        *spm_at(self->x, i % SPM_SLOTS, i) = front->format->scrambler[i];
    for (int i = 0; i < SPM_FREQUENCY_STEPS; i++) {
        for (int j = 0; j < SPM_MAX_ROUNDS; j++)
            self->tones[i][j] = spm_phasor((SPM_FREQUENCY_STEPS - 1 - 2 * i) / 2.0 *
                                           frequency_step(self) * j * SPM_SLOTS);
    }
}

// Descrambles a preamble into `series`, with each antenna at a power of 1 / rounds. Each
// entry is then constant from round to round, but for the carrier offset and noise.
static void sort_into_rounds(spm_preamble_fitter* self, spm_rows rows)
{
    const spm_air_format* format = self->front->format;
    const int n_rx = self->front->n_rx;
    for (int r = 0; r < n_rx; r++) {
        const spm_complex* row = spm_at(rows, r, 0);
        const double energy =
            crealf(spm_dot(self->front->kernels, row, row, format->preamble));
        const float weight = (float)sqrt(SPM_SLOTS / (energy + 1e-36));
        for (int i = 0; i < format->preamble; i += SPM_SLOTS) {
            for (int slot = 0; slot < SPM_SLOTS; slot++)
                self->series[i * n_rx + r * SPM_SLOTS + slot] =
                    row[i + slot] * conjf(format->scrambler[i + slot]) * weight;
        }
    }
}

// The periodogram of a preamble that starts at time 0 of the rows. In noise it has the
// mean SPM_SLOTS * n_rx.
static void find_periodogram(spm_preamble_fitter* self, spm_rows rows, double* powers)
{
    const spm_kernels* kernels = self->front->kernels;
    const int width = self->front->n_rx * SPM_SLOTS;
    const int rounds = self->front->format->preamble / SPM_SLOTS;
    spm_complex* sums = self->series + rounds * width;
    sort_into_rounds(self, rows);
    for (int i = 0; i < SPM_FREQUENCY_STEPS; i++) {
        kernels->weighted_sum(self->series, width, self->tones[i], rounds, width, false,
                              sums);
        powers[i] = crealf(spm_dot(kernels, sums, sums, width));
    }
}

// Moves the frequency to the peak of the periodograms of `width` paths together, and the
// timing to the strongest of them. Returns that peak, and sets the paths' lags from the
// new timing.
static double search_frequency(spm_preamble_fitter* self, spm_rows rows, int width,
                               spm_sync* sync, spm_range* cluster)
{
    double powers[SPM_WIDEST_CLUSTER][SPM_FREQUENCY_STEPS] = {0};
    double heights[SPM_FREQUENCY_STEPS] = {0};
    for (int lag = 0; lag < width; lag++)
        find_periodogram(self, spm_rows_from(rows, 0, lag), powers[lag]);
    int best = 0;
    for (int i = 0; i < SPM_FREQUENCY_STEPS; i++) {
        for (int lag = 0; lag < width; lag++)
            heights[i] += powers[lag][i];
        heights[i] = sqrt(heights[i]);
        best = heights[i] > heights[best] ? i : best;
    }
    double steps = best - (SPM_FREQUENCY_STEPS - 1) / 2.0;
    if (best > 0 && best < SPM_FREQUENCY_STEPS - 1)
        steps += (heights[best + 1] - heights[best - 1]) /
                 (2 * (2 * heights[best] - heights[best - 1] - heights[best + 1]));
    int strongest = 0;
    for (int lag = 1; lag < width; lag++)
        strongest = powers[lag][best] > powers[strongest][best] ? lag : strongest;
    spm_sync_start(sync, sync->anchor + strongest * sync->step,
                   sync->phase.rate + steps * frequency_step(self));
    *cluster = (spm_range){-strongest, width - strongest};
    return heights[best] * heights[best];
}

// Reads a detection's preamble, behind a blind whitener if it was found behind one.
static spm_rows read_preamble(spm_preamble_fitter* self, const spm_samples* samples,
                              const spm_detection* detection, const spm_sync* sync,
                              spm_whitener* whitener)
{
    spm_estimator* space = &self->estimator;
    const spm_range range = {0, self->front->format->preamble + detection->width - 1};
    space->reader.samples = samples;
    spm_read_symbols(&space->reader, sync, 0, false, 0,
                     (spm_range){-SPM_MAX_ORDER, range.end}, space->y);
    if (!detection->whitened)
        return space->y;
    for (int r = 0; r < whitener->n_rows; r++)
        whitener->floor[r] =
            SPM_DC_ROUNDING * spm_norm(sync->dc[r] * space->reader.dc_gain);
    spm_whitener_fit(whitener, space->y, range, 0, SPM_BLIND_PREDICTION_GAIN,
                     space->scratch);
    spm_whiten(whitener, space->y, range, space->whitened);
    return space->whitened;
}

bool spm_preamble_confirm(spm_preamble_fitter* self, const spm_samples* samples,
                          const spm_detection* detection, const spm_sync* coarse,
                          spm_estimate* estimate, spm_range* cluster)
{
    const int n_gains = SPM_SLOTS * self->front->n_rx;
    const double threshold = spm_gamma_quantile(n_gains * detection->width, SIGNIFICANCE);
    const spm_rows y =
        read_preamble(self, samples, detection, coarse, &estimate->responses->whitener);
    spm_sync sync = *coarse;
    if (!(search_frequency(self, y, detection->width, &sync, cluster) > threshold))
        return false;
    const spm_training preamble = {samples, self->x, self->front->format->preamble,
                                   .one_at_a_time = true, .cluster = *cluster};
    spm_estimate_reset(estimate, &sync, SPM_SLOTS);
    spm_fit_branch(&self->estimator, &preamble, estimate, 0);
    // The signal of another burst is correlated across the antennas, and passes the test
    // above more often than noise. Behind the whitener it does not.
    if (detection->width == 1 &&
        !(spm_preamble_energy(self->front, estimate) + n_gains > threshold))
        return false;
    spm_fit_timing(&self->estimator, &preamble, estimate);
    // Gains that were fitted far from the peak are too small, and would make later steps
    // overshoot.
    if (fabs(estimate->sync.timing.value - sync.anchor) > FAR * sync.step) {
        spm_fit_branch(&self->estimator, &preamble, estimate, 0);
        spm_fit_timing(&self->estimator, &preamble, estimate);
    }
    return true;
}

void spm_preamble_fit_echoes(spm_preamble_fitter* self, const spm_samples* samples,
                             spm_range cluster, spm_estimate* estimate)
{
    const spm_training preamble = {samples,
                                   self->x,
                                   self->front->format->preamble,
                                   .one_at_a_time = true,
                                   .echoes = true,
                                   .cluster = cluster};
    spm_fit_branch(&self->estimator, &preamble, estimate, 0);
}

void spm_preamble_refine(spm_preamble_fitter* self, const spm_samples* samples,
                         const float* signs, int n, spm_estimate* estimate)
{
    if (estimate->responses->n_lags > 1)
        return;
    spm_write_training(self->front->format, &(spm_layout){SPM_SLOTS, n, n, n}, signs, 1,
                       self->x);
    spm_fit_timing(&self->estimator, &(spm_training){samples, self->x, .n_known = n},
                   estimate);
}
