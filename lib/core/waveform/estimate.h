// SPDX-License-Identifier: GPL-3.0-or-later
// All that is known of one burst's channel. Stages hand it on as a value.
#pragma once

#include "waveform/response.h"
#include "waveform/sync.h"

typedef struct {
    spm_sync sync;
    int n_branches;
    spm_response responses[SPM_BRANCHES];
    int n_trained; // symbols that it was fitted to
    bool sketched; // its second branch is rough
    // Whether the gains drifted meanwhile, and the corrections that a pass then begins
    // with.
    bool drifted;
    spm_corrections onward;
    // In the whitened rows, where training left noise of variance 1.
    double misadjustments[SPM_BRANCHES]; // the noise that the gains' errors add
    double noise_var;                    // with that
    double row_noise[SPM_MAX_RX];        // the same in each row of the first branch
    double worst_noise;                  // in any block that was tracked; else 0
} spm_estimate;

// For up to `max_tx` antennas.
static inline void spm_estimate_init(spm_estimate* self, const spm_front_end* front,
                                     int max_tx, spm_pool* pool)
{
    for (int b = 0; b < SPM_BRANCHES; b++)
        spm_response_init(&self->responses[b], front->kernels, front->n_rx, max_tx, pool);
}

// No path from n_tx antennas yet, at this timing and carrier.
static inline void spm_estimate_reset(spm_estimate* self, const spm_sync* sync, int n_tx)
{
    self->sync = *sync;
    self->n_branches = 1;
    self->drifted = false;
    for (int b = 0; b < SPM_BRANCHES; b++)
        spm_response_reset(&self->responses[b], n_tx);
}

static inline void spm_estimate_copy(spm_estimate* self, const spm_estimate* other)
{
    spm_response own[SPM_BRANCHES];
    memcpy(own, self->responses, sizeof own);
    *self = *other;
    memcpy(self->responses, own, sizeof own);
    for (int b = 0; b < SPM_BRANCHES; b++)
        spm_response_copy(&self->responses[b], &other->responses[b]);
}

// Whether it has one path and no tone, so that the whitened symbols need no equaliser.
static inline bool spm_estimate_is_flat(const spm_estimate* self)
{
    return self->responses->n_lags == 1 && self->responses->whitener.order == 0;
}
