// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/delay_profile.h"

#include <stdlib.h>

// How far a lag's score must stand above that of noise, in standard deviations. One of
// the 47 empty lags of a flat channel passes in 47 Q(3.7) = 1 of 200 bursts.
// Halved, doubled: -9, +124 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double TO_ENTER = 3.7;

// The same near a path, whose pulse has tails. Halved, doubled: +2, +16 lost.
static const double TO_ENTER_NEARBY = 1.7;

// The same for a lag that is in use. Halved, doubled: 0, +2 lost.
static const double TO_STAY = 1;

// The lags on either side of a path that are near it. Halved, doubled: +2, -12 lost.
enum { NEARBY = 2 };

// The share of an antenna's equations that counts however many gains there are.
// Halved, doubled: 0, 0 lost.
static const double MIN_EVIDENCE = 0.125;

// A lag with less than this share of the power is left out. At -43 dB, the pulse
// itself is no cleaner. Halved, doubled: 0, 0 lost.
static const double NEGLIGIBLE = 5e-5;

// The share of the noise that a lag must take off: 0.06 dB to be the second.
// Halved, doubled: -2, +15 lost.
static const double WORTH_EQUALISING = 0.015;

// And 0.01 dB to be any later one. Halved, doubled: -4, 0 lost.
static const double WORTH_A_LAG = 0.002;

// A gain counts as the share of its estimate that comes from the data, not from the
// profile.
static double unknowns_of(const spm_least_squares* fit, const spm_response* response,
                          int t)
{
    double sum = 0;
    for (int i = 0; i < response->n_lags; i++) {
        const double ratio =
            response->profile[response->lags[i] - SPM_FIRST_LAG] * fit->energy[t];
        sum += ratio / (ratio + 1);
    }
    return sum;
}

double spm_count_unknowns(const spm_least_squares* fit, const spm_response* response)
{
    double sum = 0;
    for (int t = 0; t < fit->n_tx; t++)
        sum += unknowns_of(fit, response, t);
    return sum;
}

// Each antenna has its share of the equations, less those that its gains take. Returns
// the evidence of all gains of a lag.
static double weigh_evidence(const spm_least_squares* fit, spm_response* response)
{
    const double energy = spm_energy_sent(fit);
    double evidence = 0;
    for (int t = 0; t < fit->n_tx; t++) {
        const double taken = unknowns_of(fit, response, t) * energy / fit->n_known;
        response->evidence[t] =
            (float)fmax(fit->energy[t] - taken, fit->energy[t] * MIN_EVIDENCE);
        evidence += response->evidence[t];
    }
    return evidence * response->n_rx;
}

// The squared least-squares estimates of a lag's gains, in units of their error variance.
static double score_of(const spm_least_squares* fit, const spm_response* response,
                       int lag)
{
    float score = 0;
    for (int t = 0; t < fit->n_tx; t++) {
        const float evidence = response->evidence[t];
        float sum = 0;
        for (int r = 0; r < response->n_rx; r++) {
            const spm_complex estimate =
                *spm_at(response->gains, r, lag * fit->n_tx + t) * evidence +
                *spm_at(fit->correlations, r, lag * fit->n_tx + t);
            sum +=
                crealf(estimate) * crealf(estimate) + cimagf(estimate) * cimagf(estimate);
        }
        score += sum / evidence;
    }
    return score;
}

static bool has_path_near(const spm_response* response, int lag)
{
    for (int i = 0; response && response->n_lags > 1 && i < response->n_lags; i++) {
        if (abs(response->lags[i] - lag) <= NEARBY)
            return true;
    }
    return false;
}

// The power of the response on the antenna that has least. One whose paths are all still
// missing has only as much as its noise.
static double weakest_row(const spm_least_squares* fit, const spm_response* response)
{
    double least = INFINITY;
    for (int r = 0; r < response->n_rx; r++) {
        const spm_rows row = spm_rows_from(response->gains, r, 0);
        const double energy = creal(
            spm_rows_dot(fit->kernels, row, row, 1, spm_response_entries(response)));
        least = energy > 0 ? spm_lesser(least, energy / fit->n_tx) : least;
    }
    return least;
}

// Lag 0 stays.
static void drop_weakest(spm_response* response)
{
    float* weakest = NULL;
    for (int i = 0; i < response->n_lags; i++) {
        float* power = &response->profile[response->lags[i] - SPM_FIRST_LAG];
        weakest =
            response->lags[i] != 0 && (!weakest || *power < *weakest) ? power : weakest;
    }
    if (weakest)
        *weakest = 0;
    spm_response_list_lags(response);
}

int spm_estimate_profile(const spm_least_squares* fit, spm_response* response,
                         const spm_response* guide, spm_range searched, spm_range given,
                         int* lags)
{
    const double n_gains = response->n_rx * fit->n_tx;
    const double levels[] = {spm_gamma_quantile(n_gains, TO_ENTER),
                             spm_gamma_quantile(n_gains, TO_ENTER_NEARBY),
                             spm_gamma_quantile(n_gains, TO_STAY)};
    const double strength = weakest_row(fit, guide ? guide : response);

    const double evidence = weigh_evidence(fit, response);
    const double energy = spm_energy_sent(fit);
    const double least_benefit =
        !guide && response->n_lags == 1 ? WORTH_EQUALISING : WORTH_A_LAG;
    bool was_used[SPM_LAGS];
    for (int lag = searched.first; lag < searched.end; lag++) {
        float* profile = &response->profile[lag - SPM_FIRST_LAG];
        const double score = score_of(fit, response, lag);
        const double power = (score - n_gains) / evidence;
        const bool nearby = has_path_near(response, lag) || has_path_near(guide, lag);

        // Of the lag's power at a receive antenna, this is the part that a Wiener
        // estimate takes off.
        const double benefit = power * energy / fit->n_known * (1 - n_gains / score);
        const bool used = score > levels[*profile > 0 ? 2 : nearby] &&
                          power > NEGLIGIBLE * strength && benefit > least_benefit;
        was_used[lag - SPM_FIRST_LAG] = *profile > 0;
        const bool needed =
            (lag == 0 && !guide) || (lag >= given.first && lag < given.end);
        *profile = (float)fmin(
            fmax(used || needed ? power : 0, needed ? 1 / evidence + 1e-30 : 0), 1e30);
    }
    spm_response_list_lags(response);
    while (response->n_lags * fit->n_tx > SPM_MAX_UNKNOWNS)
        drop_weakest(response);
    weigh_evidence(fit, response);
    int n = 0;
    for (int lag = searched.first; lag < searched.end; lag++) {
        if (was_used[lag - SPM_FIRST_LAG] || response->profile[lag - SPM_FIRST_LAG] > 0)
            lags[n++] = lag;
    }
    return n;
}
