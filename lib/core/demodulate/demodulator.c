// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/block.h"

// A lone burst in a stream that then stalls has samples for this many symbols past its
// end: version 1's guard of 16, less the filters' reach and the timing's. Under a shorter
// guard it waits for the stream to go on.
enum { TAIL = 8 };

_Static_assert((int)SPM_MAX_SPAN <= (int)SPM_LONGEST_FEEDBACK,
               "the detector takes every tap");
_Static_assert(2 * SPM_RUN + SPM_MAX_SPAN + SPM_MAX_TAU <= SPM_LONGEST_SEQUENCE,
               "and a block");
_Static_assert(SPM_LONGEST_SEQUENCE + SPM_MAX_SPAN + SPM_MAX_FORWARD <= SPM_MAX_BLOCK,
               "with its filters");

void spm_demodulator_init(spm_demodulator* self, const spm_front_end* front, int n_tx,
                          spm_pool* pool)
{
    const int n_rx = front->n_rx;
    const int n_rows = SPM_BRANCHES * n_rx;
    self->front = front;
    spm_symbol_reader_init(&self->reader, SPM_MAX_BLOCK, pool);
    spm_tracker_init(&self->tracker, front, n_tx, pool);
    spm_taps_init(&self->taps, front->kernels, n_rows, n_tx, pool);
    spm_equaliser_init(&self->equaliser, front->kernels, n_rows, n_tx, pool);
    spm_convolver_init(&self->convolver, n_rx, n_tx, SPM_MAX_BLOCK, pool);
    spm_disturbance_init(&self->disturbance, front, n_tx, SPM_MAX_BLOCK, pool);
    self->raw = spm_rows_take(pool, n_rows, SPM_MAX_BLOCK);
    self->y = spm_rows_take(pool, n_rows, SPM_MAX_BLOCK);
    self->predicted = spm_rows_take(pool, SPM_BRANCHES * n_tx, SPM_MAX_BLOCK);
    self->model = spm_rows_take(pool, n_rows, SPM_MAX_BLOCK);
    self->errors = spm_rows_take(pool, n_rows, SPM_MAX_BLOCK);
    self->z = spm_rows_take(pool, n_tx, SPM_MAX_BLOCK);
    self->observed = spm_rows_take(pool, spm_imax(n_rx, n_tx), SPM_MAX_BLOCK);
    self->gram = spm_take_complex(pool, n_tx * n_tx);
    self->h = spm_take_complex(pool, spm_imax(n_rx, n_tx) * n_tx);
    self->offsets =
        spm_pool_take(pool, SPM_MAX_SPAN * (size_t)n_tx, sizeof *self->offsets);
}

// Echoes with a share p of the power also have that share of the matched filter, so their
// loss is an error of p^2 times the signal.
static int find_tail(const spm_demodulator* self)
{
    const spm_response* response = spm_tracked(self)->responses;
    const double all = spm_response_power(response);
    double lost = 0;
    for (int lag = SPM_END_LAG - 1; lag > TAIL; lag--) {
        lost += response->profile[lag - SPM_FIRST_LAG];
        if (lost * lost / all * self->pass.detector->scheme->info.power >
            self->pass.effort.tail_loss)
            return lag;
    }
    return spm_imin(self->taps.first + self->taps.span - 1, TAIL);
}

void spm_demodulator_begin(spm_demodulator* self, const spm_pass* pass,
                           const spm_estimate* trained)
{
    const spm_layout* layout = &pass->layout;
    const int n_branches = spm_imin(trained->n_branches, pass->effort.n_branches);
    self->pass = *pass;
    self->next = spm_imin(trained->n_trained, layout->pilots_end);
    self->n_blocks = 0;
    self->designed = false;
    self->held = self->sound_until = self->next;
    self->n_fading = self->n_mended = 0;
    self->has_lost = self->has_dropped = false;
    spm_disturbance_reset(&self->disturbance);
    pass->detector->counts = (spm_search_counts){0};
    spm_rows_clear(pass->x, layout->n_tx,
                   (spm_range){layout->end, layout->end + SPM_MARGIN});
    spm_tracker_start(&self->tracker, trained, n_branches, self->next,
                      &pass->detector->scheme->info, pass->effort.pace);
    spm_taps_gather(&self->taps, trained->responses, n_branches);
    self->tail = find_tail(self);
    self->syncs[0] = self->syncs[1] = spm_tracked(self)->sync;
    self->syncs[0].corrections = trained->sync.corrections;
}

static spm_block_plan plan_block(const spm_demodulator* self)
{
    const spm_layout* layout = &self->pass.layout;
    const int left = layout->end - self->next;
    const bool pilots = self->next < layout->pilots_end;
    const int period = self->pass.effort.track_period;
    // Gains that have just drifted are not predicted far.
    const spm_estimate* tracked = spm_tracked(self);
    const bool drifts = self->disturbance.drift.active ||
                        tracked->sync.corrections.chirp != 0 ||
                        (self->n_blocks == 0 && tracked->drifted);
    const int n_runs = drifts ? 1 : 2;
    const int n = pilots ? spm_imin(SPM_RUN, layout->pilots_end - self->next)
                         : spm_imin(n_runs * spm_run_length(self), left);
    spm_block_plan block = {n, self->n_blocks == 0 || (self->n_blocks - 1) % period == 0,
                            .n_modelled = n, .n_needed = n};
    if (!pilots)
        self->pass.method->plan(self, left, &block);
    block.read = (spm_range){
        self->taps.first, spm_imin(self->taps.first + block.n_needed, left + self->tail)};
    return block;
}

