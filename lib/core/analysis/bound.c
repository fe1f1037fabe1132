// SPDX-License-Identifier: GPL-3.0-or-later
// Pairwise error probabilities in Rayleigh fading, and their union bound.
//
// With d = |H (X - Y)|^2 / noise_var and L = ln P(X) / P(Y), the MAP detector prefers Y
// with probability Q((d + L) / sqrt(2 d)). Over the fading, d is a sum of gamma
// variables, one for each eigenvalue, and E exp(-s d) = prod (1 + s eigenvalue /
// noise_var)^-n_rx.
#include <spatialmod/analysis.h>

#include "analysis/events.h"
#include "analysis/spectrum.h"
#include "common/error.h"
#include "linalg/solvers.h"
#include "scheme/scheme.h"

#include <complex.h>
#include <math.h>

static double transform(const spm_error_class* pair, double s_over_noise, size_t n_rx)
{
    double det = 1;
    for (size_t i = 0; i < pair->rank; i++)
        det *= 1 + s_over_noise * pair->eigenvalues[i];
    return __builtin_powi(det, -(int)n_rx);
}

// Q(x) is at most exp(-x^2 / 2) / 2 for x >= 0, which holds unless Y is the likelier.
static double chernoff_error(const spm_error_class* pair, double noise_var, size_t n_rx)
{
    return (pair->log_odds >= 0 ? 0.5 : 1) * exp(-pair->log_odds / 2) *
           transform(pair, 0.25 / noise_var, n_rx);
}

// The inverse transform along Re s = 1/2, where s = 1/2 + jw gives s (1 - s) = 1/4 + w^2.
// With w = sinh(u) / 2 the integrand falls off fast, and the trapezoid rule converges
// fast. For L = 0 this is Craig's formula.
static double equal_odds_error(const spm_error_class* pair, double noise_var, size_t n_rx)
{
    const double step = 0.25 / sqrt((double)(n_rx * pair->rank));
    double sum = transform(pair, 0.25 / noise_var, n_rx) / 2;
    for (int i = 1;; i++) {
        const double stretch = cosh(i * step);
        const double term =
            transform(pair, 0.25 * stretch * stretch / noise_var, n_rx) / stretch;
        sum += term;
        if (!(term > 1e-12 * sum))
            return sum * step / M_PI;
    }
}

// With priors that integrand oscillates, so the path is bent into a hyperbola, to the
// side on which exp(-s L) falls off. All poles lie on the real axis, so it crosses none.
static double uneven_odds_error(const spm_error_class* pair, double noise_var,
                                size_t n_rx)
{
    const double side = pair->log_odds > 0 ? 1 : -1;
    const double step = 0.02;
    double sum = 0;
    for (int i = 0; i < 1500; i++) {
        const double u = i * step;
        const double complex s = 0.5 + 0.25 * side * (cosh(u) - 1) + 0.5 * I * sinh(u);
        const double complex ds = 0.25 * side * sinh(u) + 0.5 * I * cosh(u);
        double complex exponent = -s * pair->log_odds;
        for (size_t j = 0; j < pair->rank; j++)
            exponent -=
                (double)n_rx * clog(1 + s * (1 - s) * pair->eigenvalues[j] / noise_var);
        const double complex term = cexp(exponent) * ds / s;
        sum += cimag(term) * (i ? 1 : 0.5);
        if (cabs(term) <= 1e-13 * fabs(sum))
            break;
    }
    return sum * step / M_PI;
}

static double exact_error(const spm_error_class* pair, double noise_var, size_t n_rx)
{
    return (pair->log_odds == 0 ? equal_odds_error : uneven_odds_error)(pair, noise_var,
                                                                        n_rx);
}

spm_status spm_pairwise_error(const spm_scheme* scheme, size_t sent, size_t other,
                              size_t n_rx, double noise_var, double* probability,
                              spm_error* error)
{
    const spm_scheme_info* info = spm_scheme_get_info(scheme);
    if (!spm_scheme_has_table(scheme, "a pairwise error", error) ||
        !spm_check_range("sent", sent, 0, info->size - 1, error) ||
        !spm_check_range("other", other, 0, info->size - 1, error) ||
        !spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error) ||
        !spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    double complex difference[SPM_MAX_TAU * SPM_MAX_TX];
    double complex gram[SPM_MAX_TAU * SPM_MAX_TAU];
    double values[SPM_MAX_TAU];
    spm_codeword_difference(info, sent, other, difference);
    const spm_error_class pair = {
        spm_eigenvalues(gram, spm_gram(difference, info->tau, info->n_tx, gram), values),
        values, log(info->priors[sent] / info->priors[other]), 0, 0};
    noise_var = spm_equivalent_noise(info->differential, noise_var);
    *probability = pair.rank && noise_var > 0 ? exact_error(&pair, noise_var, n_rx) : 0;
    return SPM_OK;
}

spm_status spm_spectrum_bound(const spm_spectrum* spectrum, size_t n_rx, double noise_var,
                              bool chernoff, spm_bound* bound, spm_error* error)
{
    *bound = (spm_bound){0};
    if (!spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error) ||
        !spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    const spm_spectrum_info* info = spm_spectrum_get_info(spectrum);
    noise_var = spm_equivalent_noise(spm_spectrum_is_differential(spectrum), noise_var);
    for (size_t i = 0; noise_var > 0 && i < info->size; i++) {
        const spm_error_class* pair = &info->classes[i];
        const double probability =
            (chernoff ? chernoff_error : exact_error)(pair, noise_var, n_rx);
        bound->ser += pair->symbols * probability;
        bound->ber += pair->bits * probability;
    }
    return SPM_OK;
}
