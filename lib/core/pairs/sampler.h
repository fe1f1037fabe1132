// SPDX-License-Identifier: GPL-3.0-or-later
// One symbol's channel and noise, drawn so that errors are common.
//
// Each rival k has a tilted distribution, p exp(-t_k (D_k + noise_var L_k)) / M_k, and
// one is chosen in proportion to its Chernoff bound M_k. With Z their sum, the true
// density over the mixture's is Z / sum of exp(-t_k (D_k + noise_var L_k)). At an error
// one of those terms is at least 1, so no weight is above Z. Elvira and Santamaria,
// "Multiple Importance Sampling for Symbol Error Rate Estimation of Maximum-Likelihood
// Detectors in MIMO Channels", have this mixture for a fixed channel.
#pragma once

#include "pairs/pair_model.h"
#include "random/rng.h"

typedef struct {
    spm_pair_model model;
    spm_rng rng;
    size_t matrix; // the given one that is set
    // The rivals of one codeword, under that matrix.
    size_t sent;
    double bound;       // Z
    double* tilts;      // [size]
    double* cumulative; // [size]: of their M
    double* log_priors; // [size]
    double* metrics;    // [size]
    // The last draw.
    double complex* h;      // [n_rx][n_tx]
    double complex* errors; // E
    double complex* noise;  // [n_rx][tau]
    double complex* known;  // [n_tx][n_rx]: H + E
} spm_sampler;

bool spm_sampler_init(spm_sampler* self, const spm_scheme* scheme,
                      const spm_fading* fading, double noise_var, double csi_error,
                      spm_pool* pool, spm_error* error);

// Prepares to send a codeword, under a given matrix if there are any. Returns a bound on
// the probability of an error, up to 1.
double spm_sampler_aim(spm_sampler* self, size_t sent, size_t matrix);

// Draws, and returns the decision. For each wrong one, its probability is the bound times
// the mean of *weight where it comes. That is at most 1.
size_t spm_sampler_draw(spm_sampler* self, double* weight);

// The decision for another codeword through the last draw's channel, with plain noise.
size_t spm_sampler_follow(spm_sampler* self, size_t sent);

// From 0 to 1, without either.
double spm_sampler_uniform(spm_sampler* self);

// The first of n rising sums that is above a uniform share of the last.
size_t spm_sampler_choose(spm_sampler* self, const double* cumulative, size_t n);
