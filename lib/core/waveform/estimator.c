// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/estimator.h"

#include "waveform/limiter.h"

// Rounds end when one moves the model by less than this share of the noise.
// Halved, doubled: -4, +14 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double SETTLED = 0.02;

// A model that moves so far says nothing of the frequency. Halved, doubled: -5, +2 lost.
static const double UNSETTLED = 0.4;

// Once it moves less than this, the echoes count as modelled. Halved, doubled: 0, 0 lost.
static const double SETTLING = 0.2;

// For a fit that never settles. Halved, doubled: 0, 0 lost.
enum { MAX_ROUNDS = 10 };
// A drift may keep a fit from settling, so it is looked for after this many rounds at
// most. Each one that is found earns as many more, so many times.
enum { DRIFT_PERIOD = 6, MAX_DRIFTS = 3 };
// The second branch has at most half of a path's power. With more than this many times
// that and the noise, it has an interferer of its own.
static const double UNLIKE = 1.5;
// Symbols before a pass from which a drift's trend is taken.
enum { LAST_STRETCH = 128 };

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

void spm_estimator_init(spm_estimator* self, const spm_front_end* front, int max_tx,
                        int longest, spm_pool* pool)
{
    const int n_rx = front->n_rx;
    *self = (spm_estimator){.kernels = front->kernels};
    spm_symbol_reader_init(&self->reader, longest, pool);
    spm_least_squares_init(&self->fit, self->kernels, n_rx, max_tx, longest, pool);
    spm_convolver_init(&self->convolver, n_rx, max_tx, longest, pool);
    spm_drift_init(&self->drift, front, longest, pool);
    self->images = spm_rows_take(pool, n_rx, longest);
    self->y = spm_rows_take(pool, n_rx, longest);
    self->residual = spm_rows_take(pool, n_rx, longest);
    self->whitened = spm_rows_take(pool, n_rx, longest);
    self->raw_gains = spm_take_gains(pool, n_rx, max_tx);
    self->scratch = spm_whitener_scratch(pool, n_rx, longest);
}

static spm_range with_history(spm_range range)
{
    return (spm_range){range.first - SPM_MAX_ORDER, range.end};
}

// What a DC offset adds to each antenna's symbols, with a stride of 0 if they are alike.
static spm_rows find_images(spm_estimator* self, const spm_sync* sync, spm_range range)
{
    const spm_rows carrier = {self->reader.carrier.origin, 0};
    if (!sync->corrections.active && !self->drift.active)
        return carrier;
    spm_rows_copy(self->images, carrier, self->drift.n_rx, range);
    spm_corrections_apply(&sync->corrections, self->reader.samples->front, 0, range,
                          self->images);
    spm_drift_apply(&self->drift, range, self->images);
    return self->images;
}

