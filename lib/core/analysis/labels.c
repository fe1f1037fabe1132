// SPDX-License-Identifier: GPL-3.0-or-later
// How well the labels of a one-antenna scheme suit a channel, after Yang and others.
#include <spatialmod/analysis.h>

#include "channel/channel.h"
#include "common/error.h"
#include "common/numbers.h"
#include "scheme/scheme.h"

// Pairs of codewords, after which sampling ends early.
static const double WORK_BUDGET = 3e8;

static bool check_one_antenna(const spm_scheme* scheme, spm_error* error)
{
    if (!spm_scheme_has_table(scheme, "a comparison of labels", error))
        return false;
    if (!scheme->one_antenna)
        spm_invalid(error,
                    "%.100s is no spatial modulation: each codeword must use one antenna",
                    scheme->info.text);
    return scheme->one_antenna;
}

spm_status spm_scheme_label_distances(const spm_scheme* scheme, double* same,
                                      double* different, spm_error* error)
{
    if (!check_one_antenna(scheme, error) ||
        !spm_scheme_has_fixed_labels(scheme, "a Hamming distance", error))
        return SPM_INVALID;
    // In a set of n labels of which m have a bit set, that bit differs in m (n - m)
    // pairs.
    const double size = (double)scheme->info.size;
    double pairs = 0;
    double sum = 0;
    for (size_t t = 0; t < scheme->info.n_tx; t++) {
        double n = 0;
        double ones[16] = {0};
        for (size_t k = 0; k < scheme->info.size; k++) {
            for (size_t bit = 0; scheme->antennas[k] == t && bit < 16; bit++)
                ones[bit] += (double)(k >> bit & 1);
            n += scheme->antennas[k] == t;
        }
        for (size_t bit = 0; bit < 16; bit++)
            sum += ones[bit] * (n - ones[bit]);
        pairs += n * (n - 1) / 2;
    }
    *same = sum / pairs;
    *different = ((double)scheme->info.max_bits * size * size / 4 - sum) /
                 (size * (size - 1) / 2 - pairs);
    return SPM_OK;
}

// The codewords of each antenna.
typedef struct {
    size_t first[SPM_MAX_TX + 1];
    spm_complex* symbols;
    double closest[SPM_MAX_TX]; // the least squared distance between two of them
    double weakest[SPM_MAX_TX]; // the least energy
    double work;
} by_antenna;

static void sort_symbols(by_antenna* sorted, const spm_scheme* scheme)
{
    const size_t n_tx = scheme->info.n_tx;
    for (size_t t = 0, n = 0; t < n_tx; t++) {
        sorted->closest[t] = sorted->weakest[t] = INFINITY;
        for (size_t k = 0; k < scheme->info.size; k++) {
            if (scheme->antennas[k] != t)
                continue;
            const spm_complex symbol = scheme->codewords[k * n_tx + t];
            for (size_t i = sorted->first[t]; i < n; i++)
                sorted->closest[t] =
                    spm_lesser(sorted->closest[t], spm_norm(symbol - sorted->symbols[i]));
            sorted->weakest[t] = spm_lesser(sorted->weakest[t], spm_norm(symbol));
            sorted->symbols[n++] = symbol;
        }
        sorted->first[t + 1] = n;
    }
}

static bool antennas_come_within(by_antenna* sorted, size_t i, size_t j,
                                 const double* gains, double complex overlap,
                                 double limit)
{
    // No symbol on antenna j can cancel the part of column i that is across column j.
    if (sorted->weakest[i] * (gains[i] - spm_norm(overlap) / gains[j]) >= limit)
        return false;
    for (size_t a = sorted->first[i]; a < sorted->first[i + 1]; a++) {
        const double own = spm_norm(sorted->symbols[a]) * gains[i];
        const double complex image = conj(sorted->symbols[a]) * overlap;
        sorted->work += (double)(sorted->first[j + 1] - sorted->first[j]);
        for (size_t b = sorted->first[j]; b < sorted->first[j + 1]; b++) {
            const double complex symbol = sorted->symbols[b];
            if (own + spm_norm(symbol) * gains[j] -
                    2 * (creal(image) * creal(symbol) - cimag(image) * cimag(symbol)) <
                limit)
                return true;
        }
    }
    return false;
}

static bool nearest_differ(by_antenna* sorted, const spm_complex* h, size_t n_rx,
                           size_t n_tx)
{
    double gains[SPM_MAX_TX];
    double same = INFINITY;
    for (size_t t = 0; t < n_tx; t++) {
        gains[t] = creal(spm_inner(h + t, h + t, n_rx, n_tx));
        same = spm_lesser(same, gains[t] * sorted->closest[t]);
    }
    sorted->work += (double)(n_rx * n_tx * (n_tx + 8)) / 2;
    for (size_t i = 0; i < n_tx; i++) {
        for (size_t j = 0; j < i; j++) {
            if (antennas_come_within(sorted, i, j, gains,
                                     spm_inner(h + i, h + j, n_rx, n_tx), same))
                return true;
        }
    }
    return false;
}

spm_status spm_scheme_p_diff(const spm_scheme* scheme, const spm_fading* fading,
                             size_t samples, double* p_diff, spm_error* error)
{
    if (!check_one_antenna(scheme, error) ||
        !spm_check_range("P_diff's tau", scheme->info.tau, 1, 1, error) ||
        !spm_scheme_check_fading(scheme, fading, error) ||
        !spm_check_range("samples", samples, 1, INT32_MAX, error))
        return SPM_INVALID;
    spm_pool pool = {0};
    by_antenna sorted = {
        .symbols = spm_pool_take(&pool, scheme->info.size, sizeof(spm_complex))};
    spm_channel* channel =
        spm_pool_ok(&pool, error) ? spm_channel_create(fading, 0, error) : NULL;
    const bool ready = channel && spm_channel_shuffle(channel, error);
    if (ready) {
        sort_symbols(&sorted, scheme);
        size_t n = 0;
        size_t count = 0;
        for (; n < samples && sorted.work < WORK_BUDGET; n++)
            count += nearest_differ(&sorted, spm_channel_fade(channel),
                                    spm_fading_n_rx(fading), scheme->info.n_tx);
        *p_diff = (double)count / (double)n;
    }
    const spm_status status = ready                    ? SPM_OK
                              : channel || pool.failed ? SPM_NO_MEMORY
                                                       : SPM_INVALID;
    spm_channel_destroy(channel);
    spm_pool_free(&pool);
    return status;
}
