// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/survey.h>

#include "common/error.h"
#include "linalg/rows.h"
#include "survey/character.h"
#include "survey/periodogram.h"
#include "waveform/clipping.h"

enum {
    LONGEST = 1 << 18, // samples of a stretch, and 8 times as many on all antennas
    BAND_BINS = 512,
    RATE_BINS = 8192,
};

typedef struct {
    spm_complex* y[SPM_MAX_RX];
    size_t n;
    double energy;
} stretch;

struct spm_survey {
    spm_pool pool;
    const spm_kernels* kernels;
    size_t n_rx;
    size_t length;
    stretch loudest;
    stretch latest;
    spm_periodogram band;
    spm_periodogram envelope;
};

spm_survey* spm_survey_create(size_t n_rx, spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_survey* self = kernels && spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error)
                           ? spm_object_create(sizeof *self, error)
                           : NULL;
    if (!self)
        return NULL;
    self->kernels = kernels;
    self->n_rx = n_rx;
    self->length = (size_t)LONGEST * 8 / spm_max(n_rx, 8);
    for (size_t r = 0; r < n_rx; r++) {
        self->loudest.y[r] =
            spm_pool_take(&self->pool, self->length, sizeof(spm_complex));
        self->latest.y[r] = spm_pool_take(&self->pool, self->length, sizeof(spm_complex));
    }
    spm_periodogram_init(&self->band, BAND_BINS, &self->pool);
    spm_periodogram_init(&self->envelope, RATE_BINS, &self->pool);
    if (spm_pool_ok(&self->pool, error))
        return self;
    spm_survey_destroy(self);
    return NULL;
}

void spm_survey_destroy(spm_survey* survey)
{
    if (survey) {
        spm_periodogram_free(&survey->band);
        spm_periodogram_free(&survey->envelope);
    }
    spm_object_destroy(survey);
}

void spm_survey_restart(spm_survey* survey)
{
    survey->loudest.n = survey->latest.n = 0;
    survey->loudest.energy = survey->latest.energy = 0;
}

void spm_survey_push(spm_survey* survey, const spm_complex* const* y, size_t n)
{
    stretch* latest = &survey->latest;
    for (size_t first = 0, count = 0; first < n; first += count) {
        count = spm_min(n - first, survey->length - latest->n);
        for (size_t r = 0; r < survey->n_rx; r++) {
            spm_complex* row = latest->y[r] + latest->n;
            survey->kernels->copy_finite(y[r] + first, count, row);
            latest->energy += crealf(spm_dot(survey->kernels, row, row, (int)count));
        }
        latest->n += count;
        if (latest->n < survey->length)
            break;
        if (latest->energy >= survey->loudest.energy) {
            const stretch old = survey->loudest;
            survey->loudest = *latest;
            *latest = old;
        }
        latest->n = 0;
        latest->energy = 0;
    }
}

// The antennas count equally, whatever their gain.
static void measure_spectra(spm_survey* self, spm_findings* found,
                            double complex* offsets)
{
    spm_periodogram_clear(&self->band);
    spm_periodogram_clear(&self->envelope);
    for (size_t r = 0; r < self->n_rx && found->n > 0; r++) {
        const spm_complex* y = found->y[r];
        double complex dc = 0;
        for (size_t i = 0; i < found->n; i++)
            dc += y[i];
        offsets[r] = dc /= (double)found->n;
        for (size_t i = 0; i < found->n; i++)
            found->level[r] += spm_norm(y[i] - dc) / (double)found->n;
        found->clipped[r] = spm_clipped_share(y, found->n);
        if (!(found->level[r] > 1e-30))
            continue;
        spm_periodogram_add(&self->band, y, found->n, dc, 1 / sqrt(found->level[r]),
                            false);
        spm_periodogram_add(&self->envelope, y, found->n, dc, 1 / sqrt(found->level[r]),
                            true);
    }
}

// Sets the tone, and `smooth` to the spectrum without lines and noise, in shares of the
// power.
static void remove_lines(const spm_periodogram* band, spm_findings* found, double* smooth)
{
    double total = 0;
    size_t peak = 0;
    for (size_t i = 0; i < BAND_BINS; i++) {
        total += band->powers[i];
        smooth[i] = spm_periodogram_quantile(band, i, 5, 0.5);
        peak = band->powers[i] - smooth[i] > band->powers[peak] - smooth[peak] ? i : peak;
    }
    for (size_t i = peak + BAND_BINS - 2; i <= peak + BAND_BINS + 2; i++)
        found->tone += (band->powers[i % BAND_BINS] - smooth[i % BAND_BINS]) / total;
    found->tone_frequency = spm_periodogram_peak(band, peak);
    for (size_t i = 0; i < BAND_BINS; i++)
        smooth[i] /= total;
    const double floor = spm_periodogram_quantile(band, 0, BAND_BINS / 2, 0.15) / total;
    const double least = floor * (1 + 6 / sqrt((double)band->n_segments));
    for (size_t i = 0; i < BAND_BINS; i++)
        smooth[i] = smooth[i] > least ? smooth[i] - floor : 0;
}

