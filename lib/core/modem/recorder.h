// SPDX-License-Identifier: GPL-3.0-or-later
// Collects what a pass observes of a payload, for a caller with a detector of their own.
#pragma once

#include "demodulate/demodulator.h"

typedef struct {
    spm_observed observed;
    spm_rows y;
    spm_complex* h;
    spm_rows samples;
    spm_taps taps;
    spm_complex* scrambler;
    const spm_complex* y_rows[SPM_MAX_RX];
    const spm_complex* sample_rows[SPM_BRANCHES * SPM_MAX_RX];
} spm_recorder;

// For payloads of up to `longest` channel uses, in codewords of tau.
void spm_recorder_init(spm_recorder* self, const spm_front_end* front, int n_tx, int tau,
                       int longest, spm_pool* pool);

// Forgets the last pass. The next starts from this estimate, and writes to self->samples.
void spm_recorder_begin(spm_recorder* self, const spm_estimate* trained);

void spm_recorder_add(spm_recorder* self, const spm_observations* run, size_t tau);

// Completes self->observed after the pass, but for the burst's place.
void spm_recorder_end(spm_recorder* self, const spm_air_format* format,
                      const spm_pass* pass);
