// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Monte Carlo error rates, with the frame boundaries known.
 *
 * The work is numbered batches of frames, whose random numbers depend on the seed and the
 * number alone. So one seed gives the same counts on any number of threads or processes,
 * and across a stop and a resumption. They do not depend on the detector either, so runs
 * that differ in that alone meet the same bits, channels and noise.
 *
 * Given matrices are drawn in a random order, so every count is a fair sample of the set.
 */
#pragma once

#include <spatialmod/channel.h>
#include <spatialmod/detect.h>

enum { SPM_MAX_JOBS = 1024, SPM_MATRIX_GROUPS = 32 };

/**
 * How long a channel matrix holds. An adaptive scheme needs SPM_PER_FRAME. Under a
 * differential scheme, SPM_PER_SYMBOL gives each block and the one before it a channel of
 * their own, as behind an ideal interleaver.
 */
typedef enum { SPM_PER_SYMBOL, SPM_PER_FRAME } spm_coherence;

/** What becomes of a frame that fails the length check, or the parity checks of fec. */
typedef enum {
    SPM_NO_ARQ,
    SPM_IDEAL_ARQ, /**< it is sent again, and then is right, as Chang, Lin and Chung
                      assume */
    SPM_JOINT_ARQ, /**< it is sent again over new channels, and the copies are Chase
                      combined */
} spm_arq;

/** How the channels and the noise are drawn. */
typedef enum {
    SPM_PLAIN,
    /**
     * Importance sampling: so that about a third of the frames fail at any SNR, each with
     * a weight that undoes the bias. It needs ML detection of a table without a code, in
     * Rayleigh or Rician fading with any correlation or on given matrices, and refuses
     * all else.
     */
    SPM_IMPORTANCE,
} spm_sampling;

/** The sum over the frames of their weight times their errors, and that of its square. */
typedef struct {
    double sum;
    double squares;
} spm_weighted;

/** Every member has 64 bits, or is made of such. */
typedef struct {
    uint64_t batches; /**< that are counted whole */
    uint64_t symbols; /**< codewords, without idle symbols, tails and retransmissions */
    uint64_t symbol_errors; /**< 0 under a code, which decides on no single symbol */
    uint64_t bits;          /**< frames * frame_bits */
    uint64_t bit_errors;
    uint64_t frames;
    uint64_t frame_errors;
    uint64_t retransmissions;
    uint64_t label_bits; /**< bits that the symbols carried, borrowed ones included */
    double energy;       /**< the sum of |x|^2 over the symbols */
    double all_energy;   /**< with tails, references, retransmissions and antenna_cost */
    /** Sums over the frames of their errors squared, for confidence intervals. */
    double symbol_error_squares;
    double bit_error_squares;
    double patterns_tried; /**< by OB-MMSE, over the symbols */
    /**
     * The given matrices fall in groups at random. These are each group's wrong symbols,
     * or under SPM_PER_FRAME its wrong frames. If they are uneven, few matrices make the
     * errors.
     */
    uint64_t group_errors[SPM_MATRIX_GROUPS];
    /** Under SPM_IMPORTANCE, these stand for the errors that plain sampling would count.
     */
    spm_weighted weighted_symbol_errors;
    spm_weighted weighted_bit_errors;
    spm_weighted weighted_frame_errors;
    double frame_error_bound; /**< the sum of the frames' union bounds */
} spm_counts;

/** One point of a curve. It ends with the frame that reaches either limit. */
typedef struct {
    const spm_scheme* scheme;
    const spm_fading* fading;
    spm_coherence coherence;
    double noise_var; /**< at each receive antenna */
    double csi_error; /**< the variance of the error in each entry of the receiver's H */
    spm_arq arq;
    size_t frame_bits;    /**< information bits, 1 to SPM_MAX_FRAME_BITS */
    uint64_t min_errors;  /**< frame errors */
    uint64_t max_symbols; /**< codewords */
    uint64_t seed;
    size_t jobs; /**< threads */
    /** Called on the caller's thread now and then; false cancels. May be NULL. */
    bool (*progress)(const spm_counts* so_far, void* context);
    /**
     * For several processes, each with the same settings and its own rank: replaces n
     * words by their sums over all ranks. False cancels. NULL for one process.
     */
    bool (*share)(uint64_t* words, size_t n, void* context);
    size_t rank;   /**< this process's number, from 0 */
    size_t ranks;  /**< processes */
    void* context; /**< passed to every callback */
    /**
     * The greatest Doppler shift, in cycles per channel use. Above 0 it needs
     * SPM_PER_FRAME: H then moves through each frame with the Jakes spectrum, and the
     * receiver knows it at the frame's first channel use only.
     */
    double doppler;
    double antenna_cost;  /**< added to all_energy for each antenna on in a channel use */
    const char* detector; /**< a method of detect.h, or NULL */
    /**
     * A detector of the caller's own in its place, or NULL. This and `draw` are called
     * from all `jobs` threads at once, and now and then for work that is not counted.
     */
    spm_detector_function detect;
    /**
     * Channels of the caller's own, or NULL; `fading` then gives the sizes alone. It
     * writes `count` independent matrices, [count][n_rx][n_tx], which must depend on the
     * seed and on `block` alone. False cancels.
     */
    bool (*draw)(uint64_t block, size_t count, spm_complex* h, void* context);
    spm_sampling sampling;
} spm_simulation;

/**
 * Simulates one point. If it is cancelled, *counts holds the work that was finished.
 *
 * @param simulation the settings
 * @param counts added to: zero, or what `progress` was given in a run of the same
 *        simulation
 */
SPM_API spm_status spm_simulate(const spm_simulation* simulation, spm_counts* counts,
                                spm_error* error);
