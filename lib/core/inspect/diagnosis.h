// SPDX-License-Identifier: GPL-3.0-or-later
// Names the likeliest cause of a burst's failure, from what was measured of it.
//
// Faults that also lower the measured SNR are looked for first. A low SNR is what is
// left.
#pragma once

#include "inspect/faults.h"

typedef struct {
    const spm_scheme* scheme;
    double d_min; // squared, or near it
    spm_fault_finder finder;
    int32_t antennas[SPM_MAX_TX];
} spm_diagnostician;

void spm_diagnostician_init(spm_diagnostician* self, const spm_scheme* scheme, int n_rx,
                            spm_pool* pool);

// `burst` has the link's figures. `payload_noise` is the most in any block of the
// payload, against that in training, or 0 if the header failed.
spm_diagnosis spm_diagnose(spm_diagnostician* self, const spm_evidence* evidence,
                           const spm_burst* burst, double payload_noise);
