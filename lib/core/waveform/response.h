// SPDX-License-Identifier: GPL-3.0-or-later
// The channel as one branch of the receiver sees it: an impulse response from each
// transmit antenna to each receive antenna, and the filter that whitens the noise.
//
//     whitened y[i] = sum over lags l of H[l] (predicted x)[i - l] + noise of variance 1
//
// A lag counts symbols from the path on which the burst was detected. That need not be
// the first path, so lags reach to both sides.
#pragma once

#include "waveform/whitener.h"

enum { SPM_FIRST_LAG = -20, SPM_LAGS = 48, SPM_END_LAG = SPM_FIRST_LAG + SPM_LAGS };

// Lags in use times transmit antennas. No burst has many more known symbols.
enum { SPM_MAX_UNKNOWNS = 1024 };

// The longest that a response can be with its predictor.
enum { SPM_MAX_SPAN = SPM_LAGS + SPM_MAX_ORDER };

typedef struct {
    int n_rx;
    int n_tx;
    spm_whitener whitener;
    // The delay profile: the mean of |H|^2 at each lag from SPM_FIRST_LAG, or 0 if the
    // lag is not in use. Its gains are then 0 too.
    float profile[SPM_LAGS];
    int n_lags;
    int lags[SPM_LAGS]; // in use, rising
    spm_rows gains;  // H, with the entry of lag l and antenna t at the time l * n_tx + t
    float* evidence; // [n_tx]: the inverse variance of a least-squares estimate of a gain
} spm_response;

// For up to `max_tx` antennas.
void spm_response_init(spm_response* self, const spm_kernels* kernels, int n_rx,
                       int max_tx, spm_pool* pool);
void spm_response_copy(spm_response* self, const spm_response* other);

// Rows that are laid out as the gains.
spm_rows spm_take_gains(spm_pool* pool, int n_rx, int max_tx);

// No path from n_tx antennas, and no whitening.
void spm_response_reset(spm_response* self, int n_tx);

// Makes `lags` from the profile.
void spm_response_list_lags(spm_response* self);

// The first lag in use and the one after the last. They always include lag 0.
static inline spm_range spm_response_extent(const spm_response* self)
{
    return self->n_lags ? (spm_range){spm_imin(self->lags[0], 0),
                                      spm_imax(self->lags[self->n_lags - 1], 0) + 1}
                        : (spm_range){0, 1};
}

// Where the gains of those lags lie in a row.
static inline spm_range spm_response_entries(const spm_response* self)
{
    const spm_range lags = spm_response_extent(self);
    return (spm_range){lags.first * self->n_tx, lags.end * self->n_tx};
}

// The sum of the profile.
double spm_response_power(const spm_response* self);

// The error variance of the Wiener estimate of a gain, at the lag number i in use.
static inline float spm_gain_error(const spm_response* self, int i, int t)
{
    return 1 / (self->evidence[t] + 1 / self->profile[self->lags[i] - SPM_FIRST_LAG]);
}

// Convolves n_tx rows with gains that are laid out as its own, and have its lags.
void spm_convolve(const spm_response* self, spm_rows gains, spm_rows x, spm_range range,
                  spm_rows y);
