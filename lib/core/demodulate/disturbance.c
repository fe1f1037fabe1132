// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/block.h"

// A block is calm while no row's residual, nor their sum, passes this many standard
// deviations, above a margin for the error of the noise's estimate.
static const double SIGNIFICANCE = 4.5;
static const double MARGIN = 1.15;
// In nats for the block: by how much a fit must be likelier than the best so far.
static const double LIKELIER = 6;
// The log of the determinant of the last block's covariance may be off by this much in
// each row, which costs 0.1 dB or so, before it is fitted anew.
static const double STALE = 0.25;
// Rows with this many times the power of signal and noise are no chance peak of those.
static const double LOUD = 4;
// The share of a gain by which a step must move it, to upset the symbols around it.
static const double LARGE_STEP = 0.3;

enum {
    MAX_STEPS = 3, // of one descent
    // Phases from which a descent starts. 16QAM is drawn in from 15 degrees.
    STARTS = 12,
    // Blocks in a row that get those starts. A step may lie at the very end of the first.
    MAX_SEARCHED = 2,
};

static void init_whitening(spm_extra_whitening* self, const spm_front_end* front,
                           spm_pool* pool)
{
    for (int b = 0; b < SPM_BRANCHES; b++)
        spm_whitener_init(&self->whiteners[b], front->kernels, front->n_rx, pool);
}

void spm_disturbance_init(spm_disturbance* self, const spm_front_end* front, int n_tx,
                          int longest, spm_pool* pool)
{
    spm_drift_init(&self->drift, front, longest, pool);
    spm_estimate_init(&self->view, front, n_tx, pool);
    init_whitening(&self->applied, front, pool);
    init_whitening(&self->fitted, front, pool);
    init_whitening(&self->best, front, pool);
    self->best_curve = spm_rows_take(pool, front->n_rx, longest);
    self->corrected = spm_rows_take(pool, front->n_rx, longest);
}

static void copy_whitening(spm_extra_whitening* to, const spm_extra_whitening* from)
{
    to->active = from->active;
    for (int b = 0; from->active && b < SPM_BRANCHES; b++)
        spm_whitener_copy(&to->whiteners[b], &from->whiteners[b]);
}

void spm_update_view(spm_demodulator* self)
{
    spm_disturbance* state = &self->disturbance;
    const int n = self->front->n_rx;
    const spm_range columns = {0, n};
    if (!state->applied.active)
        return;
    spm_estimate_copy(&state->view, spm_tracked(self));
    for (int b = 0; b < self->tracker.n_branches; b++) {
        const spm_whitener* extra = &state->applied.whiteners[b];
        spm_response* response = &state->view.responses[b];
        spm_whitener* both = &response->whitener;
        spm_whitener_decorrelate(extra, response->gains, spm_response_entries(response),
                                 response->gains);
        spm_whitener_decorrelate(extra, (spm_rows){both->whitening, n}, columns,
                                 (spm_rows){both->whitening, n});
        spm_whitener_colour(&spm_tracked(self)->responses[b].whitener,
                            (spm_rows){extra->colouring, n}, columns,
                            (spm_rows){both->colouring, n});
        both->correlated = true;
    }
}

// How well a fit explains the block.
typedef struct {
    double cost;    // the negative log-likelihood
    double log_det; // of the covariance, over the branches
    double sinr;    // that it leaves
    bool calm;      // its curve is all that it needs
    bool curved;
    bool rescaled; // by that curve
} verdict;

typedef struct {
    spm_demodulator* demodulator;
    spm_disturbance* state;
    const spm_block_plan* block;
    spm_range range;     // of the rows that are modelled
    int loud_end;        // of those, or of later ones that are far too strong to be ours
    double last_log_det; // of the last block's covariance
    verdict best;
} search;

static bool is_loud_ahead(const search* self)
{
    return self->loud_end > self->range.end;
}

static bool is_calm(const search* self, spm_rows errors)
{
    const spm_demodulator* demodulator = self->demodulator;
    const int n = spm_length(self->range);
    const int n_rows = demodulator->taps.n_rows;
    const double noise = MARGIN * spm_tracked(demodulator)->noise_var;
    const double limit = noise * spm_gamma_quantile(n, SIGNIFICANCE);
    double total = 0;
    for (int r = 0; r < n_rows; r++) {
        const spm_rows row = spm_rows_from(errors, r, 0);
        const double energy =
            creal(spm_rows_dot(demodulator->front->kernels, row, row, 1, self->range));
        if (!(energy < limit))
            return false;
        total += energy;
    }
    return total < noise * spm_gamma_quantile(n * n_rows, SIGNIFICANCE);
}

