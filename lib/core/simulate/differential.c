// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/differential.h"

#include "channel/channel.h"
#include "common/numbers.h"
#include "modulate/differential.h"

static void send_frame(spm_ideal_channel* self, const int32_t* sent, size_t n_blocks)
{
    const size_t tau = self->scheme->info.tau;
    spm_differential_state state = {0};
    for (size_t copy = 0; copy < self->n_copies; copy++)
        spm_channel_fade(self->channels[copy]);
    for (size_t first = 0, n = 0; first < n_blocks; first += n) {
        if (spm_ideal_channel_cancelled(self))
            return;
        n = spm_min(SPM_MAX_RUN / tau - 1, n_blocks - first);
        const size_t n_uses = (n + !state.started) * tau;
        spm_modulate_differential(self->scheme, &state, sent + first, n, self->x, NULL);
        for (size_t copy = 0; copy < self->n_copies; copy++) {
            const spm_observations run = {n_uses, (copy + 1) * self->n_rx, NULL,
                                          self->simulation->noise_var,
                                          (const spm_complex* const*)self->y};
            spm_channel_apply(self->channels[copy], (const spm_complex* const*)self->x,
                              self->y + copy * self->n_rx, 0, n_uses);
            spm_decoder_add(self->decoders[copy], &run);
        }
    }
    for (size_t copy = 0; copy < self->n_copies; copy++)
        spm_decoder_end_frame(self->decoders[copy]);
}

// Lane j gets blocks j and j + 1 of `columns`, as one codeword of 2 tau channel uses.
static void fill_pairs(spm_ideal_channel* self, const int32_t* columns)
{
    const spm_scheme* air = self->scheme->columns;
    const size_t n_tx = air->info.n_tx;
    const size_t tau = self->scheme->info.tau;
    memset(self->x_batch, 0, n_tx * 2 * tau * SPM_BATCH * sizeof(spm_complex));
    for (size_t j = 0; j < SPM_BATCH; j++) {
        for (size_t slot = 0; slot < 2 * tau; slot++) {
            const size_t k = (size_t)columns[j * tau + slot];
            const size_t t = air->antennas[k];
            float* entry = self->x_batch + 2 * (t * 2 * tau + slot) * SPM_BATCH + j;
            entry[0] = crealf(air->codewords[k * n_tx + t]);
            entry[SPM_BATCH] = cimagf(air->codewords[k * n_tx + t]);
        }
    }
}

// The received pairs become the detector's rows from first_row: the earlier block as H.
static void hand_over(const spm_ideal_channel* self, const spm_batch* batch,
                      size_t first_row)
{
    const size_t tau = self->scheme->info.tau;
    const size_t entry = (size_t)2 * SPM_BATCH;
    for (size_t slot = 0; slot < tau; slot++) {
        for (size_t r = 0; r < self->n_rx; r++) {
            const float* earlier = self->y_batch + (slot * self->n_rx + r) * entry;
            const size_t row = first_row + r;
            memcpy(batch->h + (row * tau + slot) * entry, earlier, entry * sizeof(float));
            memcpy(batch->y + (slot * batch->n_rx + row) * entry,
                   earlier + tau * self->n_rx * entry, entry * sizeof(float));
        }
    }
}

// The last SIMD batch runs on into other symbols, which nothing counts.
static void send_pairs(spm_ideal_channel* self, const int32_t* sent, size_t n_blocks)
{
    const size_t tau = self->scheme->info.tau;
    spm_differential_state state = {0};
    int32_t columns[(SPM_BATCH + 1) * SPM_MAX_TAU];
    spm_differential_encode(self->scheme, &state, sent, 0, columns);
    for (size_t first = 0; first < n_blocks && !spm_ideal_channel_cancelled(self);
         first += SPM_BATCH) {
        memcpy(columns, state.columns, tau * sizeof *columns);
        spm_differential_encode(self->scheme, &state, sent + first, SPM_BATCH,
                                columns + tau);
        fill_pairs(self, columns);
        for (size_t copy = 0; copy < self->n_copies; copy++) {
            spm_channel_apply_batch(self->channels[copy], 2 * tau, self->x_batch,
                                    self->h_batch, self->y_batch);
            for (size_t hearer = copy; hearer < self->n_copies; hearer++)
                hand_over(self, spm_decoder_batch(self->decoders[hearer]),
                          copy * self->n_rx);
            spm_decoder_add_batch(self->decoders[copy],
                                  SPM_DIFFERENTIAL_NOISE * self->simulation->noise_var);
        }
    }
}

void spm_send_differentially(spm_ideal_channel* self, const int32_t* sent,
                             const spm_frame* frames)
{
    if (self->simulation->coherence == SPM_PER_SYMBOL) {
        send_pairs(self, sent, frames[self->plan.n_frames - 1].end);
        return;
    }
    for (const spm_frame* frame = frames;
         frame < frames + self->plan.n_frames && !spm_ideal_channel_cancelled(self);
         frame++)
        send_frame(self, sent + frame->first, frame->end - frame->first);
}
