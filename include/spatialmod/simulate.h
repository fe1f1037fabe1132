// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Monte Carlo error rates, with the channel and the frame boundaries known.
 *
 * One seed gives the same counts on any number of threads.
 */
#pragma once

#include <spatialmod/channel.h>
#include <spatialmod/scheme.h>

enum { SPM_MAX_JOBS = 1024 };

/** How long a channel matrix holds. */
typedef enum { SPM_PER_SYMBOL, SPM_PER_FRAME } spm_coherence;

typedef struct {
    uint64_t symbols;       /**< codewords sent, without idle symbols and tails */
    uint64_t symbol_errors; /**< 0 under a trellis, which decides on no single symbol */
    uint64_t bits;          /**< frames * frame_bits */
    uint64_t bit_errors;
    uint64_t frames;
    uint64_t frame_errors;
    uint64_t label_bits; /**< bits that the symbols carried, borrowed ones included */
    double energy;       /**< the sum of |x|^2 over the symbols */
} spm_counts;

/** One point of a curve. It ends with the frame that reaches either limit. */
typedef struct {
    const spm_scheme* scheme;
    const spm_fading* fading;
    spm_coherence coherence;
    double noise_var;
    size_t frame_bits;
    uint64_t min_errors; /**< frame errors */
    uint64_t max_symbols;
    uint64_t seed;
    size_t jobs; /**< threads */
    /** Called on the caller's thread now and then; false cancels. May be NULL. */
    bool (*progress)(const spm_counts* so_far, void* context);
    void* context;
} spm_simulation;

/** If it is cancelled, *counts holds the work that was finished. */
SPM_API spm_status spm_simulate(const spm_simulation* simulation, spm_counts* counts,
                                spm_error* error);
