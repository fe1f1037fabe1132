// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/preamble.h"

#include "acquire/carriers.h"
#include "waveform/limiter.h"

// Standard deviations. Noise passes about once in 10^10 times, at one time and frequency.
// Halved, doubled: -2, +491 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double SIGNIFICANCE = 6.3;

// Symbols. The detector's times lie half a symbol apart, so a step of over a quarter
// shows that it has missed the peak. Halved, doubled: +1, +1 lost.
static const double FAR = 0.28;
// The strength of a detection from which an antenna may be heard well enough to show a
// carrier of its own. Noise has it once in some 10^5 searches.
static const double DISTINCT = 25;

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
    self->series = spm_take_complex(pool, SPM_CARRIER_LAGS * SPM_MAX_ROUNDS *
                                              front->n_rx * SPM_SLOTS);
    for (int i = 0; self->x.origin && i < front->format->preamble; i++)
        *spm_at(self->x, i % SPM_SLOTS, i) = front->format->scrambler[i];
    for (int i = 0; i < SPM_FREQUENCY_STEPS; i++) {
        for (int j = 0; j < SPM_MAX_ROUNDS; j++)
            self->tones[i][j] = spm_phasor((SPM_FREQUENCY_STEPS - 1 - 2 * i) / 2.0 *
                                           frequency_step(self) * j * SPM_SLOTS);
    }
}

// Descrambles a preamble into `series`, with each antenna at a power of 1 / rounds. Each
// entry is then constant from round to round, but for the carrier's error and noise.
static void sort_into_rounds(spm_preamble_fitter* self, spm_rows rows,
                             spm_complex* series)
{
    const int n = self->front->format->preamble;
    const int n_rx = self->front->n_rx;
    for (int r = 0; r < n_rx; r++) {
        const spm_complex* row = spm_at(rows, r, 0);
        const double energy = crealf(spm_dot(self->front->kernels, row, row, n));
        const float weight = (float)sqrt(SPM_SLOTS / (energy + 1e-36));
        for (int i = 0; i < n; i += SPM_SLOTS) {
            for (int slot = 0; slot < SPM_SLOTS; slot++)
                series[i * n_rx + r * SPM_SLOTS + slot] =
                    spm_timesf(row[i + slot], self->descrambler[i + slot]) * weight;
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
    sort_into_rounds(self, rows, self->series);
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

// Copies a detection's preamble without its impulses, and makes the descrambler for its
// frequency. The turn within a round is the same in each, so it is left in. Returns
// whether it had impulses.
static bool take_preamble(spm_preamble_fitter* self, const spm_detection* detection)
{
    const spm_air_format* format = self->front->format;
    const spm_range range = {0, format->preamble + detection->width - 1};
    const spm_complex onward = spm_phasor(-detection->frequency * SPM_SLOTS);
    spm_complex phasor = 1;
    for (int i = 0; i < format->preamble; i++) {
        phasor = i % SPM_SLOTS ? phasor : spm_timesf(phasor, onward);
        self->descrambler[i] = spm_timesf(conjf(format->scrambler[i]), phasor);
    }
    spm_rows_copy(self->estimator.y, detection->rows, self->front->n_rx, range);
    if (!spm_limit(self->estimator.y, self->front->n_rx, range))
        return false;
    // An interferer may cover most of a preamble, whose rest the detector has found.
    if (detection->strength > DISTINCT)
        spm_level_out(self->estimator.y, self->front->n_rx, range);
    return true;
}

// On the strongest path, which lies at `lag`. If that shows any, the paths around it help
// to find the rest. Returns what they add to that path's periodogram.
static double find_own_carriers(spm_preamble_fitter* self, spm_rows y,
                                const spm_detection* detection, int lag, spm_sync* sync)
{
    const spm_front_end* front = self->front;
    const double common = sync->phase.rate - detection->frequency;
    if (detection->width > 1)
        sort_into_rounds(self, spm_rows_from(y, 0, lag), self->series);
    const double added =
        spm_find_own_carriers(front, self->series, 1, common, &sync->corrections);
    if (!sync->corrections.active)
        return 0;
    const spm_corrections on_one = sync->corrections;
    for (int i = 0; i < SPM_CARRIER_LAGS; i++)
        sort_into_rounds(
            self, spm_rows_from(detection->rows, 0, lag + i - SPM_CARRIER_LAGS / 3),
            self->series + i * front->format->preamble * front->n_rx);
    spm_find_own_carriers(front, self->series, SPM_CARRIER_LAGS, common,
                          &sync->corrections);
    spm_corrections_move(&sync->corrections, front->n_rx, 0);
    for (int r = 0; r < front->n_rx; r++)
        sync->corrections.offsets[r] = sync->corrections.offsets[r] != 0
                                           ? sync->corrections.offsets[r]
                                           : on_one.offsets[r];
    return added;
}

// Neighbouring lags of a narrow signal are alike, so a cluster has fewer independent
// ones. Returns by what factor: the sum of the squared autocorrelations, less what chance
// adds.
static double count_alike(const spm_preamble_fitter* self, spm_rows rows)
{
    enum { LAGS = 8 };
    const int n = self->front->format->preamble - LAGS;
    double sum = 0;
    for (int r = 0; r < self->front->n_rx; r++) {
        const spm_complex* row = spm_at(rows, r, 0);
        spm_complex products[1 + LAGS];
        self->front->kernels->inner_products(row, row, 1, 1 + LAGS, n, products);
        sum += creal(spm_inner(products + 1, products + 1, LAGS, 1)) /
               (spm_norm(products[0]) + 1e-60);
    }
    return fmin(fmax(1 + 2 * (sum / self->front->n_rx - (double)LAGS / n), 1),
                SPM_WIDEST_CLUSTER);
}

bool spm_preamble_confirm(spm_preamble_fitter* self, const spm_samples* samples,
                          const spm_detection* detection, const spm_sync* coarse,
                          spm_estimate* estimate, spm_range* cluster)
{
    const int n_rx = self->front->n_rx;
    const int n_gains = SPM_SLOTS * n_rx;
    const double threshold = spm_gamma_quantile(n_gains * detection->width, SIGNIFICANCE);
    const bool spoilt = take_preamble(self, detection);
    const spm_rows y = self->estimator.y;
    spm_sync sync = *coarse;
    double peak = search_frequency(self, y, detection->width, &sync, cluster);
    if (n_rx > 1 && detection->strength > DISTINCT && !detection->mixed && !spoilt)
        peak += find_own_carriers(self, y, detection, -cluster->first, &sync);
    if (!(peak > threshold) &&
        !(detection->width == 1 && detection->strength > SPM_CLEAR_PREAMBLE))
        return false;
    if (detection->width > 1) {
        const double alike = count_alike(self, y);
        if (!(peak > alike * spm_gamma_quantile(n_gains * detection->width / alike,
                                                SIGNIFICANCE)))
            return false;
    }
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
                             spm_range cluster, spm_budget* budget,
                             spm_estimate* estimate)
{
    const spm_training preamble = {samples,
                                   self->x,
                                   self->front->format->preamble,
                                   .one_at_a_time = true,
                                   .echoes = true,
                                   .cluster = cluster,
                                   .budget = budget};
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
