// SPDX-License-Identifier: GPL-3.0-or-later
// The moment generating function of a pairwise error, on which union bounds and
// importance sampling both rest.
//
// Codeword x is sent, d is x less its rival, and the receiver has G = H + E. The rival's
// metric less that of x is D = |a|^2 + 2 Re(a^H w), with a = G d and w = n - E x. In the
// eigenvectors of the receive correlation and of d's own Gram matrix, the entries of (a,
// w) are independent Gaussian pairs. With var a = A, var w = W, cov(a, w) = C and E a =
// m, each gives
//
//     E exp(-t D) = exp(-t (1 - t W) |m|^2 / det) / det,
//     det = 1 + t (A + 2 Re C) - t^2 (A W - |C|^2).
#pragma once

#include <spatialmod/channel.h>

#include "scheme/scheme.h"

#include <complex.h>

// Rows of H that have one variance.
typedef struct {
    size_t count;
    double variance;
    double mean_power; // the sum of their lines of sight, squared
} spm_row_group;

// Row r of H is means[r] (1, ..., 1) + sqrt(variances[r]) w tx_root^T, for a white w. Or
// H is a given matrix, and all of those are 0.
typedef struct {
    const spm_scheme* scheme;
    size_t n_rx;
    double noise_var;
    double csi_error;
    double variances[SPM_MAX_RX];
    double complex means[SPM_MAX_RX];
    const spm_complex* tx_root; // [n_tx][n_tx], or NULL for the identity
    size_t n_groups;
    spm_row_group groups[SPM_MAX_RX];
    size_t n_given;
    const spm_complex* given;
    // [size][tau][width]: what a codeword's difference is measured on. For a model that
    // is tx_root^T x and then the sum of x, and for the given matrix that is set H x.
    size_t width;
    double complex* images;
} spm_pair_model;

// `user` names what needs it, if the link is refused.
bool spm_pair_model_init(spm_pair_model* self, const spm_scheme* scheme,
                         const spm_fading* fading, double noise_var, double csi_error,
                         const char* user, spm_pool* pool, spm_error* error);

void spm_pair_model_take_matrix(spm_pair_model* self, size_t number);

// One direction among the channel uses, in which the rows' pairs are independent of the
// others'.
typedef struct {
    double spread; // |tx_root^T d|^2
    double lit;    // |m|^2 for a line of sight of 1; for a given matrix, |H d|^2
} spm_mode;

typedef struct {
    size_t n_modes;
    spm_mode modes[SPM_MAX_TAU];
    double a_error;            // what E adds to A
    double w_variance;         // W
    double complex covariance; // C
    double log_odds;           // ln P(x) / P(rival)
} spm_pair;

// `directions` receives each mode's as a column of [tau][tau], or is NULL.
void spm_pair_of(const spm_pair_model* model, size_t sent, size_t rival, spm_pair* pair,
                 double complex* directions);

// ln E exp(-t (D + noise_var log_odds)), from t = 0 up to spm_pair_limit(). Its
// exponential bounds the probability that the MAP detector prefers the rival.
double spm_pair_exponent(const spm_pair_model* model, const spm_pair* pair, double t);

// The same off the real axis.
double complex spm_pair_complex_exponent(const spm_pair_model* model,
                                         const spm_pair* pair, double complex t);

double spm_pair_limit(const spm_pair_model* model, const spm_pair* pair);

// A t at which that bound is near its least. Without CSI error it is 1 / (2 noise_var).
double spm_pair_tilt(const spm_pair_model* model, const spm_pair* pair);

// det for a row of that variance, in one mode.
static inline double spm_pair_determinant(const spm_pair* pair, double a_variance,
                                          double t)
{
    const double real = 1 + t * creal(pair->covariance);
    const double imag = t * cimag(pair->covariance);
    return t * a_variance * (1 - t * pair->w_variance) + real * real + imag * imag;
}
