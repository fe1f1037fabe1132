// SPDX-License-Identifier: GPL-3.0-or-later
// What the estimates of a burst say of its link.
#pragma once

#include "waveform/estimate.h"

typedef struct {
    const spm_front_end* front;
    double snr[SPM_MAX_RX]; // over the noise alone
    double noise_var;       // the mean over the antennas
    double interference;    // over the signal, with the antennas' noise made equal
    double delay_spread;    // rms, in samples
    uint64_t heard;         // a bit for each antenna that had the burst
    spm_complex* h;         // [n_rx][n_tx], at the carrier
    spm_complex* whitened_h;
    spm_rows gains;
    spm_complex*
        pulses; // [SPM_BRANCHES][stride], each with all lags of zeros on both sides
    int stride;
    double pulse_variance;
    float* powers;        // of the parts of the next, over all pairs of antennas
    spm_complex* arrival; // of a pulse, over all lags
} spm_link_quality;

void spm_link_quality_init(spm_link_quality* self, const spm_front_end* front, int max_tx,
                           spm_pool* pool);

// Sets the SNRs, the noise, the interference, and which antennas heard the burst.
// `covariance` is that of the symbols, [n_tx][n_tx], or NULL for one of power 1 at a
// time.
void spm_link_quality_measure(spm_link_quality* self, const spm_estimate* estimate,
                              const spm_complex* covariance);

// Sets the channel matrices and the delay spread.
void spm_link_quality_describe(spm_link_quality* self, const spm_estimate* estimate);

// Writes the shares of the power at each lag, with the largest at SPM_PROFILE_PEAK.
void spm_echo_profile(const spm_estimate* estimate, float* profile);
