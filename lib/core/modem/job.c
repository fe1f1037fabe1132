// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/job.h"

#include "deliver/harq.h"

typedef struct {
    const spm_method* method; // unless the channel is flat, or a code guides the pass
    spm_effort effort;
    // Survivors of the sequence detector. A code works where the list is always full, and
    // mends what a short one misses.
    int breadth;
    int coded_breadth;
    // It first trains on the symbols that the last pass decided, which are many more than
    // the known ones. Under a code they are the decoder's, and cancel the echoes too.
    bool retrains;
    // The work by which it may overdraw the account: in savings, and in what the burst
    // earns. So when work is scarce, retries are given up before full passes are.
    double reserve;
    double advance;
} pass_kind;

// Each is tried if the one before fails. The first serves a link with a few dB to spare,
// so its entries trade time alone. The packets lost with one halved, doubled, of the
// 3,000 in lib/bench/thresholds.py (a dot was not tried):
//
//                       QUICK      FULL       RETRY
//     branches          ., -5      +128, .
//     tracking period   +2, 0      ., +177
//     pace              0, 0       +4, -39
//     staleness         0, 0       -4, -3
//     tail loss         0, 0       0, 0       -1, 0
//     breadth                      +25, -18   0, .
//     coded breadth                +4, -5     0, 0
enum { QUICK, FULL, RETRY, LAST_RETRY, N_PASSES };
static const pass_kind PASSES[N_PASSES] = {
    // method, {branches, tracking period, pace, staleness, tail loss, adapts}, breadths,
    // retrains, reserve, advance
    [QUICK] = {&spm_feedback_method, {1, 3, 0.2, 0.24, 0.05, false}, 1, 1, false, 2, 0},
    [FULL] = {&spm_sequence_method, {2, 1, 1, 0.06, 0.05, true}, 8, 2, false, 1, 4},
    [RETRY] = {&spm_sequence_method, {2, 1, 1, 0.06, 0.001, true}, 32, 2, true, 0, 2},
    [LAST_RETRY] =
        {&spm_sequence_method, {2, 1, 1, 0.06, 0.001, true}, 32, 2, true, 0, 2},
};

// Without a code, a payload gets no retry if more of its steps fill the list of
// survivors. Few of those could be mended, and they cost most.
// Halved, doubled: +17, -22 lost.
static const double MAX_CROWDED = 0.5;

// Nor does a coded one that fails more of its parity checks. Random bits fail half.
// Halved, doubled: +15, -3 lost.
static const double MAX_UNSATISFIED = 0.3;

// A flat channel gets a retry only if the payload shows this much more noise than
// training did. Below 1 all get one, which helps most under Doppler.
// Halved, doubled: -43, +3 lost.
static const double WORSE = 1.5;

// A judgement: below this noise against training's, no second burst lies over the payload
// with more than the noise's power.
static const double UNDISTURBED = 2;

// Symbols without the signal after which a pass ends: two tracked blocks of a quick one,
// more than an uncoded payload survives, and the longest codeword of a code.
enum { QUICK_PATIENCE = 256, PATIENCE = 512, CODED_PATIENCE = 2048 };

// The income for each symbol: for each receive antenna, and for each codeword. That is
// some twelve times what a flat link costs.
static const double INCOME_PER_ANTENNA = 2400;
static const double INCOME_PER_CODEWORD = 20;
// The account holds the income of this many symbols: all passes of a few bursts in a row.
static const double SAVINGS = 1e4;
// Of an LDPC decoder that fails, for each coded bit, besides the demapper's table.
static const double DECODING_WORK = 1000;

void spm_job_init(spm_job* self, const spm_front_end* front, const spm_scheme* scheme,
                  bool observes, int longest, spm_pool* pool)
{
    const spm_scheme_info* air = &spm_air_scheme(scheme)->info;
    const int n_tx = (int)air->n_tx;
    const int max_tx = spm_imax(n_tx, SPM_SLOTS);
    self->front = front;
    self->scheme = scheme;
    self->observes = observes;
    // In echoes, the work for each symbol grows faster than the transmit antennas do.
    self->income =
        INCOME_PER_ANTENNA * front->n_rx * pow(max_tx / (double)SPM_SLOTS, 1.5) +
        INCOME_PER_CODEWORD * (double)air->size / (double)air->tau;
    self->x = spm_rows_take(pool, max_tx, longest);
    self->expected = spm_rows_take(pool, n_tx, SPM_MAX_BLOCK);
    spm_estimate_init(&self->trained, front, max_tx, pool);
    spm_estimate_init(&self->retrained, front, n_tx, pool);
    spm_estimator_init(&self->estimator, front, max_tx, SPM_MAX_RETRAINED, pool);
    spm_demodulator_init(&self->demodulator, front, n_tx, pool);
    spm_inspector_init(&self->inspector, front, scheme, pool);
    self->points.on_ring = spm_points_need_ring(&scheme->info);
    spm_copy_init(&self->copy, scheme, SPM_MAX_PAYLOAD_BITS, pool);
    spm_combiner_init(&self->aligner, scheme, 1, SPM_MAX_RUN, pool);
    if (observes)
        spm_recorder_init(&self->recorder, front, n_tx, (int)air->tau, longest, pool);
}

