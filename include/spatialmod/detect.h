// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * MAP detection: the codeword that minimises |y - H x|^2 / noise_var - ln P(x).
 *
 * Ties go to the lowest index. With equal priors, or noise_var 0, this is ML detection.
 * QAM on one antenna at a time is sliced, at a cost that does not grow with its order. A
 * scheme with "detector=sequential" has its antenna detected first, and then its symbols.
 *
 * A `method` names another detector: "mrc", "zf", "mmse", "ob-mmse", "k-best" or "ep",
 * the last two with an optional setting, as in "k-best:k=16" and "ep:rounds=20". NULL or
 * "" is "ml", or "k-best" for more than 2^24 patterns and for LLRs that would need a
 * table where there is none. A method that does not suit the scheme is refused with those
 * that do. docs/detectors.md describes them.
 */
#pragma once

#include <spatialmod/scheme.h>

typedef struct spm_detector spm_detector;

/**
 * H is zero until it is set, so the detector gives the first of the likeliest codewords.
 *
 * @param scheme which must outlive the result
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param frame_bits the mapper's. Above 0 the idle symbol is a candidate too, with the
 *        prior of one per frame, and is reported as SPM_IDLE
 */
SPM_API spm_detector* spm_detector_create(const spm_scheme* scheme, size_t n_rx,
                                          size_t frame_bits, spm_error* error);
SPM_API void spm_detector_destroy(spm_detector* detector);

/**
 * The same with a choice of detector.
 *
 * @param scheme which must outlive the result
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param frame_bits 0, unless the method is "ml"
 * @param method see above
 */
SPM_API spm_detector* spm_detector_create_with_method(const spm_scheme* scheme,
                                                      size_t n_rx, size_t frame_bits,
                                                      const char* method,
                                                      spm_error* error);

typedef struct {
    const char* name;  /**< of the method, without its settings */
    double operations; /**< real multiplications for a codeword in a channel of its own */
} spm_detector_info;

/**
 * Checks a method, and counts its cost as papers do.
 *
 * @param scheme any scheme
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param method see above
 * @param soft whether it is to give LLRs
 * @param tried for "ob-mmse", the patterns that it tries for a codeword
 * @param info receives the result
 */
SPM_API spm_status spm_detector_describe(const spm_scheme* scheme, size_t n_rx,
                                         const char* method, bool soft, double tried,
                                         spm_detector_info* info, spm_error* error);

/** Under a differential scheme, the next block is a reference. */
SPM_API void spm_detector_restart(spm_detector* detector);

/**
 * Sets the channel state. If the call fails, the old state stays.
 *
 * @param h [n_rx][n_tx], finite; copied
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 */
SPM_API spm_status spm_detector_set_channel(spm_detector* detector, const spm_complex* h,
                                            double noise_var, spm_error* error);

/**
 * The buffers need no alignment. A codeword with a sample that is not finite gets some
 * valid index.
 *
 * @param y [n_rx] streams
 * @param first the sample of each stream at which to begin
 * @param n codewords, of tau samples each
 * @param indices receives [n] codeword indices
 */
SPM_API void spm_detector_run(spm_detector* detector, const spm_complex* const* y,
                              size_t first, size_t n, int32_t* indices);

/**
 * Detects codewords with a channel each. Set the channel state anew afterwards.
 *
 * @param y [n_rx] streams
 * @param h [n][n_rx][n_tx]
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param n codewords, of tau samples each
 * @param indices receives [n] codeword indices
 */
SPM_API spm_status spm_detector_run_each(spm_detector* detector,
                                         const spm_complex* const* y,
                                         const spm_complex* h, double noise_var, size_t n,
                                         int32_t* indices, spm_error* error);

/**
 * For a differential scheme, with no channel: detects n blocks of tau samples, each with
 * the block before it in the place of H. Returns the number of indices, which is n but
 * for the detector's very first block, the reference. Under any other scheme it is 0.
 *
 * @param y [n_rx] streams
 * @param first the sample of each stream at which to begin
 * @param n blocks
 * @param indices receives up to n codeword indices
 */
SPM_API size_t spm_detector_run_differential(spm_detector* detector,
                                             const spm_complex* const* y, size_t first,
                                             size_t n, int32_t* indices);

/** Codewords for a detector of the caller's own. The arrays are valid during the call. */
typedef struct {
    const spm_scheme* scheme; /**< for an adaptive one, the codebook for this channel */
    size_t n;                 /**< codewords: some thousands, if memory allows */
    size_t n_rx;
    const spm_complex* const* y; /**< [n_rx] streams of n * tau samples */
    const spm_complex* h;        /**< [n][n_rx][n_tx] */
    double noise_var;
    int32_t* indices; /**< receives [n]; NULL under fec */
    float* llrs; /**< under fec, receives [n][label bits] of ln P(1) / P(0); else NULL */
} spm_detector_call;

