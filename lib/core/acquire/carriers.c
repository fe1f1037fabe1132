// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/carriers.h"

// What a frequency of its own must add to an antenna's periodogram, over the noise's
// variance: half the square of 4.5 standard deviations.
static const double SIGNIFICANT = 10;
// Radians from one half of the preamble to the other. Less turns the header's end by
// under 0.4, and is left to training.
static const double SLIGHT = 0.1;

enum { MAX_ROUNDS = SPM_MAX_PREAMBLE / SPM_SLOTS };

typedef struct {
    double power;        // the periodogram
    double complex turn; // from each part to the next
} spectrum;

typedef struct {
    const spm_kernels* kernels;
    const spm_complex* series; // from its first entry
    int stride;                // from round to round
    int rounds;
    int n_lags;
} antenna;

// In parts of so many rounds.
static spectrum analyse(const antenna* heard, const spm_complex* tone, int length)
{
    spectrum found = {0};
    for (int lag = 0; lag < heard->n_lags; lag++) {
        spm_complex last[SPM_SLOTS] = {0};
        spm_complex total[SPM_SLOTS] = {0};
        for (int first = 0; first < heard->rounds; first += length) {
            spm_complex part[SPM_SLOTS];
            heard->kernels->weighted_sum(
                heard->series + (lag * heard->rounds + first) * heard->stride,
                heard->stride, tone + first, spm_imin(length, heard->rounds - first),
                SPM_SLOTS, false, part);
            found.turn += spm_inner(last, part, SPM_SLOTS, 1);
            for (int slot = 0; slot < SPM_SLOTS; slot++)
                total[slot] += last[slot] = part[slot];
        }
        found.power += creal(spm_inner(total, total, SPM_SLOTS, 1));
    }
    return found;
}

static void make_tone(double frequency, int rounds, spm_complex* tone)
{
    const spm_complex onward = spm_phasor(-frequency * SPM_SLOTS);
    tone[0] = 1;
    for (int i = 1; i < rounds; i++)
        tone[i] = spm_timesf(tone[i - 1], onward);
}

// Each longer part refines the estimate. The shortest has the widest range but the most
// noise, so the estimate is also made without it. Returns the higher periodogram.
static double estimate_frequency(const antenna* heard, double* frequency)
{
    const int lengths[] = {1, (heard->rounds + 7) / 8, (heard->rounds + 1) / 2};
    const double start = *frequency;
    spm_complex tone[MAX_ROUNDS];
    double most = 0;
    for (int shortest = 0; shortest < 2; shortest++) {
        double found = start;
        for (int i = shortest; i < 3; i++) {
            make_tone(found, heard->rounds, tone);
            found +=
                carg(analyse(heard, tone, lengths[i]).turn) / (lengths[i] * SPM_SLOTS);
        }
        make_tone(found, heard->rounds, tone);
        const double power = analyse(heard, tone, heard->rounds).power;
        *frequency = power > most ? found : *frequency;
        most = spm_greater(most, power);
    }
    return most;
}

double spm_find_own_carriers(const spm_front_end* front, const spm_complex* series,
                             int n_lags, double common, spm_corrections* corrections)
{
    const int n = front->format->preamble; // and the periodogram without noise
    const double usual = spm_gamma_quantile(SPM_SLOTS * n_lags, 2.5);
    // An antenna that hears the preamble at another lag has peaks this high at some
    // frequency.
    const double by_chance = spm_gamma_quantile(SPM_SLOTS * n_lags, 5);
    antenna heard = {front->kernels, series, front->n_rx * SPM_SLOTS, n / SPM_SLOTS,
                     n_lags};
    spm_complex tone[MAX_ROUNDS];
    double added = 0;
    make_tone(common, heard.rounds, tone);
    corrections->active = false;
    for (int r = 0; r < front->n_rx; r++, heard.series += SPM_SLOTS) {
        const spectrum shared = analyse(&heard, tone, (heard.rounds + 1) / 2);
        // A far carrier's sidelobes have under a twentieth of the power.
        if (shared.power > usual + n / 20.0 &&
            fabs(cimag(shared.turn)) <
                fmax(SLIGHT * creal(shared.turn),
                     sqrt(shared.power * fmax(1 - shared.power / n, 0)) / 2))
            continue;
        double own = common;
        const double power = estimate_frequency(&heard, &own);
        const double gain = power - fmax(shared.power, by_chance);
        if (gain > SIGNIFICANT * fmax(1 - power / n, n_lags > 1 ? 0.25 : 0)) {
            spm_corrections_move(corrections, front->n_rx, 0);
            corrections->offsets[r] = (float)(own - common);
            added += gain;
        }
    }
    return added;
}
