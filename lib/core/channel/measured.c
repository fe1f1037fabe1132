// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/measured.h"

#include "common/error.h"
#include "common/numbers.h"

#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <string.h>

// Powers against the strongest tap's. A tap 100 dB down holds only rounding errors, and
// the sinc of a path between two taps is 20 dB down within three taps.
static const double EMPTY = 1e-10;
static const double STRONG = 1e-2;

// h is [count][n][size]: draws, taps or subcarriers, and a matrix's entries.
typedef struct {
    spm_complex* h;
    size_t count;
    size_t n;
    size_t size;
} stack;

static spm_complex* matrix(const stack* s, size_t draw, size_t k)
{
    return s->h + (draw * s->n + k) * s->size;
}

// Writes each tap's share of the power, and returns the largest.
static double share_power(const stack* s, double* powers)
{
    double total = 0;
    double peak = 0;
    memset(powers, 0, s->n * sizeof *powers);
    for (size_t m = 0; m < s->count * s->n; m++) {
        for (size_t e = 0; e < s->size; e++)
            powers[m % s->n] += spm_norm(s->h[m * s->size + e]);
    }
    for (size_t k = 0; k < s->n; k++)
        total += powers[k];
    for (size_t k = 0; total > 0 && k < s->n; k++)
        peak = fmax(peak, powers[k] /= total);
    return peak;
}

// Fills the subcarriers between two others. It interpolates linearly once the rotation
// that all entries share, which is the mean delay, has been taken out.
static void bridge(const stack* s, size_t draw, size_t below, size_t above)
{
    const spm_complex* a = matrix(s, draw, below);
    const spm_complex* b = matrix(s, draw, above);
    double complex turn = 0;
    for (size_t e = 0; e < s->size; e++)
        turn += b[e] * conj(a[e]);
    for (size_t k = below + 1; k < above; k++) {
        const double t = (double)(k - below) / (double)(above - below);
        const double complex of_a = (1 - t) * cexp(I * t * carg(turn));
        const double complex of_b = t * cexp(I * (t - 1) * carg(turn));
        for (size_t e = 0; e < s->size; e++)
            matrix(s, draw, k)[e] = (spm_complex)(of_a * a[e] + of_b * b[e]);
    }
}

static void fill_null_subcarriers(const stack* s, const double* powers)
{
    size_t below = s->n; // none yet
    for (size_t k = 0; k < s->n; k++) {
        if (powers[k] == 0)
            continue;
        for (size_t draw = 0; below + 1 < k && draw < s->count; draw++)
            bridge(s, draw, below, k);
        below = k;
    }
}

// h[l] = 1/n sum over k of H[k] exp(2 pi j (k - n/2) l / n), with n/2 rounded down.
static void inverse_dft(const stack* s, double complex* buffer)
{
    fftw_plan plan =
        fftw_plan_dft_1d((int)s->n, buffer, buffer, FFTW_BACKWARD, FFTW_ESTIMATE);
    for (size_t draw = 0; draw < s->count; draw++) {
        for (size_t e = 0; e < s->size; e++) {
            for (size_t k = 0; k < s->n; k++)
                buffer[k] = matrix(s, draw, (k + s->n / 2) % s->n)[e];
            fftw_execute(plan);
            for (size_t l = 0; l < s->n; l++)
                matrix(s, draw, l)[e] = (spm_complex)(buffer[l] / (double)s->n);
        }
    }
    fftw_destroy_plan(plan);
}

// The DFT's taps lie on a circle. Cuts it at the longest run of empty taps, which is
// dropped, or else opposite the centre of power. Returns how many follow *first.
static size_t cut_circle(const double* powers, size_t n, double peak, size_t* first)
{
    if (n < 2)
        return n;
    size_t longest = 0;
    double complex centre = 0;
    for (size_t l = 0, run = 0; l < 2 * n; l++) {
        run = powers[l % n] < EMPTY * peak ? run + 1 : 0;
        if (run > longest) {
            longest = run;
            *first = (l + 1) % n;
        }
        centre += powers[l % n] * cexp(2 * M_PI * I * (double)l / (double)n);
    }
    if (longest == 0)
        *first = (size_t)ceil((carg(centre) / (2 * M_PI) + 0.5) * (double)n) % n;
    return n - longest;
}

