// SPDX-License-Identifier: GPL-3.0-or-later
// A quantised channel as the bytes that a receiver sends back. docs/air-format.md has the
// layout.
#pragma once

#include <spatialmod/adapt.h>

enum { SPM_FEEDBACK_HEADER = 5, SPM_MAX_FEEDBACK_BITS = 16 };

static inline size_t spm_feedback_room(size_t n_gains)
{
    return SPM_FEEDBACK_HEADER + 2 * n_gains * SPM_MAX_FEEDBACK_BITS / 8;
}

// h must be finite. Returns the length.
size_t spm_feedback_write(const spm_scheme* scheme, uint16_t fingerprint,
                          const spm_complex* h, size_t n_rx, uint8_t* feedback);

// The codebook that feedback for a scheme of this fingerprint stands for.
spm_scheme* spm_feedback_read(const spm_scheme* scheme, uint16_t fingerprint,
                              const uint8_t* feedback, size_t length, spm_error* error);
