// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/acquirer.h"

// The energy over the noise's, beyond what its gains take by chance, from which a
// preamble without a header is reported. That is an SNR of -2 dB in a symbol, where
// headers begin to fail. Other signals pass the confirmation at less.
static const double CERTAIN = 80;
// What a whitener leaves of other people's signals is not Gaussian, and passes that now
// and then. So among them a preamble must also have this strength, which it has at about
// 0 dB.
static const double AMONG_OTHERS = 45;
// A CRC of 16 bits holds by chance too, so a header that is not expected must also have
// this share of its signs right. A true one has from an SNR of 0 dB on. 184 random signs
// lie so near one of the 2^88 codewords once in 2^28 times.
static const double CONVINCING = 0.92;
// The account's income for each symbol and antenna, and its savings for each antenna. A
// flat link costs some 200 for each symbol and antenna, and a header in rich echoes a
// million.
static const double INCOME = 1000;
static const double SAVINGS = 1e7;
// The work of a search, and that of trying a detection on one path, in searches.
static const double SEARCH_WORK = 4e4;
static const double SEARCH_WORK_PER_ANTENNA = 1.5e4;
static const double TRY_WORK = 3;

// A blind whitener lowers our own signal to the noise of one row, which among more
// antennas than these is too little to go by alone.
enum { FEW_ANTENNAS = 8 };

bool spm_acquirer_init(spm_acquirer* self, const spm_front_end* front, int longest,
                       spm_pool* pool, spm_error* error)
{
    self->front = front;
    self->account =
        spm_account_open(INCOME * front->n_rx / front->step, SAVINGS * front->n_rx);
    spm_burst_detector_init(&self->detector, front, pool);
    spm_squelch_init(&self->squelch, front, longest, pool);
    spm_preamble_fitter_init(&self->fitter, front, pool);
    spm_estimate_init(&self->estimate, front, SPM_SLOTS, pool);
    spm_acquirer_seek(self, (spm_scan){.end = INFINITY});
    return spm_header_decoder_init(&self->header_decoder, front, pool, error);
}

void spm_acquirer_free(spm_acquirer* self)
{
    spm_header_decoder_free(&self->header_decoder);
}

void spm_acquirer_seek(spm_acquirer* self, spm_scan scan)
{
    self->scan = scan;
    self->idle = false;
    self->n_blocks = 0;
    self->trial_time = -INFINITY;
}

double spm_acquirer_oldest(const spm_acquirer* self)
{
    const double time = self->on_trial   ? self->trial_time
                        : self->n_blocks ? self->last_time
                                         : self->scan.time;
    return self->held_energy > 0 ? fmin(time, self->held.sync.anchor) : time;
}

static double after(const spm_acquirer* self, double time, double symbols)
{
    return time + symbols * self->front->step;
}

static void set_trial(spm_acquirer* self, bool on_trial)
{
    self->scan.mirrored = !self->scan.mirrored;
    self->on_trial = on_trial;
    self->scan.time = self->trial_time = on_trial ? self->scan.time : self->trial_time;
}

// Goes on to a detection of the last search, or past that search if none is left.
static void go_to(spm_acquirer* self, const spm_samples* samples, int next)
{
    const spm_search_result* search = &self->last;
    while (next < search->n_detections && search->detections[next].time >= self->scan.end)
        next++;
    self->next = next;
    self->n_blocks = next < search->n_detections;
    if (self->n_blocks) {
        self->scan.time = search->detections[next].time;
        return;
    }
    if (self->learns && self->idle)
        spm_squelch_learn(&self->squelch, samples, self->last_time, search);
    self->scan.time = after(self, self->last_time, SPM_SEARCH_STRIDE);
}

static void search(spm_acquirer* self, const spm_samples* samples)
{
    spm_scan* scan = &self->scan;
    spm_search_result* result = &self->last;
    const bool is_white = scan->time < scan->white_until;
    spm_background_hint hint = {is_white,
                                !is_white && self->idle && result->is_jammed &&
                                    self->front->n_rx <= FEW_ANTENNAS,
                                NULL};
    self->learns = self->idle && !self->on_trial && result->mirrored == scan->mirrored;
    if (self->learns &&
        spm_squelch_is_closed(&self->squelch, samples, scan->time, result, &hint)) {
        scan->time = after(self, scan->time, SPM_SEARCH_STRIDE);
        return;
    }
    spm_burst_detector_search(&self->detector, samples, scan->time, scan->mirrored, hint,
                              result);
    self->last_time = scan->time;
    self->work += (SEARCH_WORK + SEARCH_WORK_PER_ANTENNA * self->front->n_rx) *
                  (result->fitted ? 2 : 1);
    self->idle = true;
    if (result->looks_mirrored &&
        scan->time > after(self, self->trial_time, SPM_SEARCH_STARTS) &&
        !(result->n_detections && result->detections->strength > SPM_CLEAR_PREAMBLE))
        set_trial(self, true);
    else
        go_to(self, samples, 0);
}

static bool holds_header(const spm_acquirer* self, const spm_samples* samples)
{
    return spm_samples_hold(samples, self->scan.time,
                            spm_header_end(self->front->format, self->n_blocks) +
                                SPM_HEADER_ECHOES + SPM_MAX_SHIFT +
                                self->last.detections[self->next].width - 1);
}

