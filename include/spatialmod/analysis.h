// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Error bounds, what a channel can carry, and the design of codes. Unless a function
 * takes a fading model, the fading is i.i.d. Rayleigh, and the receiver knows it.
 *
 * The channel holds for a codeword, or for a whole error event of a trellis. Under a
 * differential scheme it holds for two blocks, and is not known.
 */
#pragma once

#include <spatialmod/channel.h>
#include <spatialmod/trellis.h>

/** The errors X -> Y that share the eigenvalues of (X - Y)(X - Y)^H. */
typedef struct {
    size_t rank;
    const double* eigenvalues; /**< [rank], falling */
    double log_odds;           /**< ln P(X) / P(Y) */
    double symbols;            /**< how many such errors a codeword or a step can start */
    double bits;               /**< the bits that they spoil, for each bit sent */
} spm_error_class;

/** The pairwise errors of a scheme, in classes. */
typedef struct spm_spectrum spm_spectrum;

typedef struct {
    size_t size;
    const spm_error_class* classes; /**< [size] */
    size_t length;                  /**< steps in the longest error event that it holds */
    bool sampled; /**< there were too many sent sequences, so it holds a random sample */
} spm_spectrum_info;

/**
 * Enumerates the error events of a trellis of up to `length` steps; 0 stands for the
 * shortest, as Yilmaz, Basar and Aygolu take them. Without a trellis it takes all pairs
 * of up to 4096 codewords, and `bits` is NaN unless the labels have one length.
 *
 * @param scheme with a trellis, or of up to 4096 codewords
 * @param length steps in the longest error event; 0 for the shortest events
 */
SPM_API spm_spectrum* spm_spectrum_create(const spm_scheme* scheme, size_t length,
                                          spm_error* error);
SPM_API void spm_spectrum_destroy(spm_spectrum* spectrum);

/** Valid as long as the spectrum. */
SPM_API const spm_spectrum_info* spm_spectrum_get_info(const spm_spectrum* spectrum);

typedef struct {
    double ser; /**< symbol error rate */
    double ber; /**< bit error rate */
} spm_bound;

/**
 * The union bound over the spectrum, from exact pairwise errors or their Chernoff bounds.
 *
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param chernoff Chernoff bounds in place of the exact pairwise errors
 * @param bound receives the result
 */
SPM_API spm_status spm_spectrum_bound(const spm_spectrum* spectrum, size_t n_rx,
                                      double noise_var, bool chernoff, spm_bound* bound,
                                      spm_error* error);

/**
 * The union bound for given channel matrices, as their mean: equation (6) of Cavarec and
 * Bengtsson, under the scheme's priors. An adaptive scheme has its codebook for each.
 * `ber` is NaN unless the labels have one length. Matrices times pairs of codewords may
 * be 2^28 at most.
 *
 * @param scheme without a code, and with joint, coherent detection
 * @param fading made from given matrices
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param chernoff Chernoff bounds in place of the exact pairwise errors
 * @param bound receives the result
 */
SPM_API spm_status spm_channel_bound(const spm_scheme* scheme, const spm_fading* fading,
                                     double noise_var, bool chernoff, spm_bound* bound,
                                     spm_error* error);

/**
 * The union bound in Rayleigh or Rician fading with any correlation, or for given
 * matrices, from the moment generating function of each pair's metrics. `ber` is NaN
 * unless the labels have one length. There may be 2^24 pairs of codewords, times
 * matrices, of which about 2^19 differ.
 *
 * @param scheme without a code, and with one codebook and joint, coherent detection
 * @param fading with the scheme's n_tx
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param csi_error the variance of the error in each entry of the receiver's H, which it
 * takes for the truth. Above 0 it needs tau 1
 * @param chernoff Chernoff bounds in place of the exact pairwise errors
 * @param bound receives the result
 */
SPM_API spm_status spm_fading_bound(const spm_scheme* scheme, const spm_fading* fading,
                                    double noise_var, double csi_error, bool chernoff,
                                    spm_bound* bound, spm_error* error);

/**
 * The exact pairwise error probability of MAP detection.
 *
 * @param scheme any scheme
 * @param sent the index of the codeword that was sent
 * @param other that of the one it is mistaken for
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param probability receives the result
 */