spm_account spm_job_account(const spm_job* self)
{
    return spm_account_open(self->income / self->front->step, self->income * SAVINGS);
}

// Whether a kind of pass may begin on a burst whose signal lasts for so many symbols.
static bool can_afford(spm_job* self, int pass, int symbols)
{
    return spm_budget_allows(
        &self->budget,
        self->income * (PASSES[pass].reserve * SAVINGS + PASSES[pass].advance * symbols));
}

// The transmitter's antennas are not known without its scheme, so each slot counts as
// one.
void spm_job_start(spm_job* self)
{
    const spm_air_format* format = self->front->format;
    const int n = format->preamble;
    self->layout =
        self->order.has_pilots
            ? spm_burst_layout(format, self->scheme, &self->order.capture.known.header)
            : (spm_layout){SPM_SLOTS, n, n, n};
    self->pass = -1;
    self->in_pass = self->delivered = self->hurried = false;
    self->budget = spm_budget_of(self->order.credit);
    self->worst_noise = 0;
    self->points.n = 0;
    spm_combiner_clear(&self->copy);
}

static spm_training training_of(spm_job* self, const spm_samples* samples, bool sketches)
{
    const spm_order* order = &self->order;
    const int n = spm_training_length(&self->layout);
    return (spm_training){samples,
                          self->x,
                          n,
                          .one_at_a_time = true,
                          .echoes = true,
                          .cluster =
                              order->has_pilots ? (spm_range){0} : order->capture.cluster,
                          .sketches = sketches,
                          .seam = self->layout.header_end,
                          .resumes = order->has_pilots ? n : 0,
                          .budget = &self->budget,
                          .allowance = order->has_pilots ? self->income * n / 2 : 0,
                          .overdraft = self->income * PASSES[QUICK].reserve * SAVINGS};
}

// That each antenna sends in the payload, on average.
static double power_of(const spm_job* self)
{
    const spm_order* order = &self->order;
    const spm_scheme* codebook = order->decoder ? order->decoder->scheme : self->scheme;
    return (order->has_pilots ? codebook->info.power : 1) / self->layout.n_tx;
}

// A quick pass reads one branch, so the other is finished only for a full one.
static void train(spm_job* self, const spm_samples* samples)
{
    const spm_order* order = &self->order;
    const spm_training training = training_of(self, samples, true);
    spm_write_training(self->front->format, &self->layout, order->capture.known.signs,
                       order->has_pilots ? spm_pilot_level(self->scheme) : 1, self->x);
    spm_estimate_reset(&self->trained, &order->capture.sync, self->layout.n_tx);
    spm_train(&self->estimator, &training, power_of(self), &self->trained);
}

// Replaces the decisions by what the decoder expects the symbols to be.
static void take_guidance(spm_job* self)
{
    const int tau = (int)self->scheme->info.tau;
    const int codewords = (int)self->order.capture.known.header.codewords;
    spm_complex* x[SPM_MAX_TX];
    for (int t = 0; t < self->layout.n_tx; t++)
        x[t] = spm_at(self->expected, t, 0);
    for (int first = 0, n = 0; first < codewords; first += n) {
        n = spm_imin(SPM_MAX_BLOCK / tau, codewords - first);
        spm_decoder_expect(self->decoder, (size_t)first, (size_t)n, x);
        spm_scramble_symbols(self->front->format, self->expected, self->layout.n_tx,
                             self->layout.pilots_end + first * tau, n * tau, self->x);
    }
}

static void retrain(spm_job* self, const spm_samples* samples)
{
    const int n = spm_retraining_length(&self->layout);
    const spm_training training = {samples,
                                   self->x,
                                   n,
                                   .echoes = true,
                                   .resumes = spm_imin(self->layout.pilots_end, n),
                                   .budget = &self->budget,
                                   .allowance = self->budget.spent + self->income * n,
                                   .overdraft = self->income * n};
    spm_demodulator_summarise(&self->demodulator, &self->retrained);
    spm_train(&self->estimator, &training, power_of(self), &self->retrained);
}

