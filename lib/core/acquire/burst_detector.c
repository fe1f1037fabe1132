// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/burst_detector.h"

#include <stdlib.h>

// The mean square of a quantised phase in noise. One whose parts' magnitudes add to 1 has
// 2 / pi, and rounding adds 1/12 to each part.
static const double PHASE_POWER = SPM_PHASE_LEVELS * SPM_PHASE_LEVELS * M_2_PI + 1.0 / 6;

// Gaussian sums would pass at 2.7 e^-THRESHOLD of all starts (Rice's formula, with the
// rms of the lags 1 to 4). The lags are not independent, so noise passes more often: see
// spm_burst_detector_search(). Half of it takes eight times the CPU time.
// Halved, doubled: +27, +72 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double THRESHOLD = 10;

// By Cauchy and Schwarz, a coherent sum of the lags has at most SPM_DIFFERENTIAL_LAGS
// times their energy. Few come near, so a start needs this much more to be summed. Half
// of it takes twice the CPU time. Halved, doubled: +2, +65 lost.
static const double ENERGY_MARGIN = 1.1;

// Echoes alone seldom give a whitener this gain. What is found beside such an interferer
// is mostly false, unless it has this many times the threshold.
static const double STRONG_INTERFERER = 4;
static const double BESIDE_INTERFERER = 4;
// Below this gain, a whitened row is still mostly one antenna's.
static const double MIXING_GAIN = 2;
// A preamble correlates with itself at other lags, with up to this share of its strength.
static const double SIDELOBES = 0.1;
// A cluster costs more to confirm, but is surer than a path of its own strength.
// Halved, doubled: -10, +15 lost.
static const double CLUSTER_THRESHOLD = 9;

// So its strength counts this many times. Halved, doubled: +11, -7 lost.
static const double CLUSTER_BONUS = 1.5;

// A mirrored preamble needs this many times the energy: 22 times a lag's variance. In
// 20,000 searches of noise, 51 had that on one antenna, and 11 on four.
static const float MIRRORED = 2;
// And this many times that of the best start that is not mirrored. Other people's signals
// raise both alike.
static const float MIRRORED_LEAD = 2;

// Symbols after the first path in which a stronger one is preferred: 1.5 clusters.
enum { PATHS = SPM_WIDEST_CLUSTER + 8 };

static const spm_range ALL = {0, SPM_SEARCH_SYMBOLS};

// Of a round, at a step of the carrier's offset.
static double turn_at(int step)
{
    return 2 * M_PI * step / SPM_CARRIER_STEPS - M_PI;
}

void spm_burst_detector_init(spm_burst_detector* self, const spm_front_end* front,
                             spm_pool* pool)
{
    const int n_rx = front->n_rx;
    const spm_complex* scrambler = front->format->scrambler;
    *self = (spm_burst_detector){.front = front};
    spm_blind_whitener_init(&self->whitener, front->kernels, n_rx, pool);
    self->scratch = spm_blind_whitener_scratch(pool, n_rx, SPM_SEARCH_SYMBOLS);
    self->ones = spm_rows_take(pool, 1, SPM_SEARCH_SYMBOLS);
    self->symbols = spm_rows_take(pool, 2 * n_rx, SPM_SEARCH_SYMBOLS);
    self->weighed = spm_rows_take(pool, 2 * n_rx, SPM_SEARCH_SYMBOLS);
    self->whitened = spm_rows_take(pool, 2 * n_rx, SPM_SEARCH_SYMBOLS);
    for (int i = 0; self->ones.origin && i < SPM_SEARCH_SYMBOLS + SPM_MARGIN; i++)
        self->ones.origin[i] = 1;
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++) {
        spm_differences* own = &self->differences[k];
        own->lag = (k + 1) * SPM_SLOTS;
        for (int i = 0; i < SPM_CARRIER_STEPS; i++)
            self->turns[k][i] = spm_phasor(-(k + 1) * turn_at(i));
        for (int m = 0; m + own->lag < front->format->preamble; m++) {
            const float angle = cargf(scrambler[m + own->lag] * conjf(scrambler[m]));
            const long power = (lround(angle / M_PI_2) + 4) % 4;
            own->places[power][own->counts[power]++] = (uint8_t)m;
            self->noise += PHASE_POWER;
        }
    }
}

enum { PARTS = 5, PART = SPM_SEARCH_SYMBOLS / PARTS };

