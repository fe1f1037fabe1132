// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/error.h"

#include <complex.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

spm_status spm_invalid(spm_error* error, const char* format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error->status = SPM_INVALID;
    }
    return SPM_INVALID;
}

spm_status spm_fail(spm_error* error, spm_status status)
{
    if (error) {
        snprintf(error->message, sizeof error->message, "%s",
                 status == SPM_NO_MEMORY ? "out of memory" : "cancelled");
        error->status = status;
    }
    return status;
}

bool spm_check_range(const char* name, uint64_t value, uint64_t min, uint64_t max,
                     spm_error* error)
{
    if (value >= min && value <= max)
        return true;
    // Shown as signed, since a huge value is a caller's negative one.
    spm_invalid(error, "%s=%" PRId64 " is out of range: use %" PRIu64 " to %" PRIu64,
                name, (int64_t)value, min, max);
    return false;
}

bool spm_check_between(const char* name, double value, double min, double max,
                       spm_error* error)
{
    if (value >= min && value <= max)
        return true;
    spm_invalid(error, "%s=%.10g is out of range: use %.10g to %.10g", name, value, min,
                max);
    return false;
}

bool spm_check_finite(const char* name, const spm_complex* values, size_t n,
                      spm_error* error)
{
    // Without a branch, the usual case is vector code.
    int all_finite = 1;
    for (size_t i = 0; i < 2 * n; i++)
        all_finite &= fabsf(((const float*)values)[i]) < INFINITY;
    for (size_t i = 0; !all_finite && i < n; i++) {
        if (!isfinite(crealf(values[i])) || !isfinite(cimagf(values[i]))) {
            spm_invalid(error, "entry %zu of %s is %g%+gj: every entry must be finite", i,
                        name, crealf(values[i]), cimagf(values[i]));
            return false;
        }
    }
    return true;
}

bool spm_check_noise_var(double noise_var, spm_error* error)
{
    if (noise_var >= 0 && noise_var <= SPM_MAX_NOISE_VAR)
        return true;
    spm_invalid(error, "noise_var=%g is out of range: use 0 to %g", noise_var,
                SPM_MAX_NOISE_VAR);
    return false;
}