/** Returns false to stop the work that called it. */
typedef bool (*spm_detector_function)(const spm_detector_call* call, void* context);

/**
 * Whether a scheme can take such a detector. A trellis, a differential scheme, and fec on
 * labels of uneven length cannot.
 *
 * @param scheme any scheme
 */
SPM_API spm_status spm_check_own_detector(const spm_scheme* scheme, spm_error* error);

/** Gives ln P(1) / P(0) for each label bit, in a scheme whose labels have one length. */
typedef struct spm_soft_detector spm_soft_detector;

/**
 * The LLRs are 0 until H is set.
 *
 * @param scheme whose labels have one length
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param exact false for the max-log approximation
 * @param scramble as given to the mapper; symbols are counted from the first run
 */
SPM_API spm_soft_detector* spm_soft_detector_create(const spm_scheme* scheme, size_t n_rx,
                                                    bool exact, bool scramble,
                                                    spm_error* error);
SPM_API void spm_soft_detector_destroy(spm_soft_detector* detector);

/**
 * The same with a choice of detector.
 *
 * @param scheme whose labels have one length
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param exact whether the method sums over its candidates, or takes the best
 * @param scramble as given to the mapper
 * @param method see above
 */
SPM_API spm_soft_detector*
spm_soft_detector_create_with_method(const spm_scheme* scheme, size_t n_rx, bool exact,
                                     bool scramble, const char* method, spm_error* error);

/**
 * Goes on at another place in the stream. A differential scheme then expects a reference.
 *
 * @param position the codewords before the next, for descrambling
 */
SPM_API void spm_soft_detector_seek(spm_soft_detector* detector, uint64_t position);

/**
 * Sets the channel state.
 *
 * @param h [n_rx][n_tx], finite; copied
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 */
SPM_API spm_status spm_soft_detector_set_channel(spm_soft_detector* detector,
                                                 const spm_complex* h, double noise_var,
                                                 spm_error* error);

/**
 * The LLRs are always finite, and 0 for a codeword with a sample that is not.
 *
 * @param y [n_rx] streams
 * @param first the sample of each stream at which to begin
 * @param n codewords, of tau samples each
 * @param llrs receives [n][label bits]
 */
SPM_API void spm_soft_detector_run(spm_soft_detector* detector,
                                   const spm_complex* const* y, size_t first, size_t n,
                                   float* llrs);

/**
 * The same with a priori LLRs, such as a decoder's extrinsic ones. The result is
 * extrinsic too: each bit's posterior less its own prior.
 *
 * @param y [n_rx] streams
 * @param first the sample of each stream at which to begin
 * @param n codewords, of tau samples each
 * @param llrs receives [n][label bits]; may be `priors`
 * @param priors [n][label bits], or NULL. Each counts as at most 1000 either way, or 30
 *        with another method or without a table, and NaN as 0
 */
SPM_API void spm_soft_detector_run_with_priors(spm_soft_detector* detector,
                                               const spm_complex* const* y, size_t first,
                                               size_t n, float* llrs,
                                               const float* priors);

/**
 * The same for codewords with a channel each. Set the channel state anew afterwards.
 *
 * @param y [n_rx] streams
 * @param h [n][n_rx][n_tx]
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param n codewords, of tau samples each
 * @param llrs receives [n][label bits]
 * @param priors in that layout, or NULL
 */
SPM_API spm_status spm_soft_detector_run_each(spm_soft_detector* detector,
                                              const spm_complex* const* y,
                                              const spm_complex* h, double noise_var,
                                              size_t n, float* llrs, const float* priors,
                                              spm_error* error);

/**
 * The same for a differential scheme, as spm_detector_run_differential() takes its
 * blocks. The block before is as noisy as the block itself, so the metrics are divided by
 * 2 noise_var. Returns the number of codewords.
 *
 * @param y [n_rx] streams
 * @param first the sample of each stream at which to begin
 * @param n blocks
 * @param noise_var at each receive antenna, 0 to SPM_MAX_NOISE_VAR
 * @param llrs receives [codewords][label bits]
 * @param priors in that layout, or NULL
 */
SPM_API size_t spm_soft_detector_run_differential(spm_soft_detector* detector,
                                                  const spm_complex* const* y,
                                                  size_t first, size_t n,
                                                  double noise_var, float* llrs,
                                                  const float* priors);