SPM_API spm_status spm_pairwise_error(const spm_scheme* scheme, size_t sent, size_t other,
                                      size_t n_rx, double noise_var, double* probability,
                                      spm_error* error);

/**
 * I(x; y | H) in bits per channel use, under any fading, from seeded samples: to about
 * 0.01. For a differential scheme, the block before stands for H, and the fading must be
 * i.i.d. Rayleigh.
 *
 * @param scheme whose priors are those of x
 * @param fading a flat model, with the scheme's n_tx
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param bits receives the result
 */
SPM_API spm_status spm_mutual_information(const spm_scheme* scheme,
                                          const spm_fading* fading, double noise_var,
                                          double* bits, spm_error* error);

/**
 * The same for each of n seeded channels, whose quantiles are the rates in outage. Given
 * matrices come in whole passes.
 *
 * @param scheme whose priors are those of x
 * @param fading a flat model, with the scheme's n_tx
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param samples codewords through each channel, rounded up to 16s. The error of each
 * result is about 1.5 bits over their root
 * @param n channels
 * @param bits receives [n]
 */
SPM_API spm_status spm_mutual_informations(const spm_scheme* scheme,
                                           const spm_fading* fading, double noise_var,
                                           size_t samples, size_t n, double* bits,
                                           spm_error* error);

/**
 * log2 det(I + snr H H^H / n_tx) for each of those n channels: the capacity with Gaussian
 * inputs, for a transmitter that does not know H.
 *
 * @param fading a flat model
 * @param snr the power of all antennas over noise_var, as a ratio
 * @param n channels
 * @param bits receives [n], per channel use
 */
SPM_API spm_status spm_capacities(const spm_fading* fading, double snr, size_t n,
                                  double* bits, spm_error* error);

/**
 * The least power at which any priors on the codewords carry this rate. NaN if none
 * do, or if the scheme has no table.
 *
 * @param rate bits per channel use
 */
SPM_API double spm_scheme_least_power(const spm_scheme* scheme, double rate);

typedef struct {
    size_t shortest_event; /**< steps until two paths that part can first meet again */
    size_t free_distance;  /**< the fewest codewords in which two such paths differ */
    size_t diversity; /**< the least rank of any error event; times n_rx for the link */
    bool diversity_is_exact; /**< false after a search cut short: it may be more */
} spm_trellis_merit;

/**
 * Finds a trellis code's shortest error event, free distance and diversity order.
 *
 * @param scheme a scheme with a trellis
 * @param merit receives them
 */
SPM_API spm_status spm_trellis_analyse(const spm_scheme* scheme, spm_trellis_merit* merit,
                                       spm_error* error);

/**
 * Searches for the best code on a scheme's codewords: that of the highest diversity, and
 * among those of the lowest bit error bound. The search is exhaustive up to 2^16 codes,
 * and otherwise hill climbing from seeded random ones.
 *
 * @param scheme of 2^n equally likely codewords
 * @param k input bits per step, 1 to SPM_MAX_TRELLIS_INPUTS
 * @param states a power of two, up to SPM_MAX_STATES
 * @param go_on called for each code; false cancels. May be NULL
 * @param context passed to the callback
 */
SPM_API spm_scheme* spm_trellis_search(const spm_scheme* scheme, size_t k, size_t states,
                                       bool (*go_on)(void* context), void* context,
                                       spm_error* error);

/**
 * For a scheme whose codewords each use one antenna: the mean Hamming distance between
 * the labels of one antenna (Yang's HDS), and of different ones (HDD). Either is NaN if
 * it has no pairs.
 *
 * @param same receives HDS
 * @param different receives HDD
 */
SPM_API spm_status spm_scheme_label_distances(const spm_scheme* scheme, double* same,
                                              double* different, spm_error* error);

/**
 * For such a scheme with tau 1: Yang's P_diff, the probability that the two nearest
 * received points come from different antennas.
 *
 * @param fading a flat model, with the scheme's n_tx
 * @param samples seeded channels to draw; fewer if they would take over a second or so
 * @param p_diff receives the result
 */
SPM_API spm_status spm_scheme_p_diff(const spm_scheme* scheme, const spm_fading* fading,
                                     size_t samples, double* p_diff, spm_error* error);
