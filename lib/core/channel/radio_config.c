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

static bool check_background(const spm_background* background, size_t n_rx,
                             spm_error* error)
{
    if (!background->samples)
        return true;
    if (background->n_rows != 1 && background->n_rows != n_rx) {
        spm_invalid(error, "background has %zu rows: give one, or n_rx=%zu",
                    background->n_rows, n_rx);
        return false;
    }
    return spm_check_range("the length of background", background->length, 1,
                           SPM_MAX_BACKGROUND / background->n_rows, error) &&
           spm_check_finite("background", background->samples,
                            background->n_rows * background->length, error);
}

static bool has_any(spm_per_antenna list)
{
    bool any = false;
    for (size_t i = 0; list.values && i < list.count; i++)
        any |= list.values[i] != 0;
    return any;
}

// A fault that would do nothing without another setting is refused.
static bool check_companions(const spm_radio_channel_config* config, spm_error* error)
{
    const bool recorded = config->background.samples != NULL;
    const bool narrow = config->interferer_bandwidth > 0;
    const bool steps = has_any(config->gain_step) || has_any(config->phase_step);
    const struct {
        bool broken;
        const char* rule;
    } rules[] = {
        {narrow && (recorded || config->interferer_power == 0),
         "interferer_bandwidth is for noise from one direction: give interferer_power, "
         "and no background"},
        {config->interferer_frequency != 0 && !narrow && !recorded,
         "interferer_frequency needs interferer_bandwidth or background: white noise has "
         "none"},
        {config->keying > 0 && !recorded &&
             config->interferer_power + config->tone_power == 0,
         "keying needs something to key: give tone_power, interferer_power or "
         "background"},
        {config->settling_offset != 0 && config->settling_time == 0,
         "settling_offset needs settling_time, the time constant"},
        {steps && config->step_interval == 0,
         "gain_step and phase_step need step_interval, the mean time between steps"},
        {config->adc_bits != floor(config->adc_bits), "adc_bits must be a whole number"},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        if (rules[i].broken) {
            spm_invalid(error, "%s", rules[i].rule);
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
        {"noise_colour", config->noise_colour, -60, 60},
        {"interferer_bandwidth", config->interferer_bandwidth, 0, 0.9},
        {"interferer_frequency", config->interferer_frequency, -0.5, 0.5},
        {"keying", config->keying, config->keying != 0, 1e12},
        {"settling_offset", config->settling_offset, -0.5, 0.5},
        {"settling_time", config->settling_time, 0, 1e12},
        {"step_interval", config->step_interval, config->step_interval != 0, 1e12},
        {"saturation", config->saturation, 0, 1e30},
        {"adc_bits", config->adc_bits, 0, 24},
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
           check_list("tx_carrier_offset", config->tx_carrier_offset, "n_tx", n_tx, -0.5,
                      0.5, error) &&
           check_list("rx_carrier_offset", config->rx_carrier_offset, "n_rx", n_rx, -0.5,
                      0.5, error) &&
           check_list("gain_step", config->gain_step, "n_rx", n_rx, -INFINITY, MAX_DB,
                      error) &&
           check_list("phase_step", config->phase_step, "n_rx", n_rx, -360, 360, error) &&
           check_background(&config->background, n_rx, error) &&
           check_companions(config, error) &&
           spm_check_finite("dc_offset", &config->dc_offset, 1, error) &&
           spm_check_noise_var(config->noise_var, error) &&
           check_echoes(fading, config->sample_rate, error);
}