// Of every second float.
static float median(float* values)
{
    for (size_t i = 0; i < PARTS; i += 2) {
        for (size_t j = i + 2; j < 2 * (size_t)PARTS; j += 2) {
            const float low = values[i] < values[j] ? values[i] : values[j];
            values[j] = values[i] < values[j] ? values[j] : values[i];
            values[i] = low;
        }
    }
    return values[PARTS - 1];
}

// Reads from a time, with the whitener's history and less the DC offset. That is the
// median of the parts' means, which a short disturbance cannot move.
static void read_symbols(spm_burst_detector* self, const spm_samples* samples,
                         double time, bool mirrored, spm_rows rows, spm_complex* dc)
{
    const spm_kernels* kernels = self->front->kernels;
    const spm_complex* ones = self->ones.origin;
    const int first = -SPM_MAX_ORDER;
    const spm_reading reading = {time + first * self->front->step,
                                 SPM_SEARCH_SYMBOLS - first, .mirrored = mirrored,
                                 .dc = dc, .carrier = ones};
    spm_clear_complex(dc, self->front->n_rx);
    const float dc_gain =
        spm_samples_read(samples, &reading, spm_rows_from(rows, 0, first));
    for (int r = 0; r < self->front->n_rx; r++) {
        spm_complex sums[PARTS];
        kernels->inner_products(ones, spm_at(rows, r, 0), PART, PARTS, PART, sums);
        const spm_complex mean =
            (median((float*)sums) - I * median((float*)sums + 1)) / PART;
        spm_add_scaled(kernels, -mean, ones, reading.n, spm_at(rows, r, first));
        dc[r] = mean / dc_gain;
        self->whitener.across.floor[r] = SPM_DC_ROUNDING * spm_norm(mean);
    }
}

// Sums the lags' correlations, which lie `stride` apart, at the best carrier offset.
static spm_detection sum_lags(const spm_burst_detector* self, const spm_complex* sums,
                              ptrdiff_t stride)
{
    spm_complex lags[SPM_DIFFERENTIAL_LAGS];
    spm_complex totals[SPM_CARRIER_STEPS];
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++)
        lags[k] = sums[k * stride];
    self->front->kernels->weighted_sum(*self->turns, SPM_CARRIER_STEPS, lags,
                                       SPM_DIFFERENTIAL_LAGS, SPM_CARRIER_STEPS, false,
                                       totals);
    int best = 0;
    float most = 0;
    for (int i = 0; i < SPM_CARRIER_STEPS; i++) {
        best = crealf(totals[i]) > most ? i : best;
        most = crealf(totals[i]) > most ? crealf(totals[i]) : most;
    }
    return (spm_detection){.frequency = turn_at(best) / SPM_SLOTS,
                           .strength = most * most};
}

static float least_energy(const spm_burst_detector* self, int width)
{
    return (float)(ENERGY_MARGIN * THRESHOLD * self->noise / SPM_DIFFERENTIAL_LAGS *
                   width);
}

// Keeps a candidate if it is the strongest at its place. Returns its strength.
static double consider(const spm_burst_detector* self, spm_detection* place,
                       const spm_complex* sums, int width, bool whitened)
{
    spm_detection found = sum_lags(self, sums, SPM_SEARCH_STARTS);
    found.width = width;
    found.whitened = whitened;
    found.strength /= self->noise * width;
    if (width > 1)
        found.strength =
            found.strength > CLUSTER_THRESHOLD ? CLUSTER_BONUS * found.strength : 0;
    if (found.strength > place->strength)
        *place = found;
    return found.strength;
}

// `sums` is [SPM_DIFFERENTIAL_LAGS][SPM_SEARCH_STARTS], and is used up.
static void consider_clusters(const spm_burst_detector* self, spm_detection* candidates,
                              spm_complex (*sums)[SPM_SEARCH_STARTS], bool whitened)
{
    enum { STEP = 4 };
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++) {
        // A tone adds the same to every start, and would add up.
        spm_complex total = 0;
        for (int i = 0; i < SPM_SEARCH_STARTS; i += STEP)
            total += sums[k][i] += sums[k][i + 1] + (sums[k][i + 2] + sums[k][i + 3]);
        for (int i = 0; i < SPM_SEARCH_STARTS; i += STEP)
            sums[k][i] -= total * ((float)STEP / SPM_SEARCH_STARTS);
    }
    for (int width = 2 * STEP; width <= SPM_WIDEST_CLUSTER; width *= 2) {
        for (int i = 0; i + width <= SPM_SEARCH_STARTS; i += STEP) {
            float energy = 0;
            for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++) {
                const spm_complex sum = sums[k][i] += sums[k][i + width / 2];
                energy += crealf(sum) * crealf(sum) + cimagf(sum) * cimagf(sum);
            }
            if (energy > least_energy(self, width))
                consider(self, candidates + 2 * i, &sums[0][i], width, whitened);
        }
    }
}

