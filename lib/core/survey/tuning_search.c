// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/error.h"
#include "common/numbers.h"
#include "survey/retuner.h"

#include <stdlib.h>

enum { KEPT = 1000, PIECE = 2048, REFINEMENTS = 2, MAX_HINTS = 8 };

// The first values that the bursts of a trial gave.
typedef struct {
    double values[KEPT];
    size_t n;
} estimates;

typedef struct {
    size_t delivered;
    size_t headers; // that were read
    spm_tuning tuning;
    spm_tuning next; // as the bursts themselves correct it
} trial;

typedef struct {
    const spm_tuning_search* link;
    const spm_findings* findings;
    spm_error error;
    bool cancelled;
    trial best;
    trial current;
    estimates frequency;
    estimates rate_offset;
} searcher;

static void add(estimates* list, double value)
{
    if (list->n < KEPT)
        list->values[list->n++] = value;
}

static int ascending(const void* a, const void* b)
{
    return (*(const double*)a > *(const double*)b) -
           (*(const double*)a < *(const double*)b);
}

// Empties the list too. The median of none is 0.
static double take_median(estimates* list)
{
    const size_t n = list->n;
    list->n = 0;
    qsort(list->values, n, sizeof *list->values, ascending);
    return n ? (list->values[(n - 1) / 2] + list->values[n / 2]) / 2 : 0;
}

static void count(const spm_burst* burst, void* context)
{
    searcher* self = context;
    self->current.delivered += burst->outcome == SPM_DELIVERED;
    self->current.headers +=
        burst->outcome == SPM_DELIVERED || burst->outcome == SPM_BAD_PAYLOAD;
    add(&self->frequency, burst->frequency);
    if (burst->diagnosis.cause == SPM_RATE_OFFSET)
        add(&self->rate_offset, 1e-6 * burst->diagnosis.value);
}

static void decode(searcher* self, spm_retuner* retuner, spm_receiver* receiver)
{
    const size_t n_rx = self->link->n_rx;
    const size_t room = (size_t)(PIECE / self->current.tuning.ratio) + 2;
    spm_complex* samples = malloc(n_rx * room * sizeof *samples);
    if (!samples) {
        spm_fail(&self->error, SPM_NO_MEMORY);
        return;
    }
    const spm_complex* y[SPM_MAX_RX];
    spm_complex* tuned[SPM_MAX_RX];
    spm_receiver_inspect(receiver, true);
    for (size_t first = 0; first < self->findings->n; first += PIECE) {
        const size_t n = spm_min(PIECE, self->findings->n - first);
        const size_t length = spm_retuner_length(retuner, n);
        for (size_t r = 0; r < n_rx; r++) {
            y[r] = self->findings->y[r] + first;
            tuned[r] = samples + r * room;
        }
        spm_retuner_push(retuner, y, n, tuned);
        spm_receiver_push(receiver, (const spm_complex* const*)tuned, length);
    }
    spm_receiver_finish(receiver);
    free(samples);
}

// One that cannot be run decodes nothing.
static trial run_trial(searcher* self, spm_tuning tuning)
{
    const spm_tuning_search* link = self->link;
    self->current = (trial){0, 0, tuning, tuning};
    self->cancelled =
        self->cancelled || (link->cancelled && link->cancelled(link->context));
    if (self->cancelled || self->error.status != SPM_OK ||
        !(tuning.ratio >= spm_min_tuning_ratio && tuning.ratio <= spm_max_tuning_ratio))
        return self->current;
    spm_retuner* retuner = spm_retuner_create(link->n_rx, tuning, &self->error);
    spm_receiver* receiver =
        retuner ? spm_receiver_create(link->scheme, &link->waveform, link->n_rx, count,
                                      self, &self->error)
                : NULL;
    if (receiver)
        decode(self, retuner, receiver);
    spm_receiver_destroy(receiver);
    spm_retuner_destroy(retuner);
    self->current.next.carrier += take_median(&self->frequency) / tuning.ratio;
    self->current.next.ratio *= 1 + take_median(&self->rate_offset);
    return self->current;
}

static bool better(const trial* a, const trial* b)
{
    return a->delivered != b->delivered ? a->delivered > b->delivered
                                        : a->headers > b->headers;
}

// Returns whether the search can end, since this tuning delivers the most packets so far.
static bool try_candidate(searcher* self, spm_tuning tuning)
{
    trial tried = run_trial(self, tuning);
    for (int i = 0; i < REFINEMENTS; i++) {
        if (tried.next.carrier == tried.tuning.carrier &&
            tried.next.ratio == tried.tuning.ratio)
            break;
        const trial again = run_trial(self, tried.next);
        if (better(&tried, &again))
            break;
        tried = again;
    }
    if (!better(&tried, &self->best))
        return false;
    self->best = tried;
    return tried.delivered > 0;
}

// The hints, the survey's symbol rates, and 1. Returns how many.
static size_t list_ratios(const searcher* self, double* ratios)
{
    const double step = (double)self->link->waveform.samples_per_symbol;
    const double* rates = self->findings->symbol_rates;
    size_t n = 0;
    for (; n < self->link->n_hints; n++)
        ratios[n] = self->link->hints[n];
    for (size_t i = 0; i < SPM_SURVEY_RATES; i++) {
        if (rates[i] > 0)
            ratios[n++] = 1 / (rates[i] * step);
    }
    for (size_t i = 0; i < SPM_SURVEY_RATES; i++) {
        if (rates[i] > 0.45) // it may be a line past half the rate, folded back
            ratios[n++] = 1 / ((1 - rates[i]) * step);
    }
    ratios[n++] = 1;
    return n;
}

static void try_all(searcher* self)
{
    self->best = run_trial(self, (spm_tuning){0, 1});
    for (size_t i = 0; i < self->link->n_hints; i++) {
        if (try_candidate(self, (spm_tuning){0, self->link->hints[i]}))
            return;
    }
    if (self->findings->signal == 0)
        return;
    // Echoes tilt the spectrum, so the carrier may lie beside its centre. In symbol
    // rates:
    static const double shifts[] = {0, -0.15, 0.15};
    const double step = (double)self->link->waveform.samples_per_symbol;
    double ratios[MAX_HINTS + 2 * SPM_SURVEY_RATES + 1];
    const size_t n = list_ratios(self, ratios);
    for (size_t i = 0; i < n * (sizeof shifts / sizeof *shifts); i++) {
        const double ratio = ratios[i % n];
        const double carrier = self->findings->centre + shifts[i / n] / (ratio * step);
        if (try_candidate(self, (spm_tuning){carrier, ratio}))
            return;
    }
}

spm_status spm_find_tuning(const spm_tuning_search* search, const spm_findings* findings,
                           spm_tuning* tuning, spm_error* error)
{
    if (!spm_check_range("n_hints", search->n_hints, 0, MAX_HINTS, error))
        return SPM_INVALID;
    searcher self = {.link = search, .findings = findings};
    try_all(&self);
    // The blind estimate of a rate errs by some 200 ppm, which is no fault of the radios.
    if (self.best.tuning.ratio != 1 && fabs(self.best.tuning.ratio - 1) < 1e-3) {
        const trial plain = run_trial(&self, (spm_tuning){self.best.tuning.carrier, 1});
        if (!better(&self.best, &plain))
            self.best = plain;
    }
    *tuning = self.best.tuning;
    if (error && self.error.status != SPM_OK)
        *error = self.error;
    return self.error.status;
}