static const int32_t* observe(const spm_observations* given, void* context)
{
    spm_job* self = context;
    const spm_pass* pass = &self->demodulator.pass;
    const spm_scheme_info* air = &pass->detector->scheme->info;
    const spm_complex* streams[SPM_MAX_RX];
    const spm_observations run =
        self->scheme->info.differential && !pass->method->per_antenna
            ? spm_combiner_triangulate(&self->aligner, given, streams)
            : *given;
    // Later passes lean towards their own decisions, so this one is kept for combining.
    if (self->order.keeps_copy && self->pass == FULL)
        spm_combiner_add(&self->copy, &run);
    if (pass->unequalised.origin)
        spm_recorder_add(&self->recorder, &run, air->tau);
    if (self->order.capture.known.header.framed)
        spm_decoder_reset(self->decoder); // only its decisions are wanted
    const int32_t* indices = spm_decoder_add(self->decoder, &run);
    if (self->order.inspects && self->pass <= FULL)
        spm_points_add(&self->points, air, &run, indices);
    return indices;
}

// Whoever observes gets the whole payload, whatever it holds.
static int patience_of(const spm_job* self)
{
    return self->observes                      ? 0
           : self->pass == QUICK               ? QUICK_PATIENCE
           : spm_scheme_is_coded(self->scheme) ? CODED_PATIENCE
                                               : PATIENCE;
}

static void begin_pass(spm_job* self, const spm_samples* samples)
{
    const pass_kind* kind = &PASSES[self->pass];
    spm_payload_decoder* decoder = self->order.decoder;
    const bool coded = spm_decoder_can_guide(decoder->direct);
    const bool guided = coded && kind->retrains;
    if (self->pass == FULL && self->trained.sketched) {
        const spm_training training = training_of(self, samples, false);
        spm_finish_training(&self->estimator, &training, power_of(self), &self->trained);
    }
    if (guided)
        take_guidance(self);
    if (kind->retrains)
        retrain(self, samples);
    else
        self->points.n = 0;
    const spm_estimate* estimate = kind->retrains ? &self->retrained : &self->trained;
    // A caller gets no observations that our decoder has had a hand in.
    const bool recorded = self->observes && !guided;
    const spm_pass pass = {.method = guided                           ? &spm_turbo_method
                                     : spm_estimate_is_flat(estimate) ? &spm_flat_method
                                                                      : kind->method,
                           .effort = kind->effort,
                           .breadth = coded ? kind->coded_breadth : kind->breadth,
                           .detector = decoder->sequence_detector,
                           .layout = self->layout,
                           .x = self->x,
                           .observe = observe,
                           .context = self,
                           .unequalised =
                               recorded ? self->recorder.samples : (spm_rows){0},
                           .flat_detector = decoder->flat_detector,
                           .patience = patience_of(self),
                           .budget = &self->budget,
                           .overdraft = self->income * PASSES[FULL].reserve * SAVINGS,
                           .overdraft_rate = self->income * 2 * PASSES[FULL].advance};
    if (recorded)
        spm_recorder_begin(&self->recorder, estimate);
    self->decoder = pass.method->per_antenna ? decoder->direct : decoder->reduced;
    spm_decoder_reset(self->decoder);
    spm_demodulator_begin(&self->demodulator, &pass, estimate);
    self->in_pass = true;
}

static void end_pass(spm_job* self)
{
    const spm_header* header = &self->order.capture.known.header;
    if (self->demodulator.pass.unequalised.origin)
        spm_recorder_end(&self->recorder, self->front->format, &self->demodulator.pass);
    if (self->pass <= FULL)
        self->worst_noise = spm_tracked(&self->demodulator)->worst_noise;
    const bool complete = spm_demodulator_is_complete(&self->demodulator);
    self->delivered = complete && !header->framed &&
                      spm_decode_packet(self->decoder, header, &self->packet);
    if (complete && self->scheme->fec && !self->delivered)
        self->budget.spent += (double)header->codewords *
                              log2((double)self->scheme->info.size) *
                              (DECODING_WORK + (double)self->scheme->info.size);
    if (!complete) {
        spm_decoder_end_frame(self->decoder); // or the next would be joined to it
        spm_combiner_clear(&self->copy);
    }
    self->in_pass = false;
}

// In echoes a quick pass observes n_tx rows, which change with each design of the
// equaliser. A differential scheme cannot follow that. Nor does a quick pass follow a
// drift.
static int first_pass(const spm_job* self)
{
    const spm_scheme_info* info = &self->scheme->info;
    const bool suits = spm_estimate_is_flat(&self->trained) ||
                       !(info->differential || info->n_tx > SPM_MAX_RX);
    return suits && !self->observes && !self->trained.drifted ? QUICK : FULL;
}