// Behind the predictor, which may have a notch at DC and then hides it.
static void remove_dc(spm_estimator* self, const spm_whitener* whitener, spm_range range,
                      spm_sync* sync)
{
    const spm_rows errors = spm_whitener_predict(whitener, self->residual,
                                                 whitener->n_rows, range, self->whitened);
    const spm_complex gain = spm_whitener_response(whitener, -sync->phase.rate);
    const double strength = spm_norm(gain) + (whitener->order ? DC_LOADING : 0);
    const spm_range all = self->read;
    const spm_rows images = find_images(self, sync, all);
    const int n = spm_length(range);
    for (int r = 0; r < whitener->n_rows; r++) {
        const spm_complex* image = spm_at(images, r, range.first);
        const double energy =
            images.stride ? crealf(spm_dot(self->kernels, image, image, n)) + 1e-30 : n;
        const spm_complex dc =
            conjf(gain) / (float)(strength * energy) *
            spm_dot(self->kernels, spm_at(errors, r, range.first), image, n);
        spm_add_scaled(self->kernels, -dc, spm_at(images, r, all.first), spm_length(all),
                       spm_at(self->residual, r, all.first));
        spm_add_scaled(self->kernels, -dc, spm_at(images, r, all.first), spm_length(all),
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

// Writes the whitened rows to `whitened`, and their model to `residual`.
static spm_drift_data compare(spm_estimator* self, const spm_response* response,
                              spm_range range, int seam)
{
    spm_whiten(&response->whitener, self->y, range, self->whitened);
    // A path that has just been found may reach unknown symbols, for which the fit has
    // zeros.
    if (response->whitener.order > 0 || spm_response_extent(response).first < range.first)
        spm_convolve(response, response->gains, self->fit.x, range, self->residual);
    else
        self->work += spm_convolver_run(&self->convolver, response, response->gains,
                                        range, self->residual);
    return (spm_drift_data){&response->whitener, self->whitened, self->residual, range,
                            seam ? seam : range.first};
}

// A step of Gauss-Newton, from how the phase of the rows against that model runs with
// time. Returns the power by which it moves the model.
static double correct_frequency(spm_estimator* self, const spm_response* response,
                                spm_range range, spm_sync* sync)
{
    enum { PARTS = 8 }; // which keep 1 - 1 / PARTS^2 of the slope
    const int n = spm_length(range);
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
    spm_retune_symbols(&self->reader, change, n / 2.0, self->read, self->y);
    return pow(change * n, 2) / 12 * power * response->n_tx * mean_power_sent(self);
}

// Fits the whitener to the residual, and writes that whitened.
static void fit_noise(spm_estimator* self, spm_response* response,
                      const spm_response* guide, spm_range range, bool eager)
{
    spm_whitener* whitener = &response->whitener;
    const double n_fitted = 1 + spm_count_unknowns(&self->fit, response);
    // The second branch has the band's edges alone, so its own signal would pass for a
    // tone. Real tones have the same frequencies in both.
    if (guide)
        spm_whitener_fit_beside(whitener, &guide->whitener, self->residual, range,
                                n_fitted, self->scratch);
    else
        spm_whitener_fit(whitener, self->residual, range, n_fitted,
                         eager ? PREDICTION_GAIN : EARLY_PREDICTION_GAIN, self->scratch);
    spm_whiten(whitener, self->residual, range, self->whitened);
}

// Draws the symbols that fit far worse than the rest towards their model, as Huber's
// M-estimator does. Returns whether there are any. The antennas before and after a seam
// may be modelled unequally well, so the two parts are not compared.
static bool limit_outliers(spm_estimator* self, spm_rows weighed, spm_range range,
                           int seam)
{
    const int n_rx = self->drift.n_rx;
    const int cut = seam > 0 && seam < range.end ? seam : range.end;
    const spm_range parts[] = {{range.first, cut}, {cut, range.end}};
    bool any = false;
    for (int i = 0; i < 2; i++) {
        spm_limiter limiter;
        if (!spm_limiter_fit(&limiter, weighed, n_rx, parts[i]))
            continue;
        spm_rows_add(self->kernels, -1, self->residual, n_rx, parts[i], self->y);
        spm_limiter_apply(&limiter, self->residual, n_rx);
        spm_rows_add(self->kernels, 1, self->residual, n_rx, parts[i], self->y);
        self->read = (spm_range){0};
        any = true;
    }
    return any;
}

// Gives the second branch the first one's whitener, which saves it a round. Returns
// whether that suits its symbols.
static bool borrow_whitener(spm_estimator* self, spm_response* response,
                            const spm_response* guide, spm_range range)
{
    const double signal = spm_response_power(guide) * guide->n_tx * mean_power_sent(self);
    spm_whitener_copy(&response->whitener, &guide->whitener);
    spm_whiten(&response->whitener, self->residual, range, self->whitened);
    return creal(spm_rows_dot(self->kernels, self->whitened, self->whitened, guide->n_rx,
                              range)) <
           UNLIKE * (1 + signal / 2) * guide->n_rx * spm_length(range);
}

// Fits the whitener to a residual without outliers.
static void fit_robustly(spm_estimator* self, spm_response* response,
                         const spm_response* guide, spm_range range, int seam, bool eager)
{
    const spm_whitener* whitener = &response->whitener;
    fit_noise(self, response, guide, range, eager);
    // A predictor smears an impulse, so that is placed without it.
    spm_limiter limiter;
    if (whitener->order > 0) {
        if (!spm_limiter_fit(&limiter, self->whitened, whitener->n_rows, range))
            return;
        spm_whitener_decorrelate(whitener, self->residual, range, self->scratch);
    }
    if (limit_outliers(self, whitener->order > 0 ? self->scratch : self->whitened, range,
                       seam))
        fit_noise(self, response, guide, range, eager);
}

// Sets the whitener, and leaves the residual whitened, with zeros around the range.
// Returns whether it has borrowed the whitener.
static bool whiten_residual(spm_estimator* self, const spm_training* training,
                            spm_response* response, const spm_response* guide,
                            spm_range range, bool eager)
{
    spm_whitener* whitener = &response->whitener;
    const spm_range entries = spm_response_entries(response);
    const bool was_predicting = whitener->order > 0;
    const bool borrowed =
        guide && response->n_lags == 0 && borrow_whitener(self, response, guide, range);
    if (!borrowed)
        fit_robustly(self, response, guide, range, training->seam, eager);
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
    spm_rows_clear(self->whitened, response->n_rx,
                   (spm_range){SPM_FIRST_LAG, range.first});
    spm_rows_clear(self->whitened, response->n_rx,
                   (spm_range){range.end, training->n_known + SPM_END_LAG});
    return borrowed;
}

// The second branch hears the first one's paths, with other tails. Once the noise has
// stopped falling, no path shows up in the first but those tails either.
static spm_range lags_to_search(const spm_response* response, const spm_response* guide,
                                bool settling)
{
    if (!guide && !settling)
        return (spm_range){SPM_FIRST_LAG, SPM_END_LAG};
    const spm_range own = spm_response_extent(response);
    const spm_range paths = guide ? spm_response_extent(guide) : own;
    return (spm_range){spm_imax(spm_imin(own.first, paths.first - TAILS), SPM_FIRST_LAG),
                       spm_imin(spm_imax(own.end, paths.end + TAILS), SPM_END_LAG)};
}

// Returns the power by which the model moved, where the noise has 1.
static double fit_response(spm_estimator* self, spm_response* response,
                           const spm_response* guide, spm_range searched, spm_range given,
                           spm_range range)
{
    const double n_entries = spm_length(range) * response->n_rx;
    int lags[SPM_LAGS];
    spm_least_squares_correlate(&self->fit, self->whitened, response->n_rx, searched);
    const int n_lags =
        spm_estimate_profile(&self->fit, response, guide, searched, given, lags);
    return spm_least_squares_solve(&self->fit, response, lags, n_lags, range.end,
                                   SETTLED * n_entries) /
           n_entries;
}

// Reads the symbols if they are stale, and takes the model off them.
static void find_residual(spm_estimator* self, const spm_training* training,
                          spm_estimate* estimate, int branch, spm_range range)
{
    spm_response* response = &estimate->responses[branch];
    if (spm_length(self->read) == 0 || range.first - SPM_MAX_ORDER < self->read.first) {
        // With room for the precursors that the next round may find.
        self->read =
            (spm_range){range.first - SPM_MAX_ORDER - (training->echoes ? TAILS : 0),
                        training->n_known};
        self->read.first = spm_imax(self->read.first, self->drift.span.first);
        spm_read_symbols(&self->reader, &estimate->sync, branch, false, 0, self->read,
                         self->y);
        spm_drift_apply(&self->drift, self->read, self->y);
        self->work += (double)training->samples->front->n_taps * response->n_rx *
                      spm_length(self->read);
    }
    if (branch == 0 && response->n_lags == 0)
        spm_least_squares_seed(&self->fit, response, self->y);
    spm_whitener_colour(&response->whitener, response->gains,
                        spm_response_entries(response), self->raw_gains);
    self->work += spm_convolver_run(&self->convolver, response, self->raw_gains,
                                    with_history(range), self->residual);
    spm_rows_subtract(self->kernels, 1, self->y, self->residual, response->n_rx,
                      with_history(range), self->residual);
    if (branch == 0) {
        remove_dc(self, &response->whitener, range, &estimate->sync);
        set_floor(self, &estimate->sync, response);
    }
}

// Pays for a round, and returns whether another may follow.
static bool pay(spm_estimator* self, const spm_training* training,
                const spm_response* response)
{
    enum { PER_ENTRY = 60, PER_ORDER = 30 }; // for the small steps, and for Burg's method
    spm_budget* budget = training->budget;
    const int order = response->whitener.order;
    const double per_entry = PER_ENTRY + PER_ORDER * order + 3 * response->n_rx +
                             (order > 0) * response->n_lags * response->n_tx;
    if (budget)
        budget->spent +=
            per_entry * response->n_rx * training->n_known + self->fit.work + self->work;
    self->fit.work = self->work = 0;
    return !budget || budget->spent < training->allowance ||
           spm_budget_allows(budget, training->overdraft);
}

// Returns whether it has found a drift, and will take that off the symbols.
static bool follow_drift(spm_estimator* self, const spm_training* training,
                         const spm_drift_data* data)
{
    if (!spm_drift_is_likely(data))
        return false;
    if (training->budget)
        training->budget->spent += spm_drift_work(&self->drift, data->range);
    return spm_drift_fit(&self->drift, data);
}

// Once the taps and the frequency have settled, and now and then if they do not.
static bool is_time_for_drift(int round, double moved, double retuned)
{
    return !(moved > SETTLING || retuned > SETTLED) || (round + 1) % DRIFT_PERIOD == 0;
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
    else
        spm_drift_reset(&self->drift,
                        with_history((spm_range){SPM_FIRST_LAG, training->n_known}));
    spm_convolver_load(&self->convolver, training->x, response->n_tx,
                       (spm_range){0, training->n_known});
    self->read = (spm_range){0};
    self->work = self->fit.work = 0;
    bool settling = false;
    bool steady = false; // the last round moved little
    estimate->sketched = false;
    const bool follows = !guide && training->resumes;
    int n_drifts = 0;
    for (int round = 0, n_rounds = MAX_ROUNDS; round < n_rounds; round++) {
        // Later symbols depend on the unknown ones, through the earliest path.
        const int first = spm_imin(spm_response_extent(response).first,
                                   spm_response_extent(responses).first);
        const spm_range range = {first, first + training->n_known};
        find_residual(self, training, estimate, branch, range);
        const bool eager = settling || response->whitener.order > 0;
        const int order = response->whitener.order;
        const bool borrowed =
            whiten_residual(self, training, response, guide, range, eager);
        const spm_range searched =
            training->echoes ? lags_to_search(response, guide,
                                              steady && order == response->whitener.order)
                             : (spm_range){0, 1};
        double moved =
            fit_response(self, response, guide, searched,
                         round == 0 ? training->cluster : (spm_range){0}, range);
        self->work += (double)spm_length(searched) * self->fit.starts[response->n_tx] *
                      response->n_rx;
        const bool goes_on = pay(self, training, response);
        estimate->sketched = borrowed && training->sketches;
        steady = false;
        if (!guide && !(moved > UNSETTLED)) {
            const spm_drift_data data = compare(self, response, range, training->seam);
            const spm_track phase = estimate->sync.phase;
            const double retuned =
                correct_frequency(self, response, range, &estimate->sync);
            moved += retuned;
            if (follows && goes_on && n_drifts < MAX_DRIFTS &&
                is_time_for_drift(round, moved, retuned) &&
                follow_drift(self, training, &data)) {
                estimate->sync.phase = phase; // the curve has that change in it
                self->read = (spm_range){0};
                // What a predictor has learnt so far may be the drift.
                response->whitener.order = 0;
                spm_least_squares_load(&self->fit, response, training->x,
                                       training->n_known, training->one_at_a_time);
                settling = false;
                n_drifts++;
                n_rounds += DRIFT_PERIOD;
                continue;
            }
        }
        steady = !(moved > SETTLING);
        settling |= training->echoes && steady;
        const bool postponed = settling && !eager && !guide &&
                               response->whitener.coloured &&
                               response->whitener.order == 0;
        if ((!(moved > SETTLED) && !postponed) || !goes_on || estimate->sketched)
            break;
    }
}

void spm_train(spm_estimator* self, const spm_training* training, double power,
               spm_estimate* estimate)
{
    spm_fit_branch(self, training, estimate, 0);
    spm_finish_training(self, training, power, estimate);
}

void spm_finish_training(spm_estimator* self, const spm_training* training, double power,
                         spm_estimate* estimate)
{
    const spm_response* responses = estimate->responses;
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
    estimate->drifted = self->drift.active;
    if (estimate->drifted) {
        estimate->onward = estimate->sync.corrections;
        spm_drift_carry(
            &self->drift, 0,
            (spm_range){spm_imax(training->resumes - LAST_STRETCH, 0), training->resumes},
            true, &estimate->onward);
    }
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
    spm_limit(self->whitened, n_rx, range);
    spm_convolve(response, response->gains,
                 spm_whitener_predict(&response->whitener, training->x, response->n_tx,
                                      range, self->fit.x),
                 range, self->residual);
    estimate->sync.timing.value += spm_lateness(
        training->samples->front,
        creal(spm_rows_dot(self->kernels, self->whitened, self->residual, n_rx, range)),
        creal(spm_rows_dot(self->kernels, self->residual, self->residual, n_rx, range)));
}
