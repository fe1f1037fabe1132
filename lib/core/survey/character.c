// SPDX-License-Identifier: GPL-3.0-or-later
// The limits here are judgements, which test_real_band.py holds to many kinds of input.
#include "survey/character.h"

#include "linalg/rows.h"
#include "waveform/clipping.h"

#include <stdlib.h>

// Over what chance allows, for a gain that wanders: 1 dB.
static const double BURST_MARGIN = 1.25;
// Of |y|^4 over the squared power, which is 2 in noise. A steady envelope with a third of
// the power takes this off.
static const double KURTOSIS_MARGIN = 0.1;
// The squared correlation of two antennas under a signal with a fifth of the power.
static const double MAX_CORRELATION = 0.04;

static bool is_live(const spm_findings* found, size_t antenna)
{
    return found->level[antenna] > 1e-30;
}

static int ascending(const void* a, const void* b)
{
    return (*(const double*)a > *(const double*)b) -
           (*(const double*)a < *(const double*)b);
}

// The loud part is the third loudest block, since a click touches two. The quiet one is
// the tenth part from below, without digital silence.
double spm_find_bursts(const spm_findings* found, const double complex* dc, size_t n_rx,
                       double inflation)
{
    enum { MIN_BLOCKS = 16 };
    double powers[SPM_MAX_SURVEY_BLOCKS];
    size_t n = 0;
    for (size_t first = 0;
         first + SPM_SURVEY_BLOCK <= found->n && n < SPM_MAX_SURVEY_BLOCKS;
         first += SPM_SURVEY_BLOCK) {
        bool silent = true;
        powers[n] = 0;
        for (size_t r = 0; r < n_rx; r++) {
            for (size_t i = first; is_live(found, r) && i < first + SPM_SURVEY_BLOCK;
                 i++) {
                powers[n] += spm_norm(found->y[r][i] - dc[r]) / found->level[r];
                silent &= found->y[r][i] == 0;
            }
        }
        n += !silent;
    }
    if (n < MIN_BLOCKS)
        return 0;
    double sorted[SPM_MAX_SURVEY_BLOCKS];
    qsort(memcpy(sorted, powers, n * sizeof *powers), n, sizeof *sorted, ascending);
    // As if the antennas were all alike.
    const double degrees = fmax(SPM_SURVEY_BLOCK / inflation, 1);
    const double by_chance =
        spm_gamma_quantile(degrees, 4) / spm_gamma_quantile(degrees, -1.3);
    const double ratio = sorted[n - 3] / (sorted[n / 10] + 1e-30);
    // A level that changes once is a steady input that has begun or ended.
    const double between = sqrt(sorted[n - 3] * sorted[n / 10]);
    size_t n_changes = 0;
    for (size_t i = 1; i < n; i++)
        n_changes += (powers[i] > between) != (powers[i - 1] > between);
    return n_changes > 1 && ratio > BURST_MARGIN * by_chance ? fmin(ratio, 1e20) : 0;
}

bool spm_is_gaussian_apart(const spm_findings* found, const double complex* dc,
                           size_t n_rx, double inflation)
{
    const double n = (double)found->n;
    for (size_t r = 0, last = n_rx; r < n_rx; r++) {
        if (!is_live(found, r))
            continue;
        double kurtosis = 0;
        double complex product = 0;
        for (size_t i = 0; i < found->n; i++) {
            const double complex value = found->y[r][i] - dc[r];
            kurtosis += spm_norm(value) * spm_norm(value) / n;
            product += last < n_rx ? value * conj(found->y[last][i] - dc[last]) / n : 0;
        }
        kurtosis /= found->level[r] * found->level[r];
        // Those estimates have the deviations 2 / sqrt(n) and 1 / sqrt(n).
        if (kurtosis < 2 - KURTOSIS_MARGIN - 8 * sqrt(inflation / n) &&
            !spm_has_few_levels(found->y[r], found->n))
            return false;
        if (last < n_rx && spm_norm(product) > (MAX_CORRELATION + 16 * inflation / n) *
                                                   found->level[r] * found->level[last])
            return false;
        last = r;
    }
    return true;
}
