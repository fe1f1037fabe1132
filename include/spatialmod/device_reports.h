// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Matches a transmitting radio's reports with the timed bursts that went to it. Times are
 * in seconds on the device's clock.
 *
 * A device reports lateness for each packet of each channel, with the time at which it
 * noticed. Every burst that should have begun by then, and was not acknowledged, is late.
 */
#pragma once

#include <spatialmod/base.h>

typedef struct spm_device_reports spm_device_reports;

/** No burst is expected at first. */
SPM_API spm_device_reports* spm_device_reports_create(spm_error* error);
SPM_API void spm_device_reports_destroy(spm_device_reports* reports);

/**
 * Notes a burst that has gone to the device. It remembers the last 65,536.
 *
 * @param start the burst's time
 * @param end that of its last sample, or `start` if that is not known
 */
SPM_API void spm_device_reports_expect(spm_device_reports* reports, long double start,
                                       long double end);

/** Forgets the expected bursts, for when the device's clock has been set back. */
SPM_API void spm_device_reports_forget(spm_device_reports* reports);

/** The bursts that are neither acknowledged nor late. */
SPM_API size_t spm_device_reports_pending(const spm_device_reports* reports);

/** What one report of the device says. */
typedef struct {
    size_t channel;
    bool has_time;
    long double time;
    bool acknowledges; /**< the end of a burst */
    bool late;
    bool underflow;
} spm_device_event;

/** What it adds to the counts, in which a fault of all channels at once is one. */
typedef struct {
    size_t late; /**< bursts */
    size_t underflows;
} spm_device_faults;

/**
 * Takes in a report.
 *
 * @param event in the order in which they came
 */
SPM_API spm_device_faults spm_device_reports_take(spm_device_reports* reports,
                                                  const spm_device_event* event);