static float greatest(const float* energies)
{
    float most = 0;
    for (int i = 0; i < SPM_SEARCH_STARTS; i++)
        most = energies[i] > most ? energies[i] : most;
    return most;
}

// The rows whose symbols lie `half` (0 or 1) half symbols late.
static spm_rows rows_at(const spm_burst_detector* self, int half, bool whitened)
{
    return spm_rows_from(whitened ? self->whitened : self->weighed,
                         half * self->front->n_rx, 0);
}

// Correlates those. Returns the greatest strength of a single path.
static double correlate(spm_burst_detector* self, int half, bool whitened,
                        bool* looks_mirrored)
{
    const float least = least_energy(self, 1);
    const spm_rows rows = rows_at(self, half, whitened);
    spm_complex sums[SPM_DIFFERENTIAL_LAGS][SPM_SEARCH_STARTS];
    float energies[2 * SPM_SEARCH_STARTS] = {0};
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++)
        self->front->kernels->correlate_preamble(rows.origin, rows.stride,
                                                 self->front->n_rx, &self->differences[k],
                                                 sums[k], energies);
    const float* mirrored = energies + SPM_SEARCH_STARTS;
    int n_strong = 0;
    int n_mirrored = 0;
    for (int i = 0; i < SPM_SEARCH_STARTS; i++) {
        n_strong += energies[i] > least;
        n_mirrored += mirrored[i] > MIRRORED * least;
    }
    *looks_mirrored |=
        n_mirrored > 0 && greatest(mirrored) > MIRRORED_LEAD * greatest(energies);
    double strongest = 0;
    for (int i = 0; n_strong && i < SPM_SEARCH_STARTS; i++) {
        if (energies[i] > least)
            strongest =
                spm_greater(strongest, consider(self, &self->candidates[2 * i + half],
                                                &sums[0][i], 1, whitened));
    }
    if (strongest < SPM_CLEAR_PREAMBLE)
        consider_clusters(self, self->candidates + half, sums, whitened);
    return strongest;
}

// Returns the greatest strength of a single path.
static double correlate_as_it_is(spm_burst_detector* self, spm_search_result* result)
{
    const spm_kernels* kernels = self->front->kernels;
    const int n_rx = self->front->n_rx;
    for (int i = 0; i < 2 * n_rx; i++) {
        const spm_complex* row = spm_at(self->symbols, i, 0);
        const double energy = crealf(spm_dot(kernels, row, row, ALL.end)) +
                              ALL.end * self->whitener.across.floor[i % n_rx];
        spm_scale(kernels, (float)(1 / sqrt(energy + 1e-36)), row, ALL.end,
                  spm_at(self->weighed, i, 0));
    }
    const double on_time = correlate(self, 0, false, &result->looks_mirrored);
    return spm_greater(on_time, correlate(self, 1, false, &result->looks_mirrored));
}

static void find_candidates(spm_burst_detector* self, spm_background_hint hint,
                            spm_search_result* result)
{
    const spm_blind_whitener* whitener = hint.steady ? hint.steady : &self->whitener;
    if (hint.steady) {
        spm_blind_whiten(whitener, self->symbols, ALL, self->scratch, self->whitened);
    } else {
        if (!hint.was_jammed &&
            (correlate_as_it_is(self, result) > SPM_CLEAR_PREAMBLE || hint.is_white))
            return;
        spm_blind_whitener_fit(&self->whitener, self->symbols, ALL, self->scratch,
                               self->whitened);
        result->fitted = whitener;
        result->is_jammed = whitener->gain > STRONG_INTERFERER;
        if (hint.was_jammed && !result->is_jammed)
            correlate_as_it_is(self, result);
        if (spm_blind_whitener_is_white(whitener))
            return;
    }
    // Whatever is coloured looks alike at neighbouring starts, and adds up in a cluster.
    const bool strong = result->is_jammed;
    result->looks_mirrored &= !strong;
    for (int i = 0; !hint.steady && i < 2 * SPM_SEARCH_STARTS; i++) {
        spm_detection* each = &self->candidates[i];
        if ((each->width > 1 && whitener->gain > MIXING_GAIN) ||
            (strong && each->strength < BESIDE_INTERFERER * THRESHOLD))
            each->strength = 0;
    }
    spm_blind_whiten(whitener, spm_rows_from(self->symbols, self->front->n_rx, 0), ALL,
                     self->scratch, rows_at(self, 1, true));
    for (int half = 0; half < 2; half++)
        correlate(self, half, true, &result->looks_mirrored);
}

