// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <atomic>
#include <chrono>

namespace gr::spatialmod
{

//! Gives bursts their times on a device's clock, which it follows with the host's.
class burst_schedule
{
public:
    burst_schedule(double sample_rate, double lead_time)
        : d_sample_rate(checked("sample_rate", sample_rate, 0, 1e12)),
          d_lead_time(checked("lead_time", lead_time, 0, 3600))
    {
        set_time(in_seconds(std::chrono::system_clock::now()));
    }

    bool active() const { return d_sample_rate > 0; }

    //! Safe from any thread.
    void set_time(double device_time) { d_offset = device_time - host_time(); }

    //! The device has reported an event at this time, so its clock has got at least so
    //! far.
    void note_event(double device_time)
    {
        d_offset = std::max<double>(d_offset, device_time - host_time());
    }

    //! Follows the last burst closely, unless that would leave the device too little
    //! notice.
    seconds book(size_t samples)
    {
        const seconds now = d_offset + host_time();
        const seconds start = d_free > now + d_lead_time / 2 ? d_free : now + d_lead_time;
        d_free = start + static_cast<double>(samples) / d_sample_rate + guard;
        return start;
    }

    seconds free_from() const { return d_free; }

private:
    //! Between bursts, for the device to end one and start the next.
    static constexpr double guard = 50e-6;

    template <typename Time>
    static double in_seconds(Time time)
    {
        return std::chrono::duration<double>(time.time_since_epoch()).count();
    }

    static double host_time() { return in_seconds(std::chrono::steady_clock::now()); }

    const double d_sample_rate;
    const double d_lead_time;
    std::atomic<double> d_offset = 0;
    seconds d_free = 0;
};

} // namespace gr::spatialmod