// Writes what the model leaves to the demodulator's `errors`.
static void find_errors(const search* self)
{
    spm_demodulator* demodulator = self->demodulator;
    spm_model_block(demodulator, self->block);
    spm_rows_subtract(demodulator->front->kernels, 1, demodulator->y, demodulator->model,
                      demodulator->taps.n_rows, self->range, demodulator->errors);
}

// Undoes the extra whitening of a branch's rows.
static void to_trained_rows(const search* self, int branch, spm_rows in, spm_range range,
                            spm_rows out)
{
    const spm_extra_whitening* applied = &self->state->applied;
    if (applied->active)
        spm_whitener_colour(&applied->whiteners[branch], in, range, out);
    else if (in.origin != out.origin)
        spm_rows_copy(out, in, self->demodulator->front->n_rx, range);
}

// The sample covariance over the noise's variance, drawn towards the identity as by two
// more symbols for each row. Returns the log of its determinant.
static double fit_covariance(spm_whitener* whitener, spm_rows errors, spm_range range,
                             double noise_var)
{
    const double precision = 2e-6; // of sums of floats
    const int n = whitener->n_rows;
    const double count = spm_length(range) + 2 * n;
    for (int r = 0; r < n; r++) {
        spm_complex products[SPM_MAX_RX];
        double complex* row = whitener->matrices + r * n;
        whitener->kernels->inner_products(spm_at(errors, r, range.first),
                                          spm_at(errors, 0, range.first), errors.stride,
                                          r + 1, spm_length(range), products);
        for (int s = 0; s < r; s++)
            row[s] = products[s] / (noise_var * count);
        row[r] = (crealf(products[r]) / noise_var * (1 + precision) + 2 * n) / count;
    }
    return spm_whitener_factor(whitener);
}

// Fits the covariance to the decisions that there are.
static verdict judge(const search* self)
{
    spm_demodulator* demodulator = self->demodulator;
    spm_disturbance* state = self->state;
    const int n_rx = demodulator->front->n_rx;
    const int n = spm_length(self->range);
    const double noise_var = spm_tracked(demodulator)->noise_var;
    verdict found = {.curved = state->drift.active};
    find_errors(self);
    for (int b = 0; b < demodulator->tracker.n_branches; b++) {
        const spm_rows errors = spm_rows_from(demodulator->errors, b * n_rx, 0);
        spm_whitener* whitener = &state->fitted.whiteners[b];
        to_trained_rows(self, b, errors, self->range, errors);
        if (is_loud_ahead(self))
            to_trained_rows(self, b, spm_rows_from(demodulator->y, b * n_rx, 0),
                            (spm_range){self->range.end, self->loud_end}, errors);
        found.log_det += fit_covariance(
            whitener, errors, (spm_range){self->range.first, self->loud_end}, noise_var);
        to_trained_rows(self, b, spm_rows_from(demodulator->model, b * n_rx, 0),
                        self->range, state->corrected);
        spm_whitener_decorrelate(whitener, state->corrected, self->range,
                                 state->corrected);
        found.sinr += creal(spm_rows_dot(whitener->kernels, state->corrected,
                                         state->corrected, n_rx, self->range)) /
                      (n * noise_var);
    }
    const double log_gain = spm_drift_log_gain(&state->drift, self->range);
    found.cost = n * (found.log_det - demodulator->tracker.n_branches * log_gain);
    found.rescaled = spm_drift_rescales(&state->drift, self->range);
    found.calm = !is_loud_ahead(self) && is_calm(self, demodulator->errors);
    state->fitted.active = !found.calm && isfinite(found.cost);
    return found;
}