// Lists the places of the strongest candidates, falling, with one for each peak. Returns
// how many.
static int list_peaks(spm_burst_detector* self, int* peaks)
{
    int places[2 * SPM_SEARCH_STARTS];
    int n_places = 0;
    for (int i = 0; i < 2 * SPM_SEARCH_STARTS; i++) {
        places[n_places] = i;
        n_places += self->candidates[i].strength > THRESHOLD;
    }
    int n = 0;
    for (; n < SPM_MAX_DETECTIONS && n_places > 0; n++) {
        peaks[n] = places[0];
        for (int i = 1; i < n_places; i++) {
            if (self->candidates[places[i]].strength >
                self->candidates[peaks[n]].strength)
                peaks[n] = places[i];
        }
        const spm_detection* peak = &self->candidates[peaks[n]];
        const double least = SIDELOBES * self->candidates[peaks[0]].strength;
        int kept = 0;
        for (int i = 0; i < n_places; i++) {
            const spm_detection* other = &self->candidates[places[i]];
            places[kept] = places[i];
            kept += other->strength > least &&
                    abs(places[i] - peaks[n]) > spm_imin(peak->width, other->width);
        }
        n_places = kept;
    }
    return n;
}

void spm_burst_detector_search(spm_burst_detector* self, const spm_samples* samples,
                               double time, bool mirrored, spm_background_hint hint,
                               spm_search_result* result)
{
    const double half_step = self->front->step / 2;
    for (int i = 0; i < 2 * SPM_SEARCH_STARTS; i++)
        self->candidates[i].strength = 0;
    result->mirrored = mirrored;
    result->looks_mirrored = result->is_jammed = false;
    result->fitted = NULL;
    result->n_detections = 0;
    for (int half = 0; half < 2; half++)
        read_symbols(self, samples, time + half * half_step, mirrored,
                     spm_rows_from(self->symbols, half * self->front->n_rx, 0),
                     result->dc);
    find_candidates(self, hint, result);
    const spm_blind_whitener* whitener = hint.steady ? hint.steady : &self->whitener;
    int peaks[SPM_MAX_DETECTIONS];
    for (int n = list_peaks(self, peaks); n > 0; n--) {
        int first = peaks[0];
        for (int i = 1; i < n; i++)
            first = spm_imin(first, peaks[i]);
        if (first >= 2 * SPM_SEARCH_STRIDE) // the next search has those
            break;
        int chosen = 0;
        while (peaks[chosen] >= first + 2 * PATHS)
            chosen++;
        int place = peaks[chosen];
        spm_detection* detection = &result->detections[result->n_detections++];
        *detection = self->candidates[place];
        // A cluster that is strong enough to bear more noise may be a part of a wider
        // one.
        if (detection->width > 1 && detection->strength > 2 * THRESHOLD) {
            const int start = place / 2 - (SPM_WIDEST_CLUSTER - detection->width) / 2;
            place = 2 * spm_imin(spm_imax(start, 0), SPM_SEARCH_STRIDE) + place % 2;
            detection->width = SPM_WIDEST_CLUSTER;
        }
        detection->time = time + place * half_step;
        // A slight predictor has mostly been fitted to a cluster's own echoes, and
        // spreads them.
        detection->whitened &=
            detection->width == 1 || hint.steady || whitener->gain > MIXING_GAIN;
        detection->mixed = detection->whitened && whitener->across.correlated &&
                           whitener->gain > MIXING_GAIN;
        detection->rows =
            spm_rows_from(rows_at(self, place % 2, detection->whitened), 0, place / 2);
        memmove(peaks + chosen, peaks + chosen + 1,
                (size_t)(n - chosen - 1) * sizeof *peaks);
    }
}
