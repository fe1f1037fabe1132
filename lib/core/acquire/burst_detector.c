// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/burst_detector.h"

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

// Echoes alone seldom give a predictor this gain. What is found beside such a tone is
// mostly false. Halved, doubled: 0, 0 lost.
static const double STRONG_TONE = 4;

// A cluster costs more to confirm, but is surer than a path of its own strength.
// Halved, doubled: -10, +15 lost.
static const double CLUSTER_THRESHOLD = 9;

// So its strength counts this many times. Halved, doubled: +11, -7 lost.
static const double CLUSTER_BONUS = 1.5;

// A mirrored preamble needs this many times the energy: 22 times a lag's variance. In
// 20,000 searches of noise, 51 had that on one antenna, and 11 on four.
static const float MIRRORED = 2;

// Symbols after the first path in which a stronger one is preferred: 1.5 clusters.
enum { PATHS = SPM_WIDEST_CLUSTER + 8 };

static const spm_range ALL = {0, SPM_SEARCH_SYMBOLS};

void spm_burst_detector_init(spm_burst_detector* self, const spm_front_end* front,
                             spm_pool* pool)
{
    const int n_rx = front->n_rx;
    const spm_complex* scrambler = front->format->scrambler;
    *self = (spm_burst_detector){.front = front};
    spm_whitener_init(&self->whitener, front->kernels, n_rx, pool);
    self->scratch = spm_whitener_scratch(pool, n_rx, SPM_SEARCH_SYMBOLS);
    self->ones = spm_rows_take(pool, 1, SPM_SEARCH_SYMBOLS);
    self->symbols = spm_rows_take(pool, 2 * n_rx, SPM_SEARCH_SYMBOLS);
    self->weighed = spm_rows_take(pool, n_rx, SPM_SEARCH_SYMBOLS);
    for (int i = 0; self->ones.origin && i < SPM_SEARCH_SYMBOLS + SPM_MARGIN; i++)
        self->ones.origin[i] = 1;
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++) {
        spm_differences* own = &self->differences[k];
        own->lag = (k + 1) * SPM_SLOTS;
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
    spm_clear_complex(dc, self->whitener.n_rows);
    const float dc_gain =
        spm_samples_read(samples, &reading, spm_rows_from(rows, 0, first));
    for (int r = 0; r < self->whitener.n_rows; r++) {
        spm_complex sums[PARTS];
        kernels->inner_products(ones, spm_at(rows, r, 0), PART, PARTS, PART, sums);
        const spm_complex mean =
            (median((float*)sums) - I * median((float*)sums + 1)) / PART;
        spm_add_scaled(kernels, -mean, ones, reading.n, spm_at(rows, r, first));
        dc[r] = mean / dc_gain;
        self->whitener.floor[r] = SPM_DC_ROUNDING * spm_norm(mean);
    }
}

// Sums the lags' correlations, which lie `stride` apart, at the best carrier offset.
static spm_detection sum_lags(const spm_complex* sums, ptrdiff_t stride)
{
    enum { OFFSETS = 32 }; // the longest lag is then at most pi / 8 out of phase
    const spm_complex onward = spm_phasor(-2 * M_PI / OFFSETS);
    spm_complex phasor = -1;
    spm_detection best = {0};
    float most = 0;
    for (int i = 0; i < OFFSETS; i++, phasor *= onward) {
        spm_complex sum = 0;
        for (int k = SPM_DIFFERENTIAL_LAGS; k-- > 0;)
            sum = (sum + sums[k * stride]) * phasor;
        if (crealf(sum) > most) {
            most = crealf(sum);
            best.frequency = (2 * M_PI * i / OFFSETS - M_PI) / SPM_SLOTS;
        }
    }
    best.strength = most * most;
    return best;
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
    spm_detection found = sum_lags(sums, SPM_SEARCH_STARTS);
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

// Correlates `weighed`, whose symbols lie `half` (0 or 1) half symbols late. Returns the
// greatest strength of a single path.
static double correlate(spm_burst_detector* self, int half, bool whitened,
                        bool* looks_mirrored)
{
    const float least = least_energy(self, 1);
    spm_complex sums[SPM_DIFFERENTIAL_LAGS][SPM_SEARCH_STARTS];
    float energies[2 * SPM_SEARCH_STARTS] = {0};
    for (int k = 0; k < SPM_DIFFERENTIAL_LAGS; k++)
        self->front->kernels->correlate_preamble(
            self->weighed.origin, self->weighed.stride, self->whitener.n_rows,
            &self->differences[k], sums[k], energies);
    const float* mirrored = energies + SPM_SEARCH_STARTS;
    int n_strong = 0;
    int n_mirrored = 0;
    for (int i = 0; i < SPM_SEARCH_STARTS; i++) {
        n_strong += energies[i] > least;
        n_mirrored += mirrored[i] > MIRRORED * least;
    }
    *looks_mirrored |= n_mirrored > 0;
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

static void find_candidates(spm_burst_detector* self, const spm_samples* samples,
                            double time, bool mirrored, bool may_whiten,
                            spm_search_result* result)
{
    const spm_kernels* kernels = self->front->kernels;
    const int n_rx = self->whitener.n_rows;
    memset(self->candidates, 0, sizeof self->candidates);
    result->looks_mirrored = false;
    double strongest = 0;
    for (int half = 0; half < 2; half++) {
        const spm_rows rows = spm_rows_from(self->symbols, half * n_rx, 0);
        read_symbols(self, samples, time + half * self->front->step / 2, mirrored, rows,
                     result->dc);
        for (int r = 0; r < n_rx; r++) {
            const spm_complex* row = spm_at(rows, r, 0);
            const double energy = crealf(spm_dot(kernels, row, row, ALL.end)) +
                                  ALL.end * self->whitener.floor[r];
            spm_scale(kernels, (float)(1 / sqrt(energy + 1e-36)), row, ALL.end,
                      spm_at(self->weighed, r, 0));
        }
        strongest =
            spm_greater(strongest, correlate(self, half, false, &result->looks_mirrored));
    }
    const bool tested = may_whiten && !(strongest > SPM_CLEAR_PREAMBLE);
    result->is_white =
        tested && !spm_whitener_fit(&self->whitener, self->symbols, ALL, 1,
                                    SPM_BLIND_PREDICTION_GAIN, self->scratch);
    if (!tested || result->is_white)
        return;
    if (self->whitener.prediction_gain > STRONG_TONE)
        memset(self->candidates, 0, sizeof self->candidates);
    for (int half = 0; half < 2; half++) {
        spm_whiten(&self->whitener, spm_rows_from(self->symbols, half * n_rx, 0), ALL,
                   self->weighed);
        correlate(self, half, true, &result->looks_mirrored);
    }
}

void spm_burst_detector_search(spm_burst_detector* self, const spm_samples* samples,
                               double time, bool mirrored, bool may_whiten,
                               spm_search_result* result)
{
    spm_detection* detection = &result->detection;
    result->mirrored = mirrored;
    find_candidates(self, samples, time, mirrored, may_whiten, result);
    int end = 2 * SPM_SEARCH_STRIDE;
    double best = THRESHOLD;
    for (int i = 0; i < end; i++) {
        if (self->candidates[i].strength > best) {
            end = best > THRESHOLD ? end : spm_imin(i + 2 * PATHS, 2 * SPM_SEARCH_STARTS);
            *detection = self->candidates[i];
            detection->time = time + i * self->front->step / 2;
            best = detection->strength;
        }
    }
    result->found = best > THRESHOLD;
}
