// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core.h"
#include "product.h"
#include "timekeeper.h"

#include <spatialmod/radio_channel.h>
#include <uhd/types/device_addr.hpp>

namespace gr::spatialmod::usrp
{

//! What the receivers add to the radio channel.
struct receive_chains {
    struct antenna {
        double gain_db = 0;
        double delay = 0;    //!< samples
        bool in_band = true; //!< or else it gives only its noise
        bool operator==(const antenna& other) const
        {
            return gain_db == other.gain_db && delay == other.delay &&
                   in_band == other.in_band;
        }
    };

    std::vector<antenna> antennas;
    double converter_noise = 0; //!< per sample, after the gain

    bool operator==(const receive_chains& other) const
    {
        return antennas == other.antennas;
    }
};

//! The device arguments; docs/virtual-usrp.md describes them.
class settings
{
public:
    explicit settings(const uhd::device_addr_t& arguments);

    //! The radio channel that they describe at a sample rate. It must not outlive them.
    owned<spm_radio_channel> make_channel(double rate,
                                          const receive_chains& chains) const;

    product kind; //!< with what the arguments change of it
    size_t n_tx;
    size_t n_rx;
    uint64_t fade_every;     // bursts
    uint64_t late_every;     // bursts
    uint64_t overflow_every; // samples
    double max_lag;          // seconds

    // Only a personality has arguments for these.
    double master_clock_rate = 0; // unless it is given
    std::string reference;        // the source of 10 MHz and PPS that is connected
    std::string clock_source;     // when the device is opened
    std::string time_source;
    std::string air;
    std::string tx_air;
    double leakage = 0; // dB
    double ppm = 0;
    air_clock clock;
    double grace = HUGE_VAL;  // seconds
    uint64_t drop_every = 0;  // packets
    uint64_t stall_after = 0; // samples

private:
    double checking_rate() const;
    owned<spm_radio_channel> make_channel(double rate) const;

    std::shared_ptr<const spm_fading> d_fading;
    spm_radio_channel_config d_config{}; // in Hz and seconds, and without the lists
    std::vector<double> d_delay;
    std::vector<double> d_rx_gain;
    std::vector<double> d_rx_noise;
    std::vector<double> d_rx_delay;
    std::vector<double> d_tx_carrier_offset;
    std::vector<double> d_rx_carrier_offset;
    std::vector<double> d_gain_step;
    std::vector<double> d_phase_step;
    std::shared_ptr<const std::vector<spm_complex>> d_background;
};

} // namespace gr::spatialmod::usrp
