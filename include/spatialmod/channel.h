// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Fading models, and the flat MIMO channel y = H x + n. H is [n_rx][n_tx], and n is
 * CN(0, noise_var). radio_channel.h adds echoes and the faults of radios.
 */
#pragma once

#include <spatialmod/base.h>

enum {
    SPM_MAX_PATHS = 32,  /**< of a multipath model */
    SPM_MAX_TAPS = 4096, /**< or subcarriers, of a measured channel */
};

/** Where channel matrices come from. It never changes, and must outlive its users. */
typedef struct spm_fading spm_fading;

typedef struct {
    size_t n_rx;
    size_t n_tx;
    /**
     * "rayleigh", "rician:k=3" or "nakagami:m=1.5", with unit mean power per entry. Or
     * Rayleigh taps of unit total power: "multipath:profile=epa", "eva" or "etu", or in
     * seconds and dB, "multipath:delays=[0,30e-9],gains=[0,-3]". Each takes rx_corr and
     * tx_corr, from 0 to 1, for the correlation rho^|i - j|.
     * Or "diagonal", for subcarriers: n_rx = n_tx Rayleigh gains on the diagonal, which
     * rx_corr correlates.
     * NULL to use the matrices below.
     */
    const char* model;
    const spm_complex* rx_corr;  /**< [n_rx][n_rx] correlation matrix, or NULL */
    const spm_complex* tx_corr;  /**< [n_tx][n_tx] correlation matrix, or NULL */
    const spm_complex* matrices; /**< [n_matrices][n_rx][n_tx], used in turn, unscaled */
    size_t n_matrices;
    /**
     * 0 for flat matrices. Otherwise the channel is measured multipath: `matrices` is
     * [n_matrices][n_taps][n_rx][n_tx], and one of the next two members is given.
     */
    size_t n_taps;
    const double* delays; /**< [n_taps], in seconds, from 0 to 1 ms; or NULL */
    /**
     * In Hz, if `matrices` holds frequency responses; or 0. They have n_taps subcarriers
     * in rising order, with the carrier at number n_taps / 2. A subcarrier that is zero
     * throughout is interpolated if it lies between others. Their inverse DFT gives the
     * taps, all delayed alike if some would come before time 0. FFTW plans it, so
     * no other thread may plan a transform while the model is made.
     */
    double subcarrier_spacing;
} spm_fading_config;

/**
 * Makes a fading model.
 *
 * @param config copied, with its matrices
 */
SPM_API spm_fading* spm_fading_create(const spm_fading_config* config, spm_error* error);
SPM_API void spm_fading_destroy(spm_fading* fading);

/** Receive antennas: the rows of H. */
SPM_API size_t spm_fading_n_rx(const spm_fading* fading);

/** Transmit antennas: the columns of H. */
SPM_API size_t spm_fading_n_tx(const spm_fading* fading);

/** False for multipath, which only an spm_radio_channel takes. */
SPM_API bool spm_fading_is_flat(const spm_fading* fading);

/** A checksum of all that decides its matrices. */
SPM_API uint32_t spm_fading_digest(const spm_fading* fading);

/** A seeded run of matrices and noise. It does not depend on how calls cut the stream. */
typedef struct spm_channel spm_channel;

/**
 * H is zero until the first spm_channel_fade(), and there is no noise.
 *
 * @param fading a flat model, which must outlive the channel
 * @param seed of the matrices and the noise
 */
SPM_API spm_channel* spm_channel_create(const spm_fading* fading, uint64_t seed,
                                        spm_error* error);
SPM_API void spm_channel_destroy(spm_channel* channel);

/**
 * Holds for the samples that are passed from now on.
 *
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 */
SPM_API spm_status spm_channel_set_noise_var(spm_channel* channel, double noise_var,
                                             spm_error* error);

/** Moves on to the next H and returns it. It is valid until the next call. */
SPM_API const spm_complex* spm_channel_fade(spm_channel* channel);

/**
 * Computes y = H x + n.
 *
 * @param x [n_tx] streams
 * @param y [n_rx] streams to write
 * @param first the sample of each stream at which to begin
 * @param n samples in each
 */
SPM_API void spm_channel_apply(spm_channel* channel, const spm_complex* const* x,
                               spm_complex* const* y, size_t first, size_t n);
