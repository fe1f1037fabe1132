// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/squelch.h"

enum {
    // The end of a search, which any burst that starts within its stride covers for the
    // most part.
    FIRST = SPM_SEARCH_SYMBOLS - SPM_SEARCH_STRIDE,
    LENGTH = SPM_SEARCH_STRIDE,
    // Stretches in a new floor, and in an old one. Their errors add 1/16 and 1/256 to the
    // variance of a stretch's power against it.
    MIN_COUNT = 16,
    MEMORY = 256,
    MAX_OUTLIERS = 3, // in a row end a candidate: a spike touches at most two
    // A burst can be decoded once its SNRs add up to 1.5. Spread over more antennas than
    // these, that is too little to be sure of.
    MAX_ANTENNAS = 8,
};

// Limits on the antennas' mean power, in its standard deviations, which are
// 1 / sqrt(n_rx LENGTH). The weakest burst adds 1.5 sqrt(LENGTH / n_rx) of them: 10 on
// four antennas, and 7 on eight, which therefore get a lower limit. Noise passes them in
// 0.35% and 1.4% of all stretches, and costs a search each time.
static const double RISE_ON_FEW = 2.7;
static const double RISE_ON_MANY = 2.2;
enum { FEW_ANTENNAS = 4 };

// Noise falls below the first once in 30,000 stretches, and strays by the second on a
// single antenna about once in 300,000. So either shows that a gain has changed.
static const double FALL = 4;
static const double STRAY = 5;

// A candidate may be a single stretch, which makes the deviations sqrt(2) times as wide.
static const double CANDIDATE_LEEWAY = 1.5;

// White noise has equal powers before and behind the matched filter. Their ratio over
// MIN_COUNT stretches has a deviation below 1 / sqrt(MIN_COUNT LENGTH) = 0.019.
static const double WHITE_TOLERANCE = 0.05;

static const double TINY = 1e-30; // so that silence has a floor too

void spm_squelch_init(spm_squelch* self, const spm_front_end* front, int longest,
                      spm_pool* pool)
{
    const int n_rx = front->n_rx;
    const double n = n_rx * LENGTH;
    const double rise = n_rx > FEW_ANTENNAS ? RISE_ON_MANY : RISE_ON_FEW;
    *self = (spm_squelch){
        front, longest / LENGTH + MIN_COUNT,
        .limits = {spm_gamma_quantile(n, -FALL) / n, spm_gamma_quantile(n, rise) / n}};
    self->symbols = spm_rows_take(pool, n_rx + 1, LENGTH);
    self->whitened = spm_rows_take(pool, n_rx, LENGTH);
    self->scratch = spm_blind_whitener_scratch(pool, n_rx, LENGTH);
    spm_blind_whitener_init(&self->floor.whitener, front->kernels, n_rx, pool);
    spm_blind_whitener_init(&self->candidate.whitener, front->kernels, n_rx, pool);
    for (int i = 0; self->symbols.origin && i < LENGTH + SPM_MARGIN; i++)
        *spm_at(self->symbols, n_rx, i) = 1;
}

static void read_stretch(spm_squelch* self, const spm_samples* samples, double time,
                         const spm_search_result* search, int history)
{
    const spm_front_end* front = self->front;
    const spm_reading reading = {time + (FIRST - history) * front->step, LENGTH + history,
                                 .mirrored = search->mirrored, .dc = search->dc,
                                 .carrier = spm_at(self->symbols, front->n_rx, 0)};
    spm_samples_read(samples, &reading, spm_rows_from(self->symbols, 0, -history));
}

// Sets the stretch's powers, behind a floor's whitener.
static void measure(spm_squelch* self, const spm_noise_floor* floor)
{
    const spm_front_end* front = self->front;
    const bool white = spm_blind_whitener_is_white(&floor->whitener);
    const spm_rows rows = white ? self->symbols : self->whitened;
    spm_complex sums[SPM_MAX_RX];
    if (!white)
        spm_blind_whiten(&floor->whitener, self->symbols, (spm_range){0, LENGTH},
                         self->scratch, rows);
    front->kernels->inner_products(spm_at(self->symbols, front->n_rx, 0), rows.origin,
                                   rows.stride, front->n_rx, LENGTH, sums);
    for (int r = 0; r < front->n_rx; r++) {
        const spm_complex* row = spm_at(rows, r, 0);
        self->powers[r] = (crealf(spm_dot(front->kernels, row, row, LENGTH)) -
                           spm_norm(sums[r]) / LENGTH) /
                              LENGTH +
                          TINY;
    }
}

