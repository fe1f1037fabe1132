// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/radio_config.h"

#include "channel/fading.h"
#include "common/error.h"

static const double MAX_DB = 100;

static bool check_list(const char* name, spm_per_antenna list, const char* size_name,
                       size_t size, double least, double most, spm_error* error)
{
    if (!list.values)
        return true;
    for (size_t i = 0; i < list.count; i++) {
        if (!spm_check_between(name, list.values[i], least, most, error))
            return false;
    }
    if (list.count == 1 || list.count == size)
        return true;
    spm_invalid(error, "%s has %zu values: give one, or %s=%zu", name, list.count,
                size_name, size);
    return false;
}

static bool check_echoes(const spm_fading* fading, double sample_rate, spm_error* error)
{
    if (!spm_fading_is_flat(fading) && sample_rate == 0) {
        spm_invalid(error, "multipath has its delays in seconds, so it needs "
                           "sample_rate: give the samples per second");
        return false;
    }
    const spm_path_list* paths = spm_fading_paths(fading);
    for (size_t p = 0; p < paths->n_paths; p++) {
        if (paths->delays[p] * sample_rate > SPM_MAX_DELAY) {
            spm_invalid(error,
                        "an echo of %g s is %.0f samples late at sample_rate=%g: the "
                        "limit is %d",
                        paths->delays[p], paths->delays[p] * sample_rate, sample_rate,
                        SPM_MAX_DELAY);
            return false;
        }
    }
    return true;
}

bool spm_radio_config_check(const spm_fading* fading,
                            const spm_radio_channel_config* config, spm_error* error)
{
    const struct {
        const char* name;
        double value, least, most;
    } reals[] = {
        {"clock_offset", config->clock_offset, -1e4, 1e4},
        {"carrier_offset", config->carrier_offset, -0.5, 0.5},
        {"doppler", config->doppler, 0, 0.1},
        {"phase_noise", config->phase_noise, 0, M_PI},
        {"sample_rate", config->sample_rate, 0, 1e12},
        {"tone_power", config->tone_power, 0, SPM_MAX_NOISE_VAR},
        {"tone_frequency", config->tone_frequency, -0.5, 0.5},
        {"interferer_power", config->interferer_power, 0, SPM_MAX_NOISE_VAR},
        {"iq_gain", config->iq_gain, -20, 20},
        {"iq_phase", config->iq_phase, -90, 90},
        {"clip", config->clip, 0, 1e30},
    };
    for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
        if (!spm_check_between(reals[i].name, reals[i].value, reals[i].least,
                               reals[i].most, error))
            return false;
    }
    const size_t n_tx = spm_fading_n_tx(fading);
    const size_t n_rx = spm_fading_n_rx(fading);
    return check_list("delay", config->delay, "n_tx", n_tx, 0, SPM_MAX_DELAY, error) &&
           check_list("rx_delay", config->rx_delay, "n_rx", n_rx, 0, SPM_MAX_DELAY,
                      error) &&
           check_list("rx_gain", config->rx_gain, "n_rx", n_rx, -INFINITY, MAX_DB,
                      error) &&
           check_list("rx_noise", config->rx_noise, "n_rx", n_rx, -INFINITY, MAX_DB,
                      error) &&
           spm_check_finite("dc_offset", &config->dc_offset, 1, error) &&
           spm_check_noise_var(config->noise_var, error) &&
           check_echoes(fading, config->sample_rate, error);
}
