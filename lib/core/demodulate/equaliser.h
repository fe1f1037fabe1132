// SPDX-License-Identifier: GPL-3.0-or-later
// The filters of a finite-length MMSE decision-feedback equaliser, across antennas and
// time.
//
// They are a block row of the Cholesky factor of H^H H + L, where H is the channel's
// block Toeplitz matrix and L the inverse of the symbols' covariance. The generalised
// Schur algorithm finds that row with unitary steps on n_tx + n_rows rows, so single
// precision serves at any SNR. Each step lets the feed-forward filter look one symbol
// further ahead.
#pragma once

#include "waveform/taps.h"

// Taps of the feed-forward filter beyond the channel's last path.
// Halved, doubled: -2, +1 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { SPM_LOOK_AHEAD = 6, SPM_MAX_FORWARD = SPM_LAGS + SPM_LOOK_AHEAD };

typedef struct {
    spm_taps taps; // that it was designed for
    double noise_var;
    int n_forward;
    spm_rows feedback; // row j, time l * n_tx + t: how x[t][i - l] shows in z[j][i]
    spm_rows forward;  // row j, time k * n_rows + r: the weight of y[r][i + first + k] in
                       // z[j][i]
    // The rest of the generator, for each of those two.
    spm_rows lower_feedback;
    spm_rows lower_forward;
    spm_complex* sum;
    int* offsets;
} spm_equaliser;

void spm_equaliser_init(spm_equaliser* self, const spm_kernels* kernels, int max_rows,
                        int n_tx, spm_pool* pool);

// `prior_root` is the upper triangular U, [n_tx][n_tx], with U^H U = L. The noise in z
// has variance 1.
void spm_equaliser_design(spm_equaliser* self, const spm_taps* taps, double noise_var,
                          const spm_complex* prior_root, int n_forward);

// What the last design took, as spm_budget counts.
static inline double spm_equaliser_design_work(const spm_equaliser* self)
{
    const spm_taps* taps = &self->taps;
    const double columns = taps->span * taps->n_tx + self->n_forward * taps->n_rows / 2.0;
    return (columns + 50) * self->n_forward * taps->n_tx * (3 * taps->n_rows + 6);
}

// Whether the channel has moved so far that the design adds more than the share
// `tolerated` of the noise, or that noise has changed by 1.5 dB. The taps have the
// design's sizes, and `power` is the mean that an antenna sends.
bool spm_equaliser_is_stale(const spm_equaliser* self, const spm_taps* taps,
                            double noise_var, double power, double tolerated);

// Runs the feed-forward filter, for the times 0 .. n - 1.
void spm_equaliser_filter(const spm_equaliser* self, spm_rows y, int n, spm_rows z);
