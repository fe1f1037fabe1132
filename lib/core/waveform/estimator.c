// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/estimator.h"

// Rounds end when one moves the model by less than this share of the noise.
// Halved, doubled: -4, +14 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double SETTLED = 0.02;

// A model that moves so far says nothing of the frequency. Halved, doubled: -5, +2 lost.
static const double UNSETTLED = 0.4;

// Once it moves less than this, the echoes count as modelled. Halved, doubled: 0, 0 lost.
static const double SETTLING = 0.2;

// For a fit that never settles. Halved, doubled: 0, 0 lost.
enum { MAX_ROUNDS = 10 };

// Lags on either side of the first branch's at which the second is searched.
// Halved, doubled: -2, 0 lost.
enum { TAILS = 4 };

// Added to the predictor's power gain at DC, so that a notch there amplifies the noise in
// the offset's estimate by at most 1 / (2 sqrt(DC_LOADING)) = 5.
// Halved, doubled: 0, 0 lost.
static const double DC_LOADING = 0.01;

// Noise below this share of an antenna's signal is not modelled. At -45 dB it would be
// the intersymbol interference that the matched filter's phases leave.
// Halved, doubled: -1, -5 lost.
static const double NOISE_FLOOR = 3e-5;

// Echoes that are not yet modelled colour the residual too. Until they are, a predictor
// is used only for what outweighs the rest. Halved, doubled: +4, -3 lost.
static const double EARLY_PREDICTION_GAIN = 2;

// Afterwards it must gain 0.09 dB, to be worth the equaliser that it needs.
// Halved, doubled: 0, 0 lost.
static const double PREDICTION_GAIN = 1.02;

// The second branch is left out if it has less than this share of the power: 0.02 dB.
// Halved, doubled: 0, 0 lost.
static const double NEGLIGIBLE_BRANCH = 0.005;

void spm_estimator_init(spm_estimator* self, const spm_front_end* front, int most_tx,
                        int longest, spm_pool* pool)
{
    const int n_rx = front->n_rx;
    *self = (spm_estimator){.kernels = front->kernels};
    spm_symbol_reader_init(&self->reader, longest, pool);
    spm_least_squares_init(&self->fit, self->kernels, n_rx, most_tx, longest, pool);
    self->y = spm_rows_take(pool, n_rx, longest);
    self->residual = spm_rows_take(pool, n_rx, longest);
    self->whitened = spm_rows_take(pool, n_rx, longest);
    self->raw_gains = spm_take_gains(pool, n_rx, most_tx);
    self->scratch = spm_whitener_scratch(pool, n_rx, longest);
}

static spm_range with_history(spm_range range)
{
    return (spm_range){range.first - SPM_MAX_ORDER, range.end};
}

// Behind the predictor, which may have a notch at DC and then hides it.
static void remove_dc(spm_estimator* self, const spm_whitener* whitener, spm_range range,
                      spm_sync* sync)
{
    const spm_rows errors = spm_whitener_predict(whitener, self->residual,
                                                 whitener->n_rows, range, self->whitened);
    const spm_complex gain = spm_whitener_response(whitener, -sync->phase.rate);
    const double strength = spm_norm(gain) + (whitener->order ? DC_LOADING : 0);
    const spm_complex weight = conjf(gain) / (float)(strength * spm_length(range));
    const spm_range all = with_history(range);
    const spm_complex* image = spm_at(self->reader.carrier, 0, all.first);
    for (int r = 0; r < whitener->n_rows; r++) {
        const spm_complex dc =
            weight * spm_dot(self->kernels, spm_at(errors, r, range.first),
                             spm_at(self->reader.carrier, 0, range.first),
                             spm_length(range));
        spm_add_scaled(self->kernels, -dc, image, spm_length(all),
                       spm_at(self->residual, r, all.first));
        spm_add_scaled(self->kernels, -dc, image, spm_length(all),
                       spm_at(self->y, r, all.first));
        sync->dc[r] += dc / self->reader.dc_gain;
    }
}

// By each antenna, in each symbol.
static double mean_power_sent(const spm_estimator* self)
{
    return spm_energy_sent(&self->fit) / (self->fit.n_tx * self->fit.n_known);
}

static void set_floor(const spm_estimator* self, const spm_sync* sync,
                      spm_response* response)
{
    const spm_range entries = spm_response_entries(response);
    const double sent = mean_power_sent(self);
    for (int r = 0; r < response->n_rx; r++) {
        const spm_rows gains = spm_rows_from(self->raw_gains, r, 0);
        response->whitener.floor[r] =
            NOISE_FLOOR * sent *
                creal(spm_rows_dot(self->kernels, gains, gains, 1, entries)) +
            SPM_DC_ROUNDING * spm_norm(sync->dc[r] * self->reader.dc_gain);
    }
}

