// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/time_spec.hpp>

#include <chrono>
#include <cmath>
#include <optional>
#include <thread>

namespace gr::spatialmod::usrp
{

//! Wide enough for nanoseconds of Unix time.
using seconds = long double;

//! The host's monotonic clock, which all its processes share.
inline seconds host_time()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<seconds>(now).count();
}

//! The air time of one device: the host's clock, as fast as its own oscillator runs.
struct air_clock {
    double speed = 1;

    seconds now() const { return speed * host_time(); }
};

inline seconds to_seconds(const uhd::time_spec_t& time)
{
    return static_cast<seconds>(time.get_full_secs()) + time.get_frac_secs();
}

inline uhd::time_spec_t to_time_spec(seconds time)
{
    const seconds whole = std::floor(time);
    return {static_cast<int64_t>(whole), static_cast<double>(time - whole)};
}

//! Time passes without a notice, so it looks again every millisecond.
template <typename Ready>
bool poll_until(Ready ready, double timeout)
{
    const seconds deadline = host_time() + timeout;
    while (!ready()) {
        if (host_time() >= deadline)
            return false;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return true;
}

//! A motherboard's time, and the pulse per second (PPS) that can set it.
class timekeeper
{
public:
    explicit timekeeper(air_clock clock) : d_clock(clock) {}

    //! The board's time less the air time.
    seconds offset()
    {
        if (d_armed && d_clock.now() >= d_armed->edge) {
            d_offset = d_armed->time - d_armed->edge;
            d_since = d_armed->edge;
            d_armed.reset();
        }
        return d_offset;
    }

    //! The air time at which the offset last changed.
    seconds offset_since() const { return d_since; }

    seconds now() { return offset() + d_clock.now(); }
    void set(seconds time) { move(time - now()); }

    void move(seconds step)
    {
        d_offset = offset() + step;
        d_since = d_clock.now();
    }

    seconds last_pps()
    {
        const seconds edge = last_edge();
        return pps_phase ? edge + offset() : 0;
    }

    void set_at_last_pps(seconds time) { d_offset = time - last_edge(); }

    void set_at_next_pps(seconds time)
    {
        offset();
        if (pps_phase)
            d_armed = {last_edge() + 1, time};
    }

    //! The fraction of an air second at which pulses come; empty if none do.
    std::optional<double> pps_phase;

private:
    struct setting {
        seconds edge;
        seconds time;
    };

    seconds last_edge() const
    {
        const double phase = pps_phase.value_or(0);
        return std::floor(d_clock.now() - phase) + phase;
    }

    const air_clock d_clock;
    seconds d_offset = -d_clock.now();
    seconds d_since = 0;
    std::optional<setting> d_armed;
};

} // namespace gr::spatialmod::usrp