static bool is_covered(const spm_demodulator* self, const spm_block_plan* block)
{
    const spm_sync* sync = &spm_tracked(self)->sync;
    const int end = self->next + block->read.end;
    const double time =
        fmax(spm_sync_time(sync, self->next - SPM_MARGIN), spm_sync_time(sync, end));
    return spm_samples_hold(self->reader.samples, time, end - 1);
}

// The first branch goes last, so that the reader is left with its carrier.
static void read_block(spm_demodulator* self, const spm_block_plan* block)
{
    const spm_estimate* estimate = spm_tracked(self);
    const int n_rx = self->front->n_rx;
    for (int b = self->tracker.n_branches; b-- > 0;) {
        const int order = estimate->responses[b].whitener.order;
        spm_read_symbols(&self->reader, &estimate->sync, b, false, self->next,
                         (spm_range){block->read.first - order, block->read.end},
                         spm_rows_from(self->raw, b * n_rx, 0));
    }
    spm_spend(self, (double)spm_length(block->read) * self->taps.n_rows *
                        (double)self->front->n_taps);
    spm_drift_reset(&self->disturbance.drift,
                    (spm_range){block->read.first - SPM_MAX_ORDER,
                                spm_imax(block->read.end, block->read.first + block->n)});
    spm_update_view(self);
    spm_whiten_block(self, block);
    self->modelled = false;
}

// They are those of the trained taps, whatever has disturbed the block.
static void record_rows(const spm_demodulator* self, const spm_block_plan* block)
{
    const spm_extra_whitening* extra = &self->disturbance.applied;
    const int n_rx = self->front->n_rx;
    const spm_range range = {0,
                             spm_imin(block->n_modelled, block->n + self->taps.span - 1)};
    for (int b = 0; b < self->tracker.n_branches; b++) {
        const spm_rows rows = spm_rows_from(self->pass.unequalised, b * n_rx,
                                            self->next - self->pass.layout.pilots_end);
        spm_rows_copy(rows, spm_rows_from(self->y, b * n_rx, self->taps.first), n_rx,
                      range);
        if (extra->active)
            spm_whitener_colour(&extra->whiteners[b], rows, range, rows);
    }
}

static void observe_payload(spm_demodulator* self, const spm_block_plan* block)
{
    const spm_pass* pass = &self->pass;
    spm_decide_block(self, block);
    if (pass->effort.adapts)
        spm_mend_block(self, block);
    if (pass->unequalised.origin)
        record_rows(self, block);
    pass->method->observe(self, block);
    self->n_blocks++;
}

// Near the end it goes on, since the decisions then cost little and tell where the errors
// lie.
static bool has_given_up(const spm_demodulator* self)
{
    const int patience = self->pass.patience;
    return self->has_lost && patience > 0 && self->next - self->held >= patience &&
           self->pass.layout.end - self->next > patience;
}

bool spm_demodulate(spm_demodulator* self, const spm_samples* samples)
{
    self->reader.samples = samples;
    while (!spm_demodulator_is_complete(self) && !has_given_up(self)) {
        const spm_block_plan block = plan_block(self);
        if (!is_covered(self, &block))
            return false;
        spm_tracker_predict(&self->tracker, self->next + block.n / 2.0);
        read_block(self, &block);
        if (self->next >= self->pass.layout.pilots_end) {
            observe_payload(self, &block);
        } else {
            spm_track_block(self, &block);
        }
        self->next += block.n;
        spm_corrections_settle(&self->tracker.estimate.sync.corrections,
                               self->front->n_rx, self->next, block.n);
    }
    return true;
}

// Symbols between two tracks that give a rate.
// Halved, doubled: -1, 0 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { MIN_BASELINE = 4 * SPM_RUN };

// The line through two tracks' values, or the first's if they lie too close for a rate.
static spm_track line_through(const spm_track* first, const spm_track* last)
{
    const double span = last->at - first->at;
    return (spm_track){first->at, first->value,
                       .rate = fabs(span) > MIN_BASELINE
                                   ? (last->value - first->value) / span
                                   : first->rate};
}

void spm_demodulator_summarise(const spm_demodulator* self, spm_estimate* estimate)
{
    spm_estimate_copy(estimate, spm_tracked(self));
    estimate->sync.corrections = self->syncs[0].corrections;
    estimate->sync.phase = line_through(&self->syncs[0].phase, &self->syncs[1].phase);
    estimate->sync.timing = line_through(&self->syncs[0].timing, &self->syncs[1].timing);
}
