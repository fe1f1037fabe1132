// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Gives bursts their times on a device's clock, which it follows with the host's. Times
 * are in seconds, and long double holds nanoseconds of Unix time.
 */
#pragma once

#include <spatialmod/base.h>

typedef struct spm_burst_schedule spm_burst_schedule;

/**
 * The two clocks start out equal.
 *
 * @param sample_rate in Hz, above 0
 * @param lead_time how far ahead a burst is booked after a pause
 */
SPM_API spm_burst_schedule* spm_burst_schedule_create(double sample_rate,
                                                      double lead_time, spm_error* error);
SPM_API void spm_burst_schedule_destroy(spm_burst_schedule* schedule);

/**
 * Says what the two clocks read at one moment. Returns whether the device's has been set
 * back, by more than reading it can explain. The bursts so far are then forgotten, and
 * their events, which may still be on the way, are ignored.
 *
 * @param device_time the device's clock now
 * @param host_time the host's clock now
 */
SPM_API bool spm_burst_schedule_set_time(spm_burst_schedule* schedule,
                                         long double device_time, double host_time);

/**
 * The device has reported an event, so its clock has got at least this far. From the
 * promptest events the schedule follows a clock that runs up to 100 ppm fast or slow,
 * and carries that rate through a pause.
 *
 * @param device_time the event's timestamp
 * @param host_time the host's clock now
 */
SPM_API void spm_burst_schedule_note_event(spm_burst_schedule* schedule,
                                           long double device_time, double host_time);

/**
 * Returns the device's time for a burst: close after the last, unless that would leave
 * less than half the lead time.
 *
 * @param samples the burst's length
 * @param host_time the host's clock now
 * @param free_from receives the earliest time for the next burst
 */
SPM_API long double spm_burst_schedule_book(spm_burst_schedule* schedule, size_t samples,
                                            double host_time, long double* free_from);
