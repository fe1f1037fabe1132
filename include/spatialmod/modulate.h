// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Codeword indices to one stream of samples per antenna.
 */
#pragma once

#include <spatialmod/scheme.h>

/**
 * Writes n * tau samples to each of x[0] .. x[n_tx - 1].
 *
 * SPM_IDLE gives silence. So does an index that names no codeword, and the call then
 * reports the first such index, having written everything.
 *
 * @param scheme any scheme
 * @param indices [n] codeword indices
 * @param n codewords
 * @param x [n_tx] streams to write
 */
SPM_API spm_status spm_modulate(const spm_scheme* scheme, const int32_t* indices,
                                size_t n, spm_complex* const* x, spm_error* error);

/**
 * The way back: the index of the codeword nearest to each, whatever the priors.
 *
 * @param scheme any scheme
 * @param x [n_tx] streams of n * tau finite samples
 * @param n codewords
 * @param indices receives [n]
 */
SPM_API spm_status spm_nearest_codewords(const spm_scheme* scheme,
                                         const spm_complex* const* x, size_t n,
                                         int32_t* indices, spm_error* error);

/** The block that a differential scheme sent last. Zero it to begin a stream. */
typedef struct {
    bool started;
    int32_t columns[SPM_MAX_TAU];
} spm_differential_state;

/**
 * For a differential scheme, whose codewords X spm_modulate() would write as they are:
 * writes the blocks S_t = S_(t-1) X_t. A stream begins with the reference S_0 = I, so its
 * first call writes (n + 1) * tau samples.
 *
 * There is no idle symbol. A bad index gives silence, and is reported as above.
 *
 * @param scheme a differential scheme
 * @param state carried from one call to the next
 * @param indices [n] codeword indices
 * @param n codewords
 * @param x [n_tx] streams to write
 */
SPM_API spm_status spm_modulate_differential(const spm_scheme* scheme,
                                             spm_differential_state* state,
                                             const int32_t* indices, size_t n,
                                             spm_complex* const* x, spm_error* error);
