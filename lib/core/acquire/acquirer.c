// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/acquirer.h"

// The energy over the noise's, beyond what its gains take by chance, from which a
// preamble without a header is reported. That is an SNR of -2 dB in a symbol, where
// headers begin to fail. Other signals pass the confirmation at less.
static const double CERTAIN = 80;

bool spm_acquirer_init(spm_acquirer* self, const spm_front_end* front, int longest,
                       spm_pool* pool, spm_error* error)
{
    self->front = front;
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
    self->trial_time = -INFINITY;
}

double spm_acquirer_oldest(const spm_acquirer* self)
{
    const double time = self->on_trial ? self->trial_time : self->scan.time;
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

static void search(spm_acquirer* self, const spm_samples* samples)
{
    spm_scan* scan = &self->scan;
    spm_search_result* result = &self->last;
    if (self->idle &&
        spm_squelch_is_closed(&self->squelch, samples, scan->time, result)) {
        scan->time = after(self, scan->time, SPM_SEARCH_STRIDE);
        return;
    }
    spm_burst_detector_search(&self->detector, samples, scan->time, scan->mirrored,
                              scan->time >= scan->white_until, result);
    if (self->idle && !result->found && result->is_white)
        spm_squelch_learn(&self->squelch, samples, scan->time, result);
    self->idle = !result->found;
    if (result->looks_mirrored &&
        scan->time > after(self, self->trial_time, SPM_SEARCH_STARTS) &&
        !(result->found && result->detection.strength > SPM_CLEAR_PREAMBLE)) {
        set_trial(self, true);
        return;
    }
    scan->time = result->found ? result->detection.time
                               : after(self, scan->time, SPM_SEARCH_STRIDE);
    self->n_blocks = result->found && scan->time < scan->end;
}

static bool holds_header(const spm_acquirer* self, const spm_samples* samples)
{
    return spm_samples_hold(samples, self->scan.time,
                            spm_header_end(self->front->format, self->n_blocks) +
                                SPM_HEADER_ECHOES + SPM_MAX_SHIFT +
                                self->last.detection.width - 1);
}

// The header is far sturdier than a payload, so one path mostly gives it.
static bool read_block(spm_acquirer* self, const spm_samples* samples, int block,
                       spm_capture* capture)
{
    double error = 0;
    for (int attempt = 0; attempt < 2; attempt++) {
        if (attempt > 0)
            spm_preamble_fit_echoes(&self->fitter, samples, capture->cluster,
                                    &self->estimate);
        if (spm_header_decode(&self->header_decoder, samples, &self->estimate, block,
                              attempt > 0, &capture->known, &error)) {
            spm_sync_retune(&self->estimate.sync, error,
                            self->front->format->preamble / 2.0);
            return true;
        }
    }
    return false;
}

static void hold(spm_acquirer* self, const spm_capture* capture)
{
    const double energy = spm_preamble_energy(self->front, &self->estimate);
    if (self->on_trial ||
        !(energy > fmax(CERTAIN + SPM_SLOTS * self->front->n_rx, self->held_energy)))
        return;
    self->held = *capture;
    self->held.sync = self->estimate.sync;
    self->held.known.header = (spm_header){0};
    self->held_energy = energy;
    spm_squelch_restart(&self->squelch);
}

// Returns whether it has captured a burst with its header.
static bool read_header(spm_acquirer* self, const spm_samples* samples,
                        spm_capture* capture)
{
    const spm_detection* detection = &self->last.detection;
    spm_sync coarse = {.step = self->front->step, .mirrored = self->scan.mirrored};
    spm_sync_start(&coarse, detection->time, detection->frequency);
    spm_copy_complex(coarse.dc, self->last.dc, self->front->n_rx);
    if (!spm_preamble_confirm(&self->fitter, samples, detection, &coarse, &self->estimate,
                              &capture->cluster)) {
        self->n_blocks = 0;
        // Clusters start four symbols apart.
        self->scan.time = after(self, detection->time, (detection->width + 3) / 4.0);
        return false;
    }
    capture->has_header = read_block(self, samples, 0, capture);
    self->n_blocks = capture->has_header ? spm_header_blocks(&capture->known.header) : 1;
    if (!holds_header(self, samples))
        return false; // and it begins again when they are there
    for (int block = 1; capture->has_header && block < self->n_blocks; block++)
        capture->has_header = read_block(self, samples, block, capture);
    const int n_known = spm_header_end(self->front->format, self->n_blocks);
    self->n_blocks = 0;
    self->scan.time =
        after(self, self->estimate.sync.anchor, capture->has_header ? SPM_END_LAG : 1);
    if (!capture->has_header) {
        hold(self, capture);
        return false;
    }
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

bool spm_acquire(spm_acquirer* self, const spm_samples* samples, spm_capture* capture)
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
