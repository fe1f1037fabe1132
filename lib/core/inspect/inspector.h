// SPDX-License-Identifier: GPL-3.0-or-later
// The inspect stage: what a burst's samples and estimates say of the link, and of why the
// burst failed. It changes none of them, and no report depends on an earlier one.
#pragma once

#include "acquire/capture.h"
#include "inspect/diagnosis.h"
#include "inspect/link_quality.h"

typedef struct {
    spm_outcome outcome;
    const spm_capture* capture;
    spm_layout
        layout; // of what was read: for a preamble alone, with a slot as an antenna
    spm_rows x; // the known symbols, scrambled
    const spm_estimate* trained; // on those
    const spm_estimate* tracked; // to the burst's end; or NULL if no payload was read
    // The symbols' covariance, as spm_link_quality_measure() takes it.
    const spm_complex* covariance;
    bool sure;            // the decisions that were tracked are known to be right
    double payload_noise; // as spm_diagnose() takes it
    int n_read;           // symbols that the samples are known to hold
    int cut_at;           // the symbol at which the signal broke off, or 0
    bool in_depth;        // with an echo profile, and the cause of a failure
} spm_findings;

// It holds the arrays of the last report.
typedef struct {
    spm_link_quality quality;
    spm_diagnostician diagnostician;
    double levels[SPM_MAX_RX];
    float echo_profile[SPM_PROFILE_LENGTH];
} spm_inspector;

void spm_inspector_init(spm_inspector* self, const spm_front_end* front,
                        const spm_scheme* scheme, spm_pool* pool);

// Returns the report, but for what the payload holds. Every figure in it is finite.
spm_burst spm_inspect(spm_inspector* self, const spm_samples* samples,
                      const spm_findings* findings);
