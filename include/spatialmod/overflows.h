// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Finds the samples that a receiving radio dropped, and the bursts that they belonged to.
 *
 * A radio stamps the first sample after an overflow with its time, and also the first
 * after a retune. It is an overflow if that time is later than the count of samples says.
 * A time that goes back, or comes with a new rate, only starts the count again.
 */
#pragma once

#include <spatialmod/modem.h>

typedef struct spm_overflows spm_overflows;

/**
 * @param scheme the receiver's, which must outlive the result
 * @param waveform the receiver's
 */
SPM_API spm_overflows* spm_overflows_create(const spm_scheme* scheme,
                                            const spm_waveform* waveform,
                                            spm_error* error);
SPM_API void spm_overflows_destroy(spm_overflows* overflows);

/**
 * Takes in a time stamp. Returns the samples that were lost just before it.
 *
 * @param sample its place in the stream, not before that of the last one
 * @param time in seconds
 * @param rate samples per second, from here on
 */
SPM_API double spm_overflows_stamp(spm_overflows* overflows, uint64_t sample,
                                   long double time, double rate);

/**
 * The samples that were lost within a failed burst, or within its preamble and header if
 * that is bad; 0 for any other outcome. It remembers the last 4,096 overflows. Under
 * shaping, a payload is taken to have its mean length.
 *
 * @param burst in the order of the receiver's reports
 */
SPM_API double spm_overflows_within(spm_overflows* overflows, const spm_burst* burst);
