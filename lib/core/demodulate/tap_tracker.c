// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/tap_tracker.h"

// At first a path is taken to move as under a Doppler of 1.5e-5 of the symbol rate. With
// w that in radians, its slope has the variance w^2 / 2.
// Halved, doubled: +9, -21 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double SLOPE_VARIANCE = 4e-9;

// The slope wanders by a variance of some w^3 / 8 in each symbol.
// Halved, doubled: -2, -5 lost.
static const double MOBILITY = 1e-13;

// That adapts, between those of a Doppler of 3e-6 and of 1.5e-3.
// Halved, doubled: 0, 0 lost.
static const double MIN_MOBILITY = 1e-15;
// Halved, doubled: -1, +1 lost.
static const double MAX_MOBILITY = 1e-7;

// Steps that agree wholly raise the mobility by e to this power.
// Halved, doubled: -1, -23 lost.
static const double ADAPTATION = 2;

void spm_tap_tracker_init(spm_tap_tracker* self, spm_response* response, int n_tx,
                          spm_pool* pool)
{
    *self = (spm_tap_tracker){.response = response};
    self->slopes = spm_take_gains(pool, response->n_rx, n_tx);
    self->steps = spm_take_gains(pool, response->n_rx, n_tx);
    self->variances =
        spm_pool_take(pool, SPM_LAGS * (size_t)n_tx, sizeof *self->variances);
}

static float power_at(const spm_response* response, int i)
{
    return response->profile[response->lags[i] - SPM_FIRST_LAG];
}

void spm_tap_tracker_start(spm_tap_tracker* self, double at, double pace)
{
    const spm_response* response = self->response;
    self->at = at;
    self->mobility = MOBILITY * pace * pace * pace;
    spm_rows_clear(self->slopes, response->n_rx, spm_response_entries(response));
    spm_rows_clear(self->steps, response->n_rx, spm_response_entries(response));
    for (int i = 0; i < response->n_lags; i++) {
        for (int t = 0; t < response->n_tx; t++)
            self->variances[i * response->n_tx + t] = (spm_gain_variance){
                spm_gain_error(response, i, t), 0,
                (float)(SLOPE_VARIANCE * pace * pace) * power_at(response, i)};
    }
}

void spm_tap_tracker_predict(spm_tap_tracker* self, double at)
{
    const spm_response* response = self->response;
    const spm_range entries = spm_response_entries(response);
    const float span = (float)(at - self->at);
    self->at = at;
    for (int r = 0; r < response->n_rx; r++)
        spm_add_scaled(response->whitener.kernels, span,
                       spm_at(self->slopes, r, entries.first), spm_length(entries),
                       spm_at(response->gains, r, entries.first));
    spm_gain_variance* variance = self->variances;
    for (int i = 0; i < response->n_lags; i++) {
        const float walk = (float)self->mobility * power_at(response, i) * fabsf(span);
        for (int t = 0; t < response->n_tx; t++, variance++) {
            variance->value +=
                span * (2 * variance->covariance + span * (variance->slope + walk / 3));
            variance->covariance += span * (variance->slope + walk / 2);
            variance->slope += walk;
        }
    }
}

// The inner products of the new steps and the last ones.
typedef struct {
    float both;
    float last;
    float now;
} agreement;

// `weights` turn the correlations of a row's errors into its steps, and those of its
// slopes.
static void correct_row(spm_tap_tracker* self, int r, int lag,
                        const spm_complex* correlations, float (*weights)[2],
                        agreement* sums)
{
    const int n_tx = self->response->n_tx;
    spm_complex* gains = spm_at(self->response->gains, r, lag * n_tx);
    spm_complex* slopes = spm_at(self->slopes, r, lag * n_tx);
    spm_complex* steps = spm_at(self->steps, r, lag * n_tx);
    for (int t = 0; t < n_tx; t++) {
        const spm_complex step = correlations[t] * weights[t][0];
        sums->both += crealf(step) * crealf(steps[t]) + cimagf(step) * cimagf(steps[t]);
        sums->last +=
            crealf(steps[t]) * crealf(steps[t]) + cimagf(steps[t]) * cimagf(steps[t]);
        sums->now += crealf(step) * crealf(step) + cimagf(step) * cimagf(step);
        gains[t] += steps[t] = step;
        slopes[t] += correlations[t] * weights[t][1];
    }
}

// Antennas that are on together would each take the whole of an error, so they share the
// step.
double spm_tap_tracker_correct(spm_tap_tracker* self, spm_rows x, spm_rows errors,
                               spm_range range, double variance, int active)
{
    const spm_response* response = self->response;
    const spm_kernels* kernels = response->whitener.kernels;
    const int n_tx = response->n_tx;
    const int n = spm_length(range);
    agreement sums = {0};
    double misadjustment = 0;
    for (int i = 0; i < response->n_lags; i++) {
        const spm_rows sent = spm_rows_from(x, 0, range.first - response->lags[i]);
        float weights[SPM_MAX_TX][2];
        for (int t = 0; t < n_tx; t++) {
            spm_gain_variance* own = &self->variances[i * n_tx + t];
            const float energy =
                crealf(spm_dot(kernels, spm_at(sent, t, 0), spm_at(sent, t, 0), n));
            const float weight =
                1 / (own->value * energy * (float)active + (float)variance);
            weights[t][0] = own->value * weight;
            weights[t][1] = own->covariance * weight;
            own->slope -= own->covariance * energy * weights[t][1];
            own->covariance *= 1 - energy * weights[t][0];
            own->value *= 1 - energy * weights[t][0];
            misadjustment += own->value * energy / (float)n;
        }
        for (int r = 0; r < response->n_rx; r++) {
            spm_complex correlations[SPM_MAX_TX];
            kernels->inner_products(spm_at(errors, r, range.first), sent.origin,
                                    sent.stride, n_tx, n, correlations);
            correct_row(self, r, response->lags[i], correlations, weights, &sums);
        }
    }
    const double scale = sqrt((double)sums.last * sums.now);
    if (scale > 0)
        self->mobility =
            fmax(MIN_MOBILITY, fmin(self->mobility * exp(ADAPTATION * sums.both / scale),
                                    MAX_MOBILITY));
    return misadjustment;
}