// A step of Gauss-Newton, from how the phase of the rows against the model runs with
// time. Returns the power by which it moves the model. The residual is used up.
static double correct_frequency(spm_estimator* self, const spm_response* response,
                                spm_range range, spm_sync* sync)
{
    enum { PARTS = 8 }; // which keep 1 - 1 / PARTS^2 of the slope
    const int n = spm_length(range);
    spm_whiten(&response->whitener, self->y, range, self->whitened);
    spm_convolve(response, response->gains, self->fit.x, range, self->residual);
    double slope = 0;
    for (int i = 0; i < PARTS; i++) {
        const spm_range part = {range.first + n * i / PARTS,
                                range.first + n * (i + 1) / PARTS};
        slope += (part.first + part.end - range.first - range.end) / 2.0 *
                 cimag(spm_rows_dot(self->kernels, self->whitened, self->residual,
                                    response->n_rx, part));
    }
    // The gains of an antenna that sends in only a part of the range take up some of a
    // change.
    const double power = spm_response_power(response);
    const double most = 2.0 / n; // a radian at either end, past which sin x is not x
    const double change =
        fmax(-most, fmin(slope / (response->n_rx * power * self->fit.spread), most));
    spm_sync_retune(sync, change, n / 2.0);
    return pow(change * n, 2) / 12 * power * response->n_tx * mean_power_sent(self);
}

// Fits the whitener to the residual, and leaves that whitened, with zeros around the
// range.
static void whiten_residual(spm_estimator* self, const spm_training* training,
                            spm_response* response, const spm_response* guide,
                            spm_range range, bool eager)
{
    spm_whitener* whitener = &response->whitener;
    const spm_range entries = spm_response_entries(response);
    const bool was_predicting = whitener->order > 0;
    const double n_fitted = 1 + spm_count_unknowns(&self->fit, response);
    // The second branch has the band's edges alone, so its own signal would pass for a
    // tone. Real tones have the same frequencies in both.
    if (guide)
        spm_whitener_fit_beside(whitener, &guide->whitener, self->residual, range,
                                n_fitted, self->scratch);
    else
        spm_whitener_fit(whitener, self->residual, range, n_fitted,
                         eager ? PREDICTION_GAIN : EARLY_PREDICTION_GAIN, self->scratch);
    if (was_predicting || whitener->order > 0)
        spm_least_squares_load(&self->fit, response, training->x, training->n_known,
                               training->one_at_a_time);
    spm_whitener_decorrelate(whitener, self->raw_gains, entries, response->gains);
    for (int i = 0; i < response->n_lags; i++) {
        const int lag = response->lags[i];
        const spm_range own = {lag * response->n_tx, (lag + 1) * response->n_tx};
        const double energy = creal(spm_rows_dot(self->kernels, response->gains,
                                                 response->gains, response->n_rx, own));
        response->profile[lag - SPM_FIRST_LAG] =
            (float)fmax(energy / (response->n_rx * response->n_tx), 1e-30);
    }
    spm_whiten(whitener, self->residual, range, self->whitened);
    spm_rows_clear(self->whitened, response->n_rx,
                   (spm_range){SPM_FIRST_LAG, range.first});
    spm_rows_clear(self->whitened, response->n_rx,
                   (spm_range){range.end, training->n_known + SPM_END_LAG});
}

// The second branch hears the first one's paths, with other tails.
static spm_range lags_to_search(const spm_response* response, const spm_response* guide)
{
    if (!guide)
        return (spm_range){SPM_FIRST_LAG, SPM_END_LAG};
    const spm_range own = spm_response_extent(response);
    const spm_range paths = spm_response_extent(guide);
    return (spm_range){spm_imax(spm_imin(own.first, paths.first - TAILS), SPM_FIRST_LAG),
                       spm_imin(spm_imax(own.end, paths.end + TAILS), SPM_END_LAG)};
}

// Returns the power by which the model moved, where the noise has 1.
static double fit_response(spm_estimator* self, spm_response* response,
                           const spm_response* guide, bool echoes, spm_range given,
                           spm_range range)
{
    const spm_range searched =
        echoes ? lags_to_search(response, guide) : (spm_range){0, 1};
    const double n_entries = spm_length(range) * response->n_rx;
    int lags[SPM_LAGS];
    spm_least_squares_correlate(&self->fit, self->whitened, response->n_rx, searched);
    const int n_lags =
        spm_estimate_profile(&self->fit, response, guide, searched, given, lags);
    return spm_least_squares_solve(&self->fit, response, lags, n_lags, range.end,
                                   SETTLED * n_entries) /
           n_entries;
}

