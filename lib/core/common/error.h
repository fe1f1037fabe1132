// SPDX-License-Identifier: GPL-3.0-or-later
// Reporting failures, and the argument checks that several objects share.
#pragma once

#include <spatialmod/base.h>

// Records the message and returns SPM_INVALID.
__attribute__((format(printf, 2, 3))) spm_status spm_invalid(spm_error* error,
                                                             const char* format, ...);

// Records any other status with its standard message, and returns it.
spm_status spm_fail(spm_error* error, spm_status status);

// Each check returns whether the value is good, and records why if it is not.
bool spm_check_range(const char* name, uint64_t value, uint64_t min, uint64_t max,
                     spm_error* error);
bool spm_check_between(const char* name, double value, double min, double max,
                       spm_error* error);
bool spm_check_finite(const char* name, const spm_complex* values, size_t n,
                      spm_error* error);
bool spm_check_noise_var(double noise_var, spm_error* error);
