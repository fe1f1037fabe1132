// SPDX-License-Identifier: GPL-3.0-or-later
// The union bound for given channel matrices.
//
// With d = |H (X - Y)|^2 / noise_var and L = ln P(X) / P(Y), the MAP detector prefers Y
// with probability Q((d + L) / sqrt(2 d)). For L = 0 that is equation (5) of Cavarec and
// Bengtsson.
#include <spatialmod/adapt.h>
#include <spatialmod/analysis.h>

#include "channel/fading.h"
#include "common/error.h"
#include "common/numbers.h"
#include "scheme/scheme.h"

enum { MAX_PAIRS = 1 << 28 }; // over all matrices; they take some ten seconds

typedef struct {
    size_t n_rx;
    double noise_var;
    bool chernoff;
    double complex* images; // [size][n_rx][tau]
    double* log_priors;
} workspace;

// Chernoff's form is that of bound.c, before the mean over the fading.
static double pairwise_error(double distance, double log_odds, const workspace* work)
{
    const double d = distance > 0 ? distance / work->noise_var : 0;
    if (work->chernoff)
        return (log_odds >= 0 ? 0.5 : 1) * exp(-log_odds / 2 - d / 4);
    if (d == 0)
        return log_odds == 0 ? 0.5 : log_odds < 0;
    return isinf(d) ? 0 : erfc((d + log_odds) / (2 * sqrt(d))) / 2;
}

static void find_images(const spm_scheme* scheme, const spm_complex* h, workspace* work)
{
    const size_t n_tx = scheme->info.n_tx;
    const size_t tau = scheme->info.tau;
    double complex* image = work->images;
    for (size_t k = 0; k < scheme->info.size; k++) {
        work->log_priors[k] = log(scheme->priors[k]);
        for (size_t entry = 0; entry < work->n_rx * tau; entry++, image++) {
            *image = 0;
            for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1];
                 a++) {
                const size_t t = scheme->antennas[a];
                *image += (double complex)h[entry / tau * n_tx + t] *
                          scheme->codewords[(k * n_tx + t) * tau + entry % tau];
            }
        }
    }
}

// Adds the bound for one channel, with the wrong bits of a codeword in `ber`.
static void add_channel(const spm_scheme* scheme, const spm_complex* h, workspace* work,
                        spm_bound* sums)
{
    const size_t length = work->n_rx * scheme->info.tau;
    find_images(scheme, h, work);
    for (size_t x = 1; x < scheme->info.size; x++) {
        for (size_t y = 0; y < x; y++) {
            double distance = 0;
            for (size_t i = 0; i < length; i++)
                distance +=
                    spm_norm(work->images[x * length + i] - work->images[y * length + i]);
            const double log_odds = work->log_priors[x] - work->log_priors[y];
            const double forth = pairwise_error(distance, log_odds, work);
            const double back =
                log_odds == 0 ? forth : pairwise_error(distance, -log_odds, work);
            const double chance = scheme->priors[x] * forth + scheme->priors[y] * back;
            sums->ser += chance;
            sums->ber += chance * __builtin_popcountl(x ^ y);
        }
    }
}

static bool check(const spm_scheme* scheme, size_t n_matrices, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    const double pairs =
        (double)n_matrices * (double)info->size * (double)(info->size - 1) / 2;
    if (n_matrices == 0)
        spm_invalid(error, "the fading is a model, and this bound needs given matrices");
    else if (spm_scheme_is_coded(scheme) || scheme->sequential || info->differential)
        spm_invalid(error,
                    "%.100s has no union bound for a given channel, which is for joint "
                    "detection with that channel known, and no code",
                    info->text);
    else if (pairs > MAX_PAIRS)
        spm_invalid(error,
                    "%zu matrices and %zu codewords make %.3g pairs, and a bound's limit "
                    "is %d: give fewer of either",
                    n_matrices, info->size, pairs, MAX_PAIRS);
    else
        return true;
    return false;
}

spm_status spm_channel_bound(const spm_scheme* scheme, const spm_fading* fading,
                             double noise_var, bool chernoff, spm_bound* bound,
                             spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    const spm_complex* h = NULL;
    const size_t n_matrices = spm_fading_given(fading, &h);
    *bound = (spm_bound){0};
    if (!spm_scheme_has_table(scheme, "a union bound", error) ||
        !check(scheme, n_matrices, error) ||
        !spm_scheme_check_fading(scheme, fading, error) ||
        !spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    const size_t n_rx = spm_fading_n_rx(fading);
    spm_pool pool = {0};
    workspace work = {
        n_rx, noise_var, chernoff,
        spm_pool_take(&pool, info->size * n_rx * info->tau, sizeof *work.images),
        spm_pool_take(&pool, info->size, sizeof *work.log_priors)};
    bool ok = spm_pool_ok(&pool, error);
    for (size_t m = 0; ok && m < n_matrices; m++, h += n_rx * info->n_tx) {
        spm_scheme* adapted =
            scheme->adapt ? spm_scheme_adapt(scheme, h, n_rx, error) : NULL;
        ok = adapted || !scheme->adapt;
        if (ok)
            add_channel(adapted ? adapted : scheme, h, &work, bound);
        spm_scheme_destroy(adapted);
    }
    spm_pool_free(&pool);
    const bool fixed = spm_scheme_has_fixed_labels(scheme, "", NULL);
    bound->ser /= (double)n_matrices;
    bound->ber = fixed ? bound->ber / (double)(n_matrices * info->max_bits) : NAN;
    return ok ? SPM_OK : SPM_NO_MEMORY;
}
