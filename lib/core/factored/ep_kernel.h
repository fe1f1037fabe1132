// SPDX-License-Identifier: GPL-3.0-or-later
// Expectation propagation, after Cespedes, Olmos, Sanchez-Fernandez and Perez-Cruz,
// "Expectation Propagation Detection for High-Order High-Dimensional MIMO Systems".
//
// Each antenna's prior, silence or a symbol, is stood in for by a Gaussian: its site. A
// round finds each antenna's cavity, the MMSE estimate under the others' sites, and moves
// its site so that the two together have the moments that the true prior would give.
#pragma once

#include "factored/llr_kernel.h"

typedef struct {
    scene* s;
    const vec* priors; // of the index's bits, if they tell of each antenna; or NULL
    float off_cost;
    moments sites[SPM_MAX_TX];
    cvec weighted[SPM_MAX_TX]; // the cavities
    vec precisions[SPM_MAX_TX];
} propagation;

// The mean of |x|^2 on one antenna.
SPM_INLINE float antenna_energy(const scene* s)
{
    return s->self->symbol_energy * (float)s->factors->active / (float)s->n_tx;
}

// With H^H H = L L^H, the rows L^H tell as much as H does.
static void reduce_rows(scene* s)
{
    factor_gram(s, 1e-6F * s->mean_gain);
    for (size_t t = 0; t <= s->n_tx; t++) {
        cvec* column = s->columns + t * s->pitch;
        for (size_t r = 0; r < s->n_tx; r++)
            column[r] = r < t ? cvec_conj(gram_row(s, t)[r]) : (cvec){0};
        if (t < s->n_tx)
            column[t].re = gram_row(s, t)[t].re;
    }
    s->n_rows = s->n_tx;
}

SPM_INLINE const vec* antenna_priors(const propagation* ep, size_t t)
{
    const spm_factors* factors = ep->s->factors;
    return ep->priors ? ep->priors + spm_factors_shift(factors, 0, t, t) : NULL;
}

// The sites begin as the priors' own moments. The noise is raised to where floats can
// still factor the covariance.
static void open_propagation(propagation* ep, scene* s, const bit_costs* soft)
{
    const spm_factors* factors = s->factors;
    const size_t silent = s->n_tx - factors->active;
    ep->s = s;
    ep->priors = soft && !silent ? soft->priors : NULL;
    ep->off_cost =
        silent ? logf((float)factors->active / (float)(silent << factors->alphabet.bits))
               : HUGE_COST;
    s->noise_var = vec_max(s->noise_var, 1e-5F * antenna_energy(s) * s->mean_gain);
    if (s->n_rows > s->n_tx)
        reduce_rows(s);
    cvec* rows = s->self->rows;
    for (size_t t = 0; t < s->n_tx; t++) {
        for (size_t r = 0; r < s->n_rows; r++)
            rows[r * spm_pitch(s->n_tx) + t] = s->columns[t * s->pitch + r];
        ep->sites[t] = t == 0 || ep->priors
                           ? find_moments(s->self, (estimate){0}, antenna_priors(ep, t),
                                          ep->off_cost)
                           : ep->sites[0];
    }
}

// With C = H variances H^H + noise, q = h^H C^-1 h and p = h^H C^-1 (y - H means), an
// antenna's cavity has the mean `mean + p / q` and the variance `1 / q - variance`.
static void find_cavities(propagation* ep)
{
    const scene* s = ep->s;
    const size_t m = s->n_rows;
    const size_t n = s->n_tx;
    const size_t pitch = spm_pitch(m);
    cvec* rows = s->self->rows;
    cvec* scaled = rows + m * spm_pitch(n);
    cvec* work =
        s->self->work; // the conjugate of C, then the columns, and then the residual
    cvec* residual = work + (m + n) * pitch;
    for (size_t i = 0; i < m; i++) {
        const cvec* row = rows + i * spm_pitch(n);
        cvec rest = s->columns[n * s->pitch + i];
        for (size_t t = 0; t < n; t++) {
            scaled[t] = cvec_scale(row[t], ep->sites[t].variance);
            rest = cvec_sub(rest, row[t], ep->sites[t].mean);
        }
        residual[i] = rest;
        dot_rows(rows, spm_pitch(n), i + 1, scaled, n, work + i * pitch);
        work[i * pitch + i].re += s->noise_var;
    }
    for (size_t t = 0; t < n; t++)
        memcpy(work + (m + t) * pitch, s->columns + t * s->pitch, m * sizeof *work);
    cholesky(work, pitch, m, m + n + 1, s->noise_var);
    dot_rows(work + m * pitch, pitch, n, residual, m, ep->weighted);
    for (size_t t = 0; t < n; t++) {
        const moments site = ep->sites[t];
        const vec q = squared_length(work + (m + t) * pitch, m);
        const vec scale =
            1 / vec_max(vec_fnma(site.variance, q, vec_all(1)), vec_all(1e-6F));
        ep->weighted[t] =
            cvec_scale((cvec){vec_fma(q, site.mean.re, ep->weighted[t].re),
                              vec_fma(q, site.mean.im, -ep->weighted[t].im)},
                       scale);
        ep->precisions[t] = q * scale;
    }
}

// A site moves by this share of its step, in mean and variance. On 4 of 64 antennas with
// 32 receiving, 0.5 to 0.9 do alike, and 0.3 makes a quarter more errors.
#define EP_STEP 0.5F

// A site stays as it is if its variance would be negative, or over this many times a
// symbol's energy.
#define MAX_SITE_VARIANCE 100.0F

static void move_sites(propagation* ep)
{
    const spm_factored* self = ep->s->self;
    for (size_t t = 0; t < ep->s->n_tx; t++) {
        const estimate cavity = {ep->weighted[t], ep->precisions[t]};
        const moments posterior =
            find_moments(self, cavity, antenna_priors(ep, t), ep->off_cost);
        const vec variance = vec_max(posterior.variance, vec_all(0));
        const vec share = vec_fnma(variance, cavity.precision, vec_all(1));
        const ivec moves = share * (MAX_SITE_VARIANCE * self->symbol_energy) > variance;
        const vec factor = vec_select(moves, EP_STEP / share, vec_all(0));
        const vec kept = vec_select(moves, vec_all(1 - EP_STEP), vec_all(1));
        moments* site = &ep->sites[t];
        site->mean.re =
            kept * site->mean.re +
            factor * vec_fnma(variance, cavity.weighted.re, posterior.mean.re);
        site->mean.im =
            kept * site->mean.im +
            factor * vec_fnma(variance, cavity.weighted.im, posterior.mean.im);
        site->variance = kept * site->variance + factor * variance;
    }
}

static void propagate(propagation* ep, size_t rounds)
{
    find_cavities(ep);
    while (--rounds > 0) {
        move_sites(ep);
        find_cavities(ep);
    }
}
