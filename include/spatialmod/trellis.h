// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Trellis codes: a feed-forward rate-k/n encoder whose n output bits pick a codeword.
 *
 * Bits are bytes that hold 0 or 1. Row i of G(D) takes bit i of each group of k, and
 * column 0 is the top bit of the codeword's index. Nothing here is whitened.
 */
#pragma once

#include <spatialmod/scheme.h>

enum { SPM_MAX_STATES = 256, SPM_MAX_TRELLIS_INPUTS = 8, SPM_MAX_DEPTH = 4096 };

/** The arrays belong to the scheme. */
typedef struct {
    const char* code; /**< G(D), such as "[D,1+D^2]" */
    size_t k;         /**< input bits per step */
    size_t n;         /**< output bits per step */
    size_t states;
    size_t tail;            /**< steps of zeros that lead from any state to state 0 */
    const uint16_t* next;   /**< [states][2^k] */
    const uint16_t* output; /**< [states][2^k]: codeword indices */
} spm_trellis_info;

/**
 * A copy of a scheme with 2^n equally likely codewords, under the code G(D).
 *
 * Write it as "[0, 1+D, D; D, 0, 1]", or in octal as "[5, 7]", where the top bit of a
 * row's widest entry stands for D^0. A catastrophic code is refused.
 */
SPM_API spm_scheme* spm_scheme_create_coded(const spm_scheme* scheme, const char* code,
                                            spm_error* error);

/** Fails, with NULL, unless the scheme has a trellis. */
SPM_API const spm_trellis_info* spm_scheme_get_trellis(const spm_scheme* scheme,
                                                       spm_error* error);

/**
 * Encodes steps * k bits, or zeros if bits is NULL, to `steps` indices. Begins in
 * `state`, which is 0 at the start of a frame, and returns the state at the end.
 */
SPM_API size_t spm_trellis_encode(const spm_trellis_info* trellis, size_t state,
                                  const uint8_t* bits, size_t steps, int32_t* indices);

/**
 * A soft-decision Viterbi decoder.
 *
 * It cuts its input into frames, and a long frame or an endless stream into overlapping
 * windows, and decodes up to 32 of these pieces at once. So bits come out late, in order,
 * and their values do not depend on when.
 */
typedef struct spm_viterbi spm_viterbi;

/**
 * A frame of up to `window` steps, tail included, is decoded whole, which is ML. Longer
 * ones are decided with `depth` steps or more on either side of each bit. Either may be 0
 * for a default that suits the code. The window shrinks if it needs over 256 MiB.
 */
SPM_API spm_viterbi* spm_viterbi_create(const spm_scheme* scheme, size_t n_rx,
                                        size_t window, size_t depth, spm_error* error);
SPM_API void spm_viterbi_destroy(spm_viterbi* decoder);

/**
 * Holds for the samples that are pushed from now on, also inside a frame. noise_var
 * weighs them against earlier ones; use 0 throughout if it never changes.
 */
SPM_API spm_status spm_viterbi_set_channel(spm_viterbi* decoder, const spm_complex* h,
                                           double noise_var, spm_error* error);

/** The room, in bits, that is enough for pushing n steps, ending and flushing. */
SPM_API size_t spm_viterbi_room(const spm_viterbi* decoder, size_t n);

/**
 * Takes n codewords from the n_rx streams y, starting at sample `first`. A sample
 * that is not finite is read as 0. Like the next two, returns the bits that it wrote.
 */
SPM_API size_t spm_viterbi_push(spm_viterbi* decoder, const spm_complex* const* y,
                                size_t first, size_t n, uint8_t* bits);

/**
 * Ends a frame; the next starts in state 0. `has_tail` says that its last steps were the
 * zero tail. They give no bits, nor do the `padding` (below k) bits before them.
 */
SPM_API size_t spm_viterbi_end(spm_viterbi* decoder, bool has_tail, size_t padding,
                               uint8_t* bits);

/** Decodes the frames and windows that are complete, without waiting for more. */
SPM_API size_t spm_viterbi_flush(spm_viterbi* decoder, uint8_t* bits);