// Whether the last stretch is like a floor, with the limits widened by a factor.
static bool fits(const spm_squelch* self, const spm_noise_floor* floor, double leeway)
{
    const int n_rx = self->front->n_rx;
    double mean = 0;
    bool alike = floor->count > 0;
    for (int r = 0; alike && r < n_rx; r++) {
        const double ratio = self->powers[r] / floor->powers[r];
        alike = fabs(ratio - 1) < leeway * STRAY / sqrt(LENGTH);
        mean += (ratio - 1) / (double)n_rx;
    }
    return alike && mean > leeway * (self->limits[0] - 1) &&
           mean < leeway * (self->limits[1] - 1);
}

static void add_stretch(const spm_squelch* self, spm_noise_floor* floor)
{
    floor->count++;
    for (int r = 0; r < self->front->n_rx; r++)
        floor->powers[r] +=
            (self->powers[r] - floor->powers[r]) / spm_imin(floor->count, MEMORY);
}

bool spm_squelch_is_closed(spm_squelch* self, const spm_samples* samples, double time,
                           const spm_search_result* search, spm_background_hint* hint)
{
    const bool predicts =
        self->floor.whitener.predicts || self->candidate.whitener.predicts;
    read_stretch(self, samples, time, search, predicts ? SPM_MAX_ORDER : 0);
    if (self->floor.count > 0) {
        measure(self, &self->floor);
        if (fits(self, &self->floor, 1)) {
            self->floor.count = spm_imin(self->floor.count, MEMORY);
            add_stretch(self, &self->floor);
            spm_squelch_restart(self);
            return true;
        }
    }
    if (self->candidate.count > 0)
        measure(self, &self->candidate);
    if (self->candidate.count >= MIN_COUNT && fits(self, &self->candidate, 1))
        hint->steady = &self->candidate.whitener;
    return false;
}

// The mean over the antennas of the stretch's power, against that of its samples.
static double share_in_band(const spm_squelch* self, const spm_samples* samples,
                            double time, const spm_search_result* search)
{
    const spm_front_end* front = self->front;
    double share = 0;
    for (int r = 0; r < front->n_rx; r++) {
        const double level =
            spm_samples_level(samples, r, time + FIRST * front->step, LENGTH) -
            spm_norm(search->dc[r]);
        share += self->powers[r] / (fabs(level) + TINY) / (double)front->n_rx;
    }
    return share;
}

// A payload that began before the stream did could pass for the background. But it would
// be stronger in its band than outside, and could last no longer than a burst. So any
// background but white noise is searched for that long, behind its whitener.
void spm_squelch_learn(spm_squelch* self, const spm_samples* samples, double time,
                       const spm_search_result* search)
{
    spm_noise_floor* candidate = &self->candidate;
    if (!fits(self, candidate, CANDIDATE_LEEWAY)) {
        if (!search->fitted || (candidate->count > 0 && ++self->outliers < MAX_OUTLIERS))
            return;
        candidate->count = 0;
        spm_blind_whitener_copy(&candidate->whitener, search->fitted);
        if (candidate->whitener.predicts)
            read_stretch(self, samples, time, search, SPM_MAX_ORDER);
        measure(self, candidate);
    }
    self->outliers = 0;
    candidate->count = spm_imin(candidate->count, spm_imax(self->longest, MEMORY));
    add_stretch(self, candidate);
    const bool white = spm_blind_whitener_is_white(&candidate->whitener);
    candidate->in_band +=
        ((white ? share_in_band(self, samples, time, search) : 0) - candidate->in_band) /
        candidate->count;
    if (self->front->n_rx > MAX_ANTENNAS ||
        candidate->count <
            (fabs(candidate->in_band - 1) < WHITE_TOLERANCE ? MIN_COUNT : self->longest))
        return;
    const spm_noise_floor old = self->floor;
    self->floor = *candidate;
    *candidate = old;
    candidate->count = 0;
}