static void find_band(const double* excess, spm_findings* found)
{
    double complex moment = 0;
    for (size_t i = 0; i < BAND_BINS; i++) {
        found->signal += excess[i];
        moment += excess[i] * cexp(2 * M_PI * I * (double)i / BAND_BINS);
    }
    found->centre = carg(moment) / (2 * M_PI);
    const size_t centre = (size_t)lround((found->centre + 1) * BAND_BINS);
    double inside = excess[centre % BAND_BINS];
    size_t reach = 0;
    while (inside < 0.9 * found->signal && ++reach < BAND_BINS / 2)
        inside +=
            excess[(centre + reach) % BAND_BINS] + excess[(centre - reach) % BAND_BINS];
    found->bandwidth = found->signal > 0 ? (double)(2 * reach + 1) / BAND_BINS : 0;
}

// The bandwidth is 1.0 times the symbol rate for the root raised cosine, and 1.55 for the
// half sine. Lines lie at quarters of the symbol rate too, from the preamble's slots.
static void find_symbol_rates(const spm_periodogram* envelope, spm_findings* found)
{
    double heights[SPM_SURVEY_RATES] = {0};
    const double* powers = envelope->powers;
    const size_t last =
        spm_min((size_t)(1.7 * found->bandwidth * RATE_BINS), RATE_BINS / 2);
    for (size_t i = spm_max((size_t)(0.55 * found->bandwidth * RATE_BINS), 32); i <= last;
         i++) {
        if (powers[i] < spm_periodogram_quantile(envelope, i, 8, 1))
            continue;
        double height = powers[i] / spm_periodogram_quantile(envelope, i, 24, 0.5);
        double rate = fabs(spm_periodogram_peak(envelope, i));
        const double segments = (double)envelope->n_segments / 2;
        if (!(height * segments > 1.2 * spm_gamma_quantile(segments, 5.5)))
            continue;
        for (size_t k = 0; k < SPM_SURVEY_RATES; k++) {
            if (height > heights[k]) {
                const double lower[] = {heights[k], found->symbol_rates[k]};
                heights[k] = height;
                found->symbol_rates[k] = rate;
                height = lower[0];
                rate = lower[1];
            }
        }
    }
}

// The samples that count as one independent one.
static double find_inflation(const spm_periodogram* band)
{
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < BAND_BINS; i++) {
        sum += band->powers[i];
        squares += band->powers[i] * band->powers[i];
    }
    return squares * BAND_BINS / (sum * sum);
}

// The mean of the bins from `first` to `last` on both sides of DC.
static double mean_around_dc(const double* powers, size_t first, size_t last)
{
    double sum = 0;
    for (size_t i = first; i <= last; i++)
        sum += powers[i] + powers[(BAND_BINS - i) % BAND_BINS];
    return sum / (double)(2 * (last - first + 1));
}

// A receiver's filters leave a band that is nearly all of the sample rate, and its
// flicker noise is a hump at DC, which falls from its very top. A modulated signal is
// flat there, and ours is so over half its width.
static bool has_shape_of_noise(const double* excess, const spm_findings* found)
{
    const double widest = 0.6;    // of a signal, as a share of the sample rate
    const double steepness = 1.3; // from the top to a quarter of the width
    const size_t quarter = (size_t)(found->bandwidth * BAND_BINS / 4);
    if (found->bandwidth > widest)
        return true;
    // A narrow one is lost among the lines, or is the DC offset's own wander.
    if (quarter < 2)
        return fabs(found->centre) < 2.0 / BAND_BINS;
    return fabs(found->centre) < found->bandwidth / 8 &&
           mean_around_dc(excess, 0, quarter / 4) >
               steepness *
                   mean_around_dc(excess, quarter - quarter / 4, quarter + quarter / 4);
}

spm_findings spm_survey_analyse(spm_survey* survey)
{
    const stretch* chosen =
        survey->latest.energy > survey->loudest.energy || !survey->loudest.n
            ? &survey->latest
            : &survey->loudest;
    spm_findings found = {chosen->n, .y = (const spm_complex* const*)chosen->y};
    double complex dc[SPM_MAX_RX];
    measure_spectra(survey, &found, dc);
    if (survey->band.n_segments == 0)
        return found;
    double excess[BAND_BINS];
    remove_lines(&survey->band, &found, excess);
    find_band(excess, &found);
    find_symbol_rates(&survey->envelope, &found);
    // A tone's power is steady, however narrow it is.
    const double inflation = found.tone > 0.5 ? 1 : find_inflation(&survey->band);
    found.bursts = spm_find_bursts(&found, dc, survey->n_rx, inflation);
    found.like_noise = found.bursts == 0 && has_shape_of_noise(excess, &found) &&
                       spm_is_gaussian_apart(&found, dc, survey->n_rx, inflation);
    return found;
}