// Any noise can be scaled to pass for symbols, so a curve counts only where it saves the
// signal. One that rescales must bring it back to within 3 dB, or to 6 dB above what
// noise could show.
static bool is_credible(const search* self, verdict found)
{
    const spm_demodulator* demodulator = self->demodulator;
    if (found.rescaled)
        return !spm_signal_is_weak(demodulator, found.sinr / 2) ||
               !spm_signal_is_lost(demodulator, found.sinr / 4, false);
    return !found.curved || found.calm ||
           !spm_signal_is_lost(demodulator, found.sinr,
                               spm_scheme_is_coded(demodulator->pass.detector->scheme));
}

// Keeps the fit if it is the best so far.
static bool keep(search* self, verdict found)
{
    spm_disturbance* state = self->state;
    if (!(found.cost < self->best.cost - LIKELIER) || !is_credible(self, found))
        return false;
    self->best = found;
    copy_whitening(&state->best, &state->fitted);
    if (found.curved)
        spm_rows_copy(state->best_curve, state->drift.curve, state->drift.n_rx,
                      state->drift.span);
    return true;
}

static void return_to_best(const search* self)
{
    spm_disturbance* state = self->state;
    copy_whitening(&state->fitted, &state->best);
    state->drift.active = self->best.curved;
    if (self->best.curved)
        spm_rows_copy(state->drift.curve, state->best_curve, state->drift.n_rx,
                      state->drift.span);
}

static spm_drift_data drift_data(const search* self)
{
    const spm_demodulator* demodulator = self->demodulator;
    return (spm_drift_data){&spm_block_estimate(demodulator)->responses->whitener,
                            demodulator->y, demodulator->model, self->range,
                            self->range.first};
}

// Improves the curve by the decisions that there are. Returns whether it has changed.
static bool follow(const search* self)
{
    spm_model_block(self->demodulator, self->block);
    const spm_drift_data data = drift_data(self);
    if (!spm_drift_is_likely(&data))
        return false;
    spm_spend(self->demodulator, spm_drift_work(&self->state->drift, self->range));
    if (!spm_drift_fit(&self->state->drift, &data))
        return false;
    spm_whiten_block(self->demodulator, self->block);
    return true;
}

// Under the curve and the covariance that have been fitted.
static void decide_again(const search* self)
{
    spm_demodulator* demodulator = self->demodulator;
    spm_disturbance* state = self->state;
    demodulator->designed &= !state->applied.active && !state->fitted.active;
    copy_whitening(&state->applied, &state->fitted);
    spm_update_view(demodulator);
    spm_whiten_block(demodulator, self->block);
    spm_decide_block(demodulator, self->block);
}

static bool can_afford(const spm_demodulator* self)
{
    const spm_pass* pass = &self->pass;
    return !pass->budget ||
           spm_budget_allows(pass->budget,
                             pass->overdraft + pass->overdraft_rate * self->next);
}

// From the fit that there is, while its cost falls.
static void descend(search* self, bool curves, double cost)
{
    for (int step = 0;
         step < MAX_STEPS && !self->best.calm && can_afford(self->demodulator); step++) {
        decide_again(self);
        if (curves)
            follow(self);
        const verdict found = judge(self);
        keep(self, found);
        if (!(found.cost < cost - spm_length(self->range) * STALE))
            break;
        cost = found.cost;
    }
}

// Adds to the fitted covariance an error on each antenna, as a share of its signal's
// power.
static void distrust(const search* self, const double* errors)
{
    const spm_demodulator* demodulator = self->demodulator;
    spm_extra_whitening* fitted = &self->state->fitted;
    const int n = demodulator->front->n_rx;
    const double snr =
        demodulator->tracker.signal / (n * spm_tracked(demodulator)->noise_var);
    for (int b = 0; b < demodulator->tracker.n_branches; b++) {
        const spm_complex* trained =
            spm_tracked(demodulator)->responses[b].whitener.whitening;
        spm_whitener* whitener = &fitted->whiteners[b];
        for (int r = 0; r < n; r++) {
            for (int s = 0; s <= r; s++) {
                double complex sum =
                    fitted->active ? spm_inner(whitener->colouring + s * n,
                                               whitener->colouring + r * n, (size_t)n, 1)
                                   : r == s;
                for (int k = 0; k <= s; k++)
                    sum += errors[k] * snr * trained[r * n + k] *
                           conjf(trained[s * n + k]) /
                           (spm_norm(trained[k * n + k]) + 1e-60);
                whitener->matrices[r * n + s] = sum;
            }
        }
        spm_whitener_factor(whitener);
    }
    fitted->active = true;
}