// Symbols have no CRC, so they get a retry if the search for them was ever in doubt.
static bool may_improve(const spm_job* self)
{
    const spm_sequence_detector* detector = self->order.decoder->sequence_detector;
    const spm_estimate* tracked = spm_tracked(&self->demodulator);
    if (self->delivered || self->pass == LAST_RETRY)
        return false;
    if (self->pass == QUICK)
        return true;
    if (!spm_demodulator_is_complete(&self->demodulator))
        return false;
    if (spm_estimate_is_flat(tracked))
        return self->pass == FULL &&
               (tracked->noise_var > WORSE || self->demodulator.n_mended > 0);
    if (self->order.capture.known.header.framed)
        return self->pass == FULL && detector->counts.crowded > 0;
    if (spm_decoder_can_guide(self->decoder))
        return spm_decoder_unsatisfied(self->decoder) < MAX_UNSATISFIED;
    return (double)detector->counts.crowded <=
           MAX_CROWDED * (double)detector->counts.steps;
}

static bool may_go_on(spm_job* self)
{
    if (!may_improve(self))
        return false;
    self->hurried = self->order.hurry &&
                    atomic_load_explicit(self->order.hurry, memory_order_relaxed);
    return !self->hurried && can_afford(self, self->pass + 1, self->demodulator.held);
}

static void conclude(spm_job* self, const spm_samples* samples)
{
    const spm_order* order = &self->order;
    const spm_header* header = &order->capture.known.header;
    const bool read = order->decoder != NULL;
    const spm_findings findings = {
        .outcome =
            read && (self->delivered || header->framed) ? SPM_DELIVERED : order->outcome,
        .capture = &order->capture,
        .layout = self->layout,
        .x = self->x,
        .trained = &self->trained,
        .tracked = read ? spm_tracked(&self->demodulator) : NULL,
        .covariance = read ? order->decoder->sequence_detector->covariance : NULL,
        .sure = self->delivered && self->demodulator.n_mended == 0 &&
                !spm_scheme_is_coded(self->scheme),
        .payload_noise = self->worst_noise,
        .n_read = read ? self->demodulator.next : self->layout.end,
        .cut_at = read ? spm_demodulator_break(&self->demodulator) : 0,
        .in_depth = order->inspects};
    spm_burst burst = spm_inspect(&self->inspector, samples, &findings);
    burst.given_up = burst.outcome != SPM_DELIVERED &&
                     (self->hurried || order->capture.given_up ||
                      (read && spm_budget_has_refused(&self->budget)));
    if (read && !header->framed && spm_demodulator_is_complete(&self->demodulator))
        *(self->delivered ? &burst.data : &burst.failed_data) = self->packet.bytes;
    burst.points = read && order->inspects ? self->points.points : NULL;
    burst.n_points = self->points.n;
    burst.observed = read && self->observes ? &self->recorder.observed : NULL;
    self->result = (spm_result){
        .burst = burst,
        .header = header,
        .n_symbols =
            read ? self->layout.end
                 : spm_header_end(self->front->format, 1) + (int)header->codewords,
        .heard = self->inspector.quality.heard,
        .undisturbed = read && burst.interference == 0 &&
                       findings.tracked->noise_var < UNDISTURBED &&
                       spm_demodulator_is_complete(&self->demodulator) &&
                       self->demodulator.n_mended == 0,
        .whitened_h = order->has_pilots ? self->inspector.quality.whitened_h : NULL,
        .copy = self->copy.n_runs ? &self->copy : NULL,
        .decoder = read ? order->decoder->reduced : NULL};
}

bool spm_job_advance(spm_job* self, const spm_samples* samples)
{
    const spm_sync* sync = &self->order.capture.sync;
    if (self->pass < 0) {
        if (!spm_sync_is_covered(sync, samples, spm_training_length(&self->layout)))
            return false;
        train(self, samples);
        self->pass = first_pass(self);
    }
    while (self->order.decoder) {
        if (!self->in_pass) {
            if (PASSES[self->pass].retrains &&
                !spm_sync_is_covered(sync, samples, spm_retraining_length(&self->layout)))
                return false;
            const bool first = self->pass == first_pass(self);
            begin_pass(self, samples);
            if (first && self->order.overlaps && !self->observes &&
                !can_afford(self, QUICK, 0))
                break;
        }
        if (!spm_demodulate(&self->demodulator, samples))
            return false;
        end_pass(self);
        if (!may_go_on(self))
            break;
        self->pass++;
    }
    conclude(self, samples);
    return true;
}