void spm_fit_branch(spm_estimator* self, const spm_training* training,
                    spm_estimate* estimate, int branch)
{
    spm_response* responses = estimate->responses;
    spm_response* response = &responses[branch];
    self->reader.samples = training->samples;
    const spm_response* guide = branch ? responses : NULL;
    spm_least_squares_load(&self->fit, response, training->x, training->n_known,
                           training->one_at_a_time);
    if (guide)
        memcpy(response->whitener.floor, guide->whitener.floor,
               (size_t)guide->n_rx * sizeof(double));
    bool settling = false;
    int last_first = SPM_END_LAG;
    for (int round = 0; round < MAX_ROUNDS; round++) {
        // Later symbols depend on the unknown ones, through the earliest path.
        const int first = spm_imin(spm_response_extent(response).first,
                                   spm_response_extent(responses).first);
        const spm_range range = {first, first + training->n_known};
        if (!guide || first != last_first)
            spm_read_symbols(&self->reader, &estimate->sync, branch, false, 0,
                             with_history(range), self->y);
        last_first = first;
        if (!guide && response->n_lags == 0)
            spm_least_squares_seed(&self->fit, response, self->y);
        spm_whitener_colour(&response->whitener, response->gains,
                            spm_response_entries(response), self->raw_gains);
        spm_convolve(response, self->raw_gains, training->x, with_history(range),
                     self->residual);
        spm_rows_subtract(self->kernels, 1, self->y, self->residual, response->n_rx,
                          with_history(range), self->residual);
        if (!guide) {
            remove_dc(self, &response->whitener, range, &estimate->sync);
            set_floor(self, &estimate->sync, response);
        }
        const bool eager = settling || response->whitener.order > 0;
        whiten_residual(self, training, response, guide, range, eager);
        double moved =
            fit_response(self, response, guide, training->echoes,
                         round == 0 ? training->cluster : (spm_range){0}, range);
        if (!guide && !(moved > UNSETTLED))
            moved += correct_frequency(self, response, range, &estimate->sync);
        settling |= training->echoes && !(moved > SETTLING);
        const bool postponed = settling && !eager && !guide &&
                               response->whitener.coloured &&
                               response->whitener.order == 0;
        if (!(moved > SETTLED) && !postponed)
            break;
    }
}

void spm_train(spm_estimator* self, const spm_training* training, double power,
               spm_estimate* estimate)
{
    const spm_response* responses = estimate->responses;
    spm_fit_branch(self, training, estimate, 0);
    estimate->n_branches = 1;
    if (responses->n_lags > 1) {
        spm_fit_branch(self, training, estimate, 1);
        estimate->n_branches += spm_response_power(&responses[1]) >
                                NEGLIGIBLE_BRANCH * spm_response_power(responses);
    }
    for (int b = 0; b < estimate->n_branches; b++) {
        estimate->misadjustments[b] = 0;
        for (int i = 0; i < responses[b].n_lags * responses->n_tx; i++)
            estimate->misadjustments[b] +=
                spm_gain_error(&responses[b], i / responses->n_tx, i % responses->n_tx) *
                power;
    }
    estimate->n_trained = training->n_known;
    estimate->noise_var = 1 + estimate->misadjustments[0];
    for (int r = 0; r < responses->n_rx; r++)
        estimate->row_noise[r] = estimate->noise_var;
    estimate->worst_noise = 0;
}

void spm_fit_timing(spm_estimator* self, const spm_training* training,
                    spm_estimate* estimate)
{
    const spm_response* response = estimate->responses;
    self->reader.samples = training->samples;
    const spm_range range = {0, training->n_known};
    const int n_rx = response->n_rx;
    spm_read_symbols(&self->reader, &estimate->sync, 0, true, 0,
                     (spm_range){-response->whitener.order, range.end}, self->y);
    spm_whiten(&response->whitener, self->y, range, self->whitened);
    spm_convolve(response, response->gains,
                 spm_whitener_predict(&response->whitener, training->x, response->n_tx,
                                      range, self->fit.x),
                 range, self->residual);
    estimate->sync.timing.value += spm_lateness(
        training->samples->front,
        creal(spm_rows_dot(self->kernels, self->whitened, self->residual, n_rx, range)),
        creal(spm_rows_dot(self->kernels, self->residual, self->residual, n_rx, range)));
}
