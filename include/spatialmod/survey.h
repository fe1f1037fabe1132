// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * What a receiver's input holds when no burst is found in it. A survey keeps the loudest
 * stretch of the streams, and estimates a signal's carrier and symbol rate blindly.
 */
#pragma once

#include <spatialmod/base.h>

enum { SPM_SURVEY_RATES = 3 };

/** Frequencies are in cycles per sample, and powers are per sample. */
typedef struct {
    size_t n;                    /**< samples in the stretch */
    const spm_complex* const* y; /**< [n_rx] streams of them, until the next push */
    double level[SPM_MAX_RX];    /**< without DC */
    double clipped[SPM_MAX_RX];  /**< the share of I and Q values at full scale */
    double tone;                 /**< the share of the power in the strongest line */
    double tone_frequency;
    double signal;    /**< the share in a band that stands out from the noise; or 0 */
    double centre;    /**< of that band */
    double bandwidth; /**< that holds 90% of the signal */
    /** Lines in the spectrum of |y|^2 that suit the bandwidth, the clearest first. Those
     * that are not found are 0. */
    double symbol_rates[SPM_SURVEY_RATES];
    /** The power of its loud parts over that of its quiet ones, if a steady input would
     * not have such parts; else 0. */
    double bursts;
    /** It is as a receiver's own noise may be: steady, Gaussian, another on each antenna,
     * and with a spectrum that has at most a hump at DC. */
    bool like_noise;
} spm_findings;

typedef struct spm_survey spm_survey;

/**
 * This and the next use FFTW's planner, so no two threads may be in them at once.
 *
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 */
SPM_API spm_survey* spm_survey_create(size_t n_rx, spm_error* error);
SPM_API void spm_survey_destroy(spm_survey* survey);

/**
 * A sample that is not finite is read as 0.
 *
 * @param y [n_rx] streams
 * @param n samples in each
 */
SPM_API void spm_survey_push(spm_survey* survey, const spm_complex* const* y, size_t n);

/** Analyses the loudest stretch so far. */
SPM_API spm_findings spm_survey_analyse(spm_survey* survey);

/** Forgets all samples so far. */
SPM_API void spm_survey_restart(spm_survey* survey);

typedef struct {
    /** "no_signal", "clipping", "interference", "low_snr" or "other_signal" */
    const char* cause;
    char message[768]; /**< in words, with its size and the remedy */
} spm_explanation;

/**
 * Says why no burst is found in what a survey has seen.
 *
 * @param findings from spm_survey_analyse()
 * @param n_rx as given to the survey
 * @param samples_per_symbol that the receiver expects
 * @param sample_rate in Hz; 0 gives frequencies in cycles per sample
 */
SPM_API spm_explanation spm_survey_explain(const spm_findings* findings, size_t n_rx,
                                           size_t samples_per_symbol, double sample_rate);