// Descends from the fit that there is, if its first step is likelier than the best so
// far.
static void try_start(search* self)
{
    decide_again(self);
    follow(self);
    const verdict found = judge(self);
    const bool promising = found.cost < self->best.cost - LIKELIER;
    keep(self, found);
    if (promising)
        descend(self, true, found.cost);
}

static bool needs_another_start(const search* self)
{
    return spm_signal_is_weak(self->demodulator, self->best.sinr) &&
           can_afford(self->demodulator);
}

// Whether the best fit leaves more noise than the last block had.
static bool has_worsened(const search* self)
{
    return !self->best.calm &&
           self->best.log_det >
               self->last_log_det + STALE * self->demodulator->taps.n_rows;
}

// Wrong decisions spread one antenna's fault over the residuals of all. So it starts
// without each in turn. Among many antennas, one cannot outvote the rest.
static void search_antennas(search* self)
{
    const int n_rx = self->demodulator->front->n_rx;
    for (int r = 0; n_rx > 1 && n_rx <= STARTS && r < n_rx; r++) {
        if (!needs_another_start(self) &&
            !(has_worsened(self) && can_afford(self->demodulator)))
            break;
        double errors[STARTS] = {0};
        errors[r] = LOUD;
        self->state->drift.active = self->state->fitted.active = false;
        distrust(self, errors);
        try_start(self);
    }
}

// Finds the time from which the residual is large, by a cumulative sum. Returns the gain
// by which the symbols are then stronger than their model.
static float find_step(const search* self, int* time)
{
    const spm_demodulator* demodulator = self->demodulator;
    const spm_kernels* kernels = demodulator->front->kernels;
    const int n_rx = demodulator->front->n_rx;
    const double noise = spm_tracked(demodulator)->noise_var * n_rx;
    const spm_rows errors = demodulator->errors;
    find_errors(self);
    const double between =
        sqrt(noise * creal(spm_rows_dot(kernels, errors, errors, n_rx, self->range)) /
             spm_length(self->range));
    double sum = 0;
    double most = 0;
    *time = self->range.first;
    for (int i = self->range.end; i-- > self->range.first;) {
        sum += creal(spm_inner(spm_at(errors, 0, i), spm_at(errors, 0, i), (size_t)n_rx,
                               (size_t)errors.stride)) -
               between;
        *time = sum > most ? i : *time;
        most = spm_greater(most, sum);
    }
    const spm_range after = {*time, self->range.end};
    const double power = creal(spm_rows_dot(kernels, demodulator->y, demodulator->y,
                                            demodulator->taps.n_rows, after)) /
                         spm_length(after);
    return (float)sqrt(fmin(fmax(power / (demodulator->tracker.signal +
                                          noise * demodulator->tracker.n_branches),
                                 1e-4),
                            1e4));
}

// After a large step of all antennas the decisions say nothing of it. So it tries phases,
// the smallest first: a constellation that is symmetric cannot tell the others from that.
static void search_steps(search* self)
{
    spm_disturbance* state = self->state;
    int time = 0;
    state->drift.active = state->fitted.active = false;
    decide_again(self);
    const float size = find_step(self, &time);
    for (int i = 0; i < STARTS && needs_another_start(self); i++) {
        const int twelfths = i % 2 ? (i + 1) / 2 : -i / 2;
        state->drift.active = state->fitted.active = false;
        spm_drift_add_step(&state->drift, time,
                           size * spm_phasor(2 * M_PI * twelfths / STARTS));
        try_start(self);
    }
}

// Whether the block is as the last one left things.
static bool is_unchanged(const search* self, verdict* found)
{
    const spm_disturbance* state = self->state;
    find_errors(self);
    const spm_drift_data data = drift_data(self);
    const bool fits =
        is_calm(self, self->demodulator->errors) && !spm_drift_is_likely(&data);
    if (fits && !state->applied.active)
        return true;
    *found = judge(self);
    return fits && !found->calm &&
           fabs(found->log_det - state->log_det) < STALE * self->demodulator->taps.n_rows;
}

