// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Finds and corrects a carrier or a sample rate that is past the receiver's own reach.
 */
#pragma once

#include <spatialmod/modem.h>
#include <spatialmod/survey.h>

/** {0, 1} is a signal that needs no correction. */
typedef struct {
    double carrier; /**< where the signal lies, in cycles per sample */
    /** Of the samples that there are to those that the receiver expects: 1/32 to 256. */
    double ratio;
} spm_tuning;

typedef struct spm_retuner spm_retuner;

/**
 * Makes a mixer and a resampler. Output m is the input at the time m * ratio, and comes
 * once the input has gone on for 11 more samples of the lower of the two rates. The band
 * is kept up to 3/8 of that rate, and what would fold into it is 70 dB down.
 *
 * @param n_rx streams, 1 to SPM_MAX_RX
 * @param tuning of the input
 */
SPM_API spm_retuner* spm_retuner_create(size_t n_rx, spm_tuning tuning, spm_error* error);
SPM_API void spm_retuner_destroy(spm_retuner* retuner);

/**
 * The samples that the next spm_retuner_push() writes.
 *
 * @param n the samples that it is given
 */
SPM_API size_t spm_retuner_length(const spm_retuner* retuner, size_t n);

/**
 * A sample that is not finite is read as 0.
 *
 * @param y [n_rx] streams
 * @param n samples in each
 * @param out [n_rx] streams, each with room for spm_retuner_length()
 */
SPM_API void spm_retuner_push(spm_retuner* retuner, const spm_complex* const* y, size_t n,
                              spm_complex* const* out);

typedef struct {
    const spm_scheme* scheme;
    spm_waveform waveform;
    size_t n_rx;
    const double* hints; /**< [n_hints] ratios to try first, up to 8 */
    size_t n_hints;
    /** Is asked between trials, and ends the search by returning true. May be NULL. */
    bool (*cancelled)(void* context);
    void* context;
} spm_tuning_search;

/**
 * Searches blindly: decodes a survey's stretch at each carrier and symbol rate that it
 * suggests, and refines them by what the bursts then measure. It can take seconds.
 *
 * @param search the link, and what is known of it
 * @param findings from spm_survey_analyse()
 * @param tuning receives the one that decodes most: {0, 1} unless another does better
 */
SPM_API spm_status spm_find_tuning(const spm_tuning_search* search,
                                   const spm_findings* findings, spm_tuning* tuning,
                                   spm_error* error);
