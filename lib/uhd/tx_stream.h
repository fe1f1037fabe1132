// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "amplifier.h"
#include "hardware.h"
#include "medium.h"
#include "streamers.h"

#include <deque>

namespace gr::spatialmod::usrp
{

/*!
 * Sends in packets, as the FPGA's state machine does (radio_tx_core.v): each channel
 * drops and reports each packet that is late, and goes on with the first that is not.
 *
 * The host runs the virtual device too. So once a full buffer has held it back, it may be
 * late by the grace, and receivers wait for it.
 *
 * The lenient device's present is where its receiver has got to. It drops a late burst
 * whole, and reports on the first channel for all.
 */
class tx_stream final : public stream<uhd::tx_streamer>
{
public:
    tx_stream(std::shared_ptr<hardware> boards, std::shared_ptr<medium> air,
              std::vector<size_t> channels);

    size_t send(const buffs_type& buffers, size_t n, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& next, double timeout) override;

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                            size_t /*port*/) override
    {
        refuse_action();
    }
#endif

private:
    using event_code = uhd::async_metadata_t::event_code_t;

    //! What the buffer holds until a time, and what is reported then.
    struct entry {
        seconds until;
        size_t samples;
        std::optional<event_code> report;
    };

    //! One channel. Its times are its board's.
    struct lane {
        amplifier output;
        channel_state state{};
        std::deque<entry> buffer{};
        size_t held = 0;       // samples in it
        bool running = false;  // within a burst
        bool dropping = false; // the rest of one
        bool forgiving = false;
        seconds burst_start = 0;
        int64_t sent = 0; // of that burst
        seconds end = -HUGE_VALL;
    };

    struct packet {
        std::optional<seconds> time;
        size_t length;
        bool begins;
        bool ends;
        bool made_late; // by late_every
        bool lost;      // by drop_every
    };

    void advance();
    void follow_time(lane& its, seconds offset) const;
    void retire(size_t channel);
    void post(size_t channel, event_code code, seconds time);
    bool has_room();
    packet next_packet(std::optional<seconds> time, size_t length, bool ends);
    bool is_late(const lane& its, seconds start) const;
    bool begin(lane& its, const packet& next) const;
    void transmit(size_t channel, const packet& next, const spm_complex* x);
    void end_burst();

    const std::shared_ptr<hardware> d_hardware;
    const settings& d_given;
    const std::shared_ptr<medium> d_medium;
    const std::shared_ptr<void> d_open;
    const size_t d_capacity; // samples of a lane
    const double d_grace;

    std::mutex d_mutex;
    seconds d_present = 0; // in air time
    std::vector<lane> d_lanes;
    std::deque<uhd::async_metadata_t> d_events;
    std::optional<seconds> d_announced; // the time of an empty start of burst
    bool d_in_burst = false;
    uint64_t d_bursts = 0;
    uint64_t d_packets = 0;
    uint64_t d_samples = 0;
};

} // namespace gr::spatialmod::usrp