// Keeps n taps of each draw, from `first` on round the circle.
static void keep_taps(stack* s, size_t first, size_t n, spm_complex* scratch)
{
    for (size_t draw = 0; draw < s->count; draw++) {
        for (size_t l = 0; l < n; l++)
            memcpy(scratch + l * s->size, matrix(s, draw, (first + l) % s->n),
                   s->size * sizeof *scratch);
        memcpy(s->h + draw * n * s->size, scratch, n * s->size * sizeof *scratch);
    }
    s->n = n;
}

static bool responses_to_taps(stack* s, double spacing, double* delays, double* powers,
                              spm_error* error)
{
    spm_pool pool = {0};
    double complex* buffer = spm_pool_take(&pool, s->n, sizeof *buffer);
    spm_complex* scratch = spm_pool_take(&pool, s->n * s->size, sizeof *scratch);
    const bool ok = spm_pool_ok(&pool, error);
    if (ok) {
        share_power(s, powers);
        fill_null_subcarriers(s, powers);
        inverse_dft(s, buffer);
        size_t first = 0;
        const size_t n = cut_circle(powers, s->n, share_power(s, powers), &first);
        // Taps that wrap round the circle's end come before time 0.
        const size_t start = first + n > s->n ? 0 : first;
        for (size_t l = 0; l < n; l++)
            delays[l] = (double)(start + l) / ((double)s->n * spacing);
        keep_taps(s, first, n, scratch);
    }
    spm_pool_free(&pool);
    return ok;
}

static bool check_timing(const spm_fading_config* config, spm_error* error)
{
    if ((config->delays != NULL) == (config->subcarrier_spacing != 0)) {
        spm_invalid(error,
                    "n_taps=%zu needs either delays or subcarrier_spacing: give one",
                    config->n_taps);
        return false;
    }
    if (!config->delays)
        return spm_check_between("subcarrier_spacing", config->subcarrier_spacing,
                                 1 / SPM_MAX_PATH_DELAY, 1e12, error);
    for (size_t p = 0; p < config->n_taps; p++) {
        if (!(config->delays[p] >= 0 && config->delays[p] <= SPM_MAX_PATH_DELAY)) {
            spm_invalid(error,
                        "tap %zu has a delay of %g: it must be in seconds, from 0 to %g",
                        p, config->delays[p], SPM_MAX_PATH_DELAY);
            return false;
        }
    }
    return true;
}

bool spm_measured_paths(const spm_fading_config* config, spm_complex* h,
                        spm_path_list* paths, spm_pool* pool, spm_error* error)
{
    stack s = {.count = config->n_matrices,
               .n = config->n_taps,
               .size = config->n_rx * config->n_tx};
    s.h = h;
    double* delays = spm_pool_take(pool, s.n, sizeof *delays);
    double* powers = spm_pool_take(pool, s.n, sizeof *powers);
    if (!spm_pool_ok(pool, error) || !check_timing(config, error))
        return false;
    if (config->delays)
        memcpy(delays, config->delays, s.n * sizeof *delays);
    else if (!responses_to_taps(&s, config->subcarrier_spacing, delays, powers, error))
        return false;
    const double peak = share_power(&s, powers);
    double earliest = SPM_MAX_PATH_DELAY;
    double first_strong = SPM_MAX_PATH_DELAY;
    for (size_t p = 0; p < s.n; p++) {
        earliest = fmin(earliest, delays[p]);
        if (powers[p] >= STRONG * peak)
            first_strong = fmin(first_strong, delays[p]);
    }
    *paths = (spm_path_list){s.n, delays, powers, first_strong - earliest};
    return true;
}
