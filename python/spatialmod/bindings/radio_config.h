// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <spatialmod/radio_channel.h>

namespace gr::spatialmod::python
{

// It points into the dict's arrays, which must be float64 or complex64 in C order.
inline spm_radio_channel_config radio_config(const py::dict& settings)
{
    const auto real = [&](const char* key) { return settings[key].cast<double>(); };
    const auto list = [&](const char* key) {
        const auto values = py::reinterpret_borrow<array<double>>(settings[key]);
        return spm_per_antenna{values.data(), static_cast<size_t>(values.size())};
    };
    spm_radio_channel_config config{};
    config.seed = settings["seed"].cast<int64_t>();
    config.noise_var = real("noise_var");
    config.sample_rate = real("sample_rate");
    config.delay = list("delay");
    config.clock_offset = real("clock_offset");
    config.doppler = real("doppler");
    config.carrier_offset = real("carrier_offset");
    config.phase_noise = real("phase_noise");
    config.rx_gain = list("rx_gain");
    config.rx_noise = list("rx_noise");
    config.rx_delay = list("rx_delay");
    config.tone_power = real("tone_power");
    config.tone_frequency = real("tone_frequency");
    config.interferer_power = real("interferer_power");
    config.iq_gain = real("iq_gain");
    config.iq_phase = real("iq_phase");
    config.dc_offset = settings["dc_offset"].cast<spm_complex>();
    config.clip = real("clip");
    config.noise_colour = real("noise_colour");
    config.interferer_bandwidth = real("interferer_bandwidth");
    config.interferer_frequency = real("interferer_frequency");
    config.keying = real("keying");
    config.settling_offset = real("settling_offset");
    config.settling_time = real("settling_time");
    config.step_interval = real("step_interval");
    config.saturation = real("saturation");
    config.adc_bits = real("adc_bits");
    config.tx_carrier_offset = list("tx_carrier_offset");
    config.rx_carrier_offset = list("rx_carrier_offset");
    config.gain_step = list("gain_step");
    config.phase_step = list("phase_step");
    if (!settings["background"].is_none()) {
        const auto rows =
            py::reinterpret_borrow<array<spm_complex>>(settings["background"]);
        config.background = {rows.data(), static_cast<size_t>(rows.shape(0)),
                             static_cast<size_t>(rows.shape(1))};
    }
    return config;
}

} // namespace gr::spatialmod::python
