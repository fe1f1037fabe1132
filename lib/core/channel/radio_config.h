// SPDX-License-Identifier: GPL-3.0-or-later
// The radio channel's configuration, as its stages read it.
#pragma once

#include <spatialmod/radio_channel.h>

#include "common/numbers.h"
#include "random/rng.h"

// The seed's streams. Those of the fading and the noise are an spm_channel's.
enum {
    SPM_FADING_STREAM,
    SPM_NOISE_STREAMS, // one for each receive antenna
    SPM_INTERFERER_STREAM = SPM_NOISE_STREAMS + SPM_MAX_RX,
    SPM_TONE_STREAM,
    SPM_PHASE_NOISE_STREAM,
    SPM_DOPPLER_STREAM,
    SPM_INTERFERER_KEY_STREAM,
    SPM_TONE_KEY_STREAM,
    SPM_STEP_STREAM,
};

// Returns whether every value is good, and records why if one is not.
bool spm_radio_config_check(const spm_fading* fading,
                            const spm_radio_channel_config* config, spm_error* error);

static inline double spm_antenna_value(spm_per_antenna list, size_t antenna)
{
    return list.values ? list.values[list.count > 1 ? antenna : 0] : 0;
}

static inline spm_complex spm_random_phasor(spm_rng* rng)
{
    return spm_phasor(2 * M_PI * spm_rng_word(rng) * 0x1p-32);
}