static bool decode_block(spm_acquirer* self, const spm_samples* samples, int block,
                         spm_budget* budget, spm_header_symbols* known)
{
    double error = 0;
    if (!spm_header_decode(&self->header_decoder, samples, &self->estimate, block, budget,
                           known, &error))
        return false;
    if (block == 0 && self->expects && !self->expects(&known->header, self->context) &&
        !(known->agreement > CONVINCING))
        return false;
    spm_sync_retune(&self->estimate.sync, error, self->front->format->preamble / 2.0);
    return true;
}

// The header is far sturdier than a payload, so one path mostly gives it.
static bool read_block(spm_acquirer* self, const spm_samples* samples, int block,
                       spm_budget* budget, spm_capture* capture)
{
    if (decode_block(self, samples, block, NULL, &capture->known))
        return true;
    if (!spm_budget_allows(budget, 0))
        return false;
    spm_preamble_fit_echoes(&self->fitter, samples, capture->cluster, budget,
                            &self->estimate);
    return decode_block(self, samples, block, budget, &capture->known);
}

static void hold(spm_acquirer* self, const spm_capture* capture, bool given_up)
{
    const double energy = spm_preamble_energy(self->front, &self->estimate);
    const spm_detection* detection = &self->last.detections[self->next];
    if (self->on_trial || (detection->whitened && detection->strength < AMONG_OTHERS) ||
        !(energy > fmax(CERTAIN + SPM_SLOTS * self->front->n_rx, self->held_energy)))
        return;
    self->held = *capture;
    self->held.sync = self->estimate.sync;
    self->held.known.header = (spm_header){0};
    self->held.given_up = given_up;
    self->held_energy = energy;
    spm_squelch_restart(&self->squelch);
}

// Returns whether it has captured a burst with its header.
static bool read_header(spm_acquirer* self, const spm_samples* samples,
                        spm_capture* capture)
{
    const spm_detection* detection = &self->last.detections[self->next];
    spm_sync coarse = {.step = self->front->step, .mirrored = self->scan.mirrored};
    spm_sync_start(&coarse, detection->time, detection->frequency);
    spm_copy_complex(coarse.dc, self->last.dc, self->front->n_rx);
    if (!spm_preamble_confirm(&self->fitter, samples, detection, &coarse, &self->estimate,
                              &capture->cluster)) {
        go_to(self, samples, self->next + 1);
        return false;
    }
    spm_budget budget =
        spm_budget_of(spm_account_credit(&self->account, self->last_time, 0));
    self->idle = capture->given_up = false;
    capture->has_header = read_block(self, samples, 0, &budget, capture);
    self->n_blocks = capture->has_header ? spm_header_blocks(&capture->known.header) : 1;
    if (!holds_header(self, samples))
        return false; // and it begins again when they are there
    for (int block = 1; capture->has_header && block < self->n_blocks; block++)
        capture->has_header = read_block(self, samples, block, &budget, capture);
    budget.spent +=
        (SEARCH_WORK + SEARCH_WORK_PER_ANTENNA * self->front->n_rx) * TRY_WORK;
    spm_account_pay(&self->account, self->last_time, 0, budget.spent);
    self->work += budget.spent;
    if (!capture->has_header) {
        hold(self, capture, spm_budget_has_refused(&budget));
        go_to(self, samples, self->next + 1);
        return false;
    }
    const int n_known = spm_header_end(self->front->format, self->n_blocks);
    self->n_blocks = 0;
    self->scan.time = after(self, self->estimate.sync.anchor, SPM_END_LAG);
    spm_preamble_refine(&self->fitter, samples, capture->known.signs, n_known,
                        &self->estimate);
    capture->sync = self->estimate.sync;
    self->on_trial = false;
    self->held_energy = 0;
    spm_squelch_restart(&self->squelch);
    return true;
}

// A preamble correlates a little with itself at any lag at which the two overlap, and at
// a high SNR that is significant. So only a search past its end shows that one was real.
static bool held_is_due(const spm_acquirer* self)
{
    const double due = after(self, self->held.sync.anchor, self->front->format->preamble);
    return self->held_energy > 0 && !self->on_trial &&
           self->scan.time >= fmin(due, self->scan.end);
}

static bool find_next(spm_acquirer* self, const spm_samples* samples,
                      spm_capture* capture)
{
    for (;;) {
        // The mirrored preamble may lie just past the first search.
        if (self->on_trial && !self->n_blocks &&
            self->scan.time >= fmin(after(self, self->trial_time, SPM_SEARCH_STARTS + 1),
                                    self->scan.end))
            set_trial(self, false);
        if (held_is_due(self)) {
            *capture = self->held;
            self->held_energy = 0;
            return true;
        }
        if (self->n_blocks) {
            if (!holds_header(self, samples))
                return false;
            if (read_header(self, samples, capture))
                return true;
        } else if (self->scan.time < self->scan.end &&
                   spm_samples_hold(samples, self->scan.time, SPM_SEARCH_SYMBOLS + 1)) {
            search(self, samples);
        } else {
            return false;
        }
    }
}

bool spm_acquire(spm_acquirer* self, const spm_samples* samples, spm_capture* capture)
{
    if (!find_next(self, samples, capture))
        return false;
    capture->work = spm_acquirer_take_work(self);
    return true;
}
