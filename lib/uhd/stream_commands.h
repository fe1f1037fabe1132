// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "product.h"
#include "timekeeper.h"

#include <uhd/types/stream_cmd.hpp>

#include <algorithm>
#include <deque>

namespace gr::spatialmod::usrp
{

/*!
 * A receiver's queue of stream commands, and the runs of samples that they make.
 *
 * A start waits at the head of the queue until its time. On a B200 or an N210 a stop
 * waits behind it, and ends the run after one sample (new_rx_control.v,
 * vita_rx_control.v). On an RFNoC radio a stop empties the queue (radio_rx_core.v).
 */
class stream_commands
{
public:
    //! Its times are air times.
    struct run {
        seconds start;
        seconds end = HUGE_VALL;
        bool late = false; //!< and so it has only that report
        //! Once a stop has ended it: the board's time less the air time.
        std::optional<seconds> stopped_offset{};
        bool begun = false; //!< by its reader
    };

    explicit stream_commands(family driver) : d_driver(driver) {}

    //! At the time of the last advance().
    void issue(const uhd::stream_cmd_t& command)
    {
        if (d_driver == family::lenient) { // only the newest command counts
            runs.clear();
            d_idle_from = d_now;
        }
        if (d_driver == family::lenient || (d_driver == family::rfnoc && stops(command)))
            d_queue.clear();
        if (stops(command) || is_endless(command) || command.num_samps > 0)
            d_queue.push_back(command);
    }

    //! Carries commands out up to an air time, until which the board had this offset.
    void advance(seconds until, seconds offset, double rate)
    {
        for (; !d_queue.empty(); d_queue.pop_front()) {
            const uhd::stream_cmd_t& next = d_queue.front();
            const bool streaming = !runs.empty() && runs.back().end == HUGE_VALL;
            if (streaming && stops(next)) {
                runs.back().end = d_idle_from += 1 / seconds{rate};
                runs.back().stopped_offset = offset;
            } else if (!streaming && !stops(next) && !begin(next, until, offset, rate)) {
                break;
            }
        }
        d_now = until;
        d_idle_from = std::max(d_idle_from, until);
    }

    //! Whether samples are being taken, or will be.
    bool active() const
    {
        return !d_queue.empty() || (!runs.empty() && !runs.back().stopped_offset);
    }

    std::deque<run> runs; //!< that the host has yet to read

private:
    static bool stops(const uhd::stream_cmd_t& command)
    {
        return command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
    }

    static bool is_endless(const uhd::stream_cmd_t& command)
    {
        return command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    }

    //! Returns false if its time is still to come.
    bool begin(const uhd::stream_cmd_t& command, seconds until, seconds offset,
               double rate)
    {
        const seconds wanted =
            command.stream_now ? d_idle_from : to_seconds(command.time_spec) - offset;
        run made{std::max(wanted, d_idle_from)};
        if (made.start > until)
            return false;
        made.late = wanted < d_idle_from && d_driver != family::lenient;
        if (made.late || !is_endless(command))
            made.end = made.start + (made.late ? 0 : command.num_samps / seconds{rate});
        d_idle_from = made.end == HUGE_VALL ? made.start : made.end;
        runs.push_back(made);
        return true;
    }

    const family d_driver;
    std::deque<uhd::stream_cmd_t> d_queue;
    seconds d_now = 0;
    seconds d_idle_from = 0; // when the next command can be taken
};

} // namespace gr::spatialmod::usrp
