// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/transmit_chain.h"

void spm_transmit_chain_init(spm_transmit_chain* self, size_t n_tx,
                             const spm_radio_channel_config* config, spm_pool* pool)
{
    *self = (spm_transmit_chain){
        n_tx,
        spm_pool_take(pool, n_tx, sizeof *self->carriers),
        2 * M_PI * config->settling_offset,
        config->settling_time > 0 ? exp(-1 / config->settling_time) : 0,
        .silence = SPM_BURST_GAP,
        .saturation = (float)config->saturation};
    for (size_t t = 0; self->carriers && t < n_tx; t++)
        self->carriers[t] =
            spm_oscillator_at(spm_antenna_value(config->tx_carrier_offset, t));
}

static void settle(spm_transmit_chain* self, spm_delay_line* line, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        bool silent = true;
        for (size_t t = 0; t < self->n_tx; t++)
            silent &= spm_delay_line_tail(line, t)[i] == 0;
        if (!silent && self->silence >= SPM_BURST_GAP)
            self->offset = self->settling_offset;
        self->silence = silent ? self->silence + 1 : 0;
        const spm_complex phasor = silent ? 1 : spm_phasor(self->phase);
        for (size_t t = 0; t < self->n_tx; t++)
            spm_delay_line_tail(line, t)[i] *= phasor;
        self->phase = remainder(self->phase + self->offset, 2 * M_PI);
        // It ends before it is subnormal, which is slow.
        self->offset = fabs(self->offset) > 1e-30 ? self->offset * self->decay : 0;
    }
}

// Rapp's model of a solid-state amplifier, with the smoothness 2.
static void compress(float saturation, size_t n, spm_complex* samples)
{
    for (size_t i = 0; i < n; i++) {
        const double drive = spm_norm(samples[i]) / spm_norm(saturation);
        samples[i] *= (float)(1 / sqrt(sqrt(1 + drive * drive)));
    }
}

void spm_transmit_chain_run(spm_transmit_chain* self, spm_delay_line* line, size_t n)
{
    if (self->settling_offset != 0)
        settle(self, line, n);
    for (size_t t = 0; t < self->n_tx; t++) {
        spm_shift(&self->carriers[t], n, spm_delay_line_tail(line, t));
        if (self->saturation > 0)
            compress(self->saturation, n, spm_delay_line_tail(line, t));
    }
}
