// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "timekeeper.h"

namespace gr::spatialmod::usrp
{

//! What a streamer needs to know of one channel.
struct channel_state {
    double rate = 1;
    double carrier;       //!< as it is on the air, with the error of the reference
    double gain_db;       //!< above the nominal gain
    double master_clock;  //!< in Hz
    seconds offset;       //!< of its board's time from the air time
    seconds offset_since; //!< in air time
};

//! A motherboard's clocks and tuning, as its product describes them.
class board
{
public:
    //! A front end and its digital up- or down-converter (the DSP).
    struct chain {
        double rate = 1e6; //!< as UHD reports it
        bool rate_set = false;
        double lo = 1e9;
        double shift = 0;
        double gain = 0;
    };

    //! `previous` is the board before it, from which a cable may lead to it.
    board(const settings& given, board* previous);
    virtual ~board() = default;

    double clock() const { return d_clock; }
    //! Returns the master clock that it gets.
    virtual double set_clock(double /*wanted*/) { return d_clock; }
    virtual void set_automatic_clock(bool /*on*/) {}

    uhd::meta_range_t rates() const;
    //! Returns the rate that it gets.
    virtual double set_rate(direction way, size_t index, double wanted);
    virtual void set_lo(direction way, size_t index, double frequency);
    void set_shift(direction way, size_t index, double frequency);

    const std::string& clock_source() const { return d_clock_source; }
    const std::string& time_source() const { return d_time_source; }
    void set_clock_source(const std::string& source);
    void set_time_source(const std::string& source);
    bool reference_locked() const;
    //! Whether a 10 MHz and PPS source of this name is connected.
    bool has_reference(const std::string& source) const;

    //! Its own, or the one that it copies over a MIMO cable.
    timekeeper& time();
    void set_time(seconds now);

    //! A streamer of so many of its channels is made, and lives as long as `streamer`.
    virtual void open_stream(direction /*way*/, size_t /*channels*/,
                             const std::shared_ptr<void>& /*streamer*/)
    {
    }

    channel_state state(direction way, size_t index);

    both_ways<std::vector<chain>> chains;
    //! The chain of each channel, which the subdevice specification chooses.
    both_ways<std::vector<size_t>> mapping;

protected:
    //! The sample rate nearest to `wanted` at this master clock.
    double coerce_rate(double wanted) const;

    double d_clock;

private:
    //! The board whose outputs a source of this name is, if any.
    board* feeder(const std::string& source) const;
    void check_inputs(const std::string& clock, const std::string& time) const;
    void switch_clock(const std::string& source);
    void switch_pps(const std::string& source);
    double ppm() const;

    const settings& d_given;
    const product& d_kind;
    board* const d_previous;
    const size_t d_number;
    const std::vector<int> d_divisors; // of the master clock, the largest first
    timekeeper d_time;
    std::string d_clock_source;
    std::string d_time_source;
};

//! One whose master clock follows the sample rates.
std::unique_ptr<board> make_b200(const settings& given);

} // namespace gr::spatialmod::usrp
