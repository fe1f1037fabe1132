// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/api.h>

#include <map>
#include <optional>
#include <string>
#include <utility>

namespace gr::spatialmod
{

//! What burst_transmitter and burst_framer have in common: bursts for a radio.
class SPATIALMOD_API burst_source
{
public:
    virtual ~burst_source() = default;

    //! Says what the device's clock reads now, be that later or earlier than before.
    //! Until then it is taken to show Unix time.
    virtual void set_device_time(double seconds) = 0;

    //! The noise variance per sample that gives this SNR in a channel of unit mean gain.
    virtual double noise_var(double snr_db) const = 0;

    //! Counts since the block was made; docs/modem.md lists them.
    virtual std::map<std::string, double> statistics() const = 0;

    //! Sets the seconds of zeros before and after each burst, in which the radio is on.
    //! Any above 0 need the block's sample rate.
    virtual void set_guards(double lead_in, double tail) = 0;

    //! Those two, if they have been set.
    virtual std::optional<std::pair<double, double>> guards() const = 0;

    //! Rounds each "tx_time" up to a multiple of so many seconds; 0 for no rounding.
    virtual void set_time_step(double seconds) = 0;
};

} // namespace gr::spatialmod