// The equaliser reads past the rows that are modelled. An interferer that begins there
// spoils decisions, and shows only in its own power.
static int find_loud_end(const search* self)
{
    const spm_demodulator* demodulator = self->demodulator;
    const spm_range ahead = {self->range.end, self->block->read.end};
    const int n_rx = demodulator->front->n_rx;
    const spm_rows rows = self->state->corrected;
    const double ours =
        demodulator->tracker.signal + n_rx * spm_tracked(demodulator)->noise_var;
    const spm_range last = {spm_imax(ahead.first - spm_length(ahead), self->range.first),
                            ahead.first};
    if (spm_length(ahead) == 0)
        return self->range.end;
    to_trained_rows(self, 0, demodulator->y, (spm_range){last.first, ahead.end}, rows);
    const spm_kernels* kernels = demodulator->front->kernels;
    const double before =
        creal(spm_rows_dot(kernels, rows, rows, n_rx, last)) / spm_length(last);
    const double energy = creal(spm_rows_dot(kernels, rows, rows, n_rx, ahead));
    return energy > LOUD * spm_greater(ours, before) * spm_length(ahead)
               ? ahead.end
               : self->range.end;
}

// The pulses that straddle a step have neither gain. So where only some antennas step,
// the block is decided as if theirs had such an error in every symbol.
static void distrust_steps(const search* self)
{
    const int n = self->demodulator->front->n_rx;
    double errors[SPM_MAX_RX];
    double least = INFINITY;
    double most = 0;
    for (int r = 0; r < n; r++) {
        errors[r] = spm_drift_largest_step(&self->state->drift, r, self->range);
        least = spm_lesser(least, errors[r]);
        most = spm_greater(most, errors[r]);
    }
    for (int r = 0; r < n; r++)
        errors[r] = pow((errors[r] - least) / 2, 2);
    if (most > least + LARGE_STEP)
        distrust(self, errors);
}

// The trials decide with one survivor, and leave no mark on the detector's counts.
static void fit(search* self)
{
    spm_demodulator* demodulator = self->demodulator;
    const int breadth = demodulator->pass.breadth;
    demodulator->pass.breadth = 1;
    // A signal that has been gone for a while has no gain to follow.
    const bool recent = self->state->n_weak < MAX_SEARCHED;
    const bool curves = recent || !demodulator->has_lost;
    if (curves && follow(self))
        keep(self, judge(self));
    // A covariance that was fitted to wrong decisions would keep them wrong.
    if (self->state->applied.active && needs_another_start(self)) {
        self->state->drift.active = self->state->fitted.active = false;
        decide_again(self);
        keep(self, judge(self));
    }
    for (int curved = 0; curved <= curves && !self->best.calm; curved++) {
        return_to_best(self);
        descend(self, curved, self->best.cost);
    }
    if (recent && demodulator->pass.method->decide && !is_loud_ahead(self)) {
        search_antennas(self);
        if (needs_another_start(self))
            search_steps(self);
    }
    demodulator->pass.breadth = breadth;
}

void spm_mend_block(spm_demodulator* self, const spm_block_plan* block)
{
    spm_disturbance* state = &self->disturbance;
    spm_sequence_detector* detector = self->pass.detector;
    const int first = self->taps.first;
    search task = {self,
                   state,
                   block,
                   {first, spm_imin(first + block->n_modelled, block->read.end)},
                   .last_log_det = state->applied.active ? state->log_det : 0,
                   .best = {.cost = INFINITY}};
    verdict found;
    task.loud_end = find_loud_end(&task);
    if (is_unchanged(&task, &found)) {
        state->n_weak = state->applied.active ? state->n_weak : 0;
        return;
    }
    if (!can_afford(self) || !keep(&task, found))
        return;
    const spm_search_counts counts = detector->counts;
    fit(&task);
    return_to_best(&task);
    distrust_steps(&task);
    if (state->drift.active || state->fitted.active || state->applied.active) {
        decide_again(&task);
        self->n_mended++;
    }
    detector->counts = counts;
    state->log_det = task.best.log_det;
    state->n_weak = spm_signal_is_weak(self, task.best.sinr)
                        ? state->n_weak + !is_loud_ahead(&task)
                        : 0;
    spm_drift_carry(&state->drift, self->next, (spm_range){first, first + block->n},
                    false, &self->tracker.estimate.sync.corrections);
}
