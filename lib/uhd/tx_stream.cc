// SPDX-License-Identifier: GPL-3.0-or-later
#include "tx_stream.h"

#include <algorithm>
#include <utility>

namespace gr::spatialmod::usrp
{
namespace
{

using report = uhd::async_metadata_t;

constexpr size_t max_reports = 1000;
constexpr double link_latency = 1e-3; // seconds, until a packet with no time goes out
constexpr double max_wait = 2;        // seconds that a receiver waits for a late host

} // namespace

tx_stream::tx_stream(std::shared_ptr<hardware> boards, std::shared_ptr<medium> air,
                     std::vector<size_t> channels)
    : stream(std::move(channels), boards->given.kind.packet_samples),
      d_hardware(std::move(boards)), d_given(d_hardware->given), d_medium(std::move(air)),
      d_open(d_hardware->open_stream(TX, d_channels)),
      d_capacity(d_hardware->buffer_samples(TX, d_channels.size())),
      d_grace(std::min(d_given.grace, max_wait)),
      d_lanes(d_channels.size(), lane{amplifier(d_given.kind)})
{
}

void tx_stream::post(size_t channel, event_code code, seconds time)
{
    if (d_given.kind.lenient() && channel > 0)
        return;
    // With RFNoC the transport reports a lost packet, and not the radio.
    const bool from_transport = d_given.kind.driver == family::rfnoc &&
                                (code == report::EVENT_CODE_SEQ_ERROR ||
                                 code == report::EVENT_CODE_SEQ_ERROR_IN_BURST);
    d_events.push_back({channel,
                        !from_transport,
                        to_time_spec(time),
                        from_transport ? report::EVENT_CODE_SEQ_ERROR : code,
                        {}});
    if (d_events.size() > max_reports)
        d_events.pop_front();
}

void tx_stream::retire(size_t channel)
{
    lane& its = d_lanes[channel];
    const seconds now = d_present + its.state.offset;
    for (; !its.buffer.empty() && its.buffer.front().until <= now;
         its.buffer.pop_front()) {
        const entry& done = its.buffer.front();
        its.held -= done.samples;
        if (done.report)
            post(channel, *done.report, done.until);
    }
    its.forgiving &= now < its.end + d_grace;
    // A receiver that waits at the end may be part of a sample past it.
    if (its.buffer.empty() && !its.forgiving && now > its.end + 1 / its.state.rate) {
        if (std::exchange(its.running, false))
            post(channel, report::EVENT_CODE_UNDERFLOW, its.end);
        its.end = -HUGE_VALL;
    }
}

// When the time is set, the lenient device's bursts keep their place on the air.
void tx_stream::follow_time(lane& its, seconds offset) const
{
    const seconds step = d_given.kind.lenient() ? offset - its.state.offset : 0;
    for (entry& each : its.buffer)
        each.until += step;
    its.burst_start += step;
    its.end += step;
    its.state.offset += step;
    its.forgiving = false;
}

// Brings the lanes up to the present.
void tx_stream::advance()
{
    const std::vector<channel_state> states = d_hardware->state(TX, d_channels);
    d_present = d_given.kind.lenient() ? d_medium->sampled_until() : d_given.clock.now();
    for (size_t channel = 0; channel < d_lanes.size(); channel++) {
        lane& its = d_lanes[channel];
        if (its.state.offset != states[channel].offset) {
            follow_time(its, states[channel].offset);
            retire(channel);
        }
        its.state = states[channel];
        retire(channel);
    }
}

bool tx_stream::recv_async_msg(report& next, double timeout)
{
    return poll_until(
        [&] {
            const std::lock_guard<std::mutex> guard(d_mutex);
            advance();
            if (d_events.empty())
                return false;
            next = d_events.front();
            d_events.pop_front();
            return true;
        },
        timeout);
}

bool tx_stream::has_room()
{
    const uint64_t stall = d_given.stall_after;
    return (!stall || d_samples < stall) &&
           std::all_of(d_lanes.begin(), d_lanes.end(), [&](const lane& each) {
               return each.held + d_packet_samples <= d_capacity;
           });
}

tx_stream::packet tx_stream::next_packet(std::optional<seconds> time, size_t length,
                                         bool ends)
{
    const auto is_due = [](uint64_t count, uint64_t every) {
        return every && count % every == 0;
    };
    const bool begins = !std::exchange(d_in_burst, !ends);
    d_bursts += begins;
    d_samples += length;
    const std::optional<seconds> announced = std::exchange(d_announced, std::nullopt);
    return {time ? time : announced,
            length,
            begins,
            ends,
            is_due(d_bursts, d_given.late_every),
            is_due(++d_packets, d_given.drop_every)};
}

// The FPGA starts when its count of ticks equals the packet's time. A count that goes up
// by several ticks at once passes over the times between (radio_tx_core.v, timekeeper.v).
bool tx_stream::is_late(const lane& its, seconds start) const
{
    const seconds tick = std::round(start * its.state.master_clock);
    return std::fmod(tick, d_given.kind.ticks_per_cycle) != 0 ||
           start < its.end - 0.5 / its.state.rate ||
           (start < d_present + its.state.offset && !its.forgiving);
}

// Starts an idle lane with a packet, unless that is late.
bool tx_stream::begin(lane& its, const packet& next) const
{
    const bool lenient = d_given.kind.lenient();
    const bool timed = next.time && (next.begins || !lenient);
    const seconds now = d_present + its.state.offset;
    const seconds start =
        timed ? *next.time
              : std::max(d_given.clock.now() + its.state.offset + link_latency, its.end);
    its.dropping &= !next.begins;
    if (its.dropping || next.made_late || (timed && is_late(its, start))) {
        const seconds noticed = std::max({now, its.end, start + 1 / its.state.rate});
        its.buffer.push_back(
            its.dropping ? entry{now, next.length, std::nullopt}
                         : entry{noticed, next.length, report::EVENT_CODE_TIME_ERROR});
        its.dropping = lenient;
        return false;
    }
    its.burst_start = start;
    its.sent = 0;
    return true;
}

void tx_stream::transmit(size_t channel, const packet& next, const spm_complex* x)
{
    lane& its = d_lanes[channel];
    its.held += next.length;
    its.running = (its.running && !next.begins) || begin(its, next);
    if (!its.running)
        return;
    auto sent = std::make_shared<emission>();
    sent->about = {its.burst_start - its.state.offset,
                   0,
                   0,
                   its.sent,
                   its.state.rate,
                   its.state.carrier,
                   d_given.clock,
                   static_cast<uint32_t>(d_channels[channel]),
                   next.begins && channel == 0};
    sent->x = its.output.pass(x, next.length, its.sent, its.state);
    its.sent += static_cast<int64_t>(next.length);
    its.end = its.burst_start + its.sent / seconds{its.state.rate};
    its.buffer.push_back({its.end, next.length, std::nullopt});
    if (next.lost && channel == 0) {
        its.buffer.back().report = next.begins ? report::EVENT_CODE_SEQ_ERROR
                                               : report::EVENT_CODE_SEQ_ERROR_IN_BURST;
        sent->x.clear();
    }
    if (next.ends) {
        its.buffer.push_back({its.end, 0, report::EVENT_CODE_BURST_ACK});
        its.running = false;
    }
    const bool lenient = d_given.kind.lenient();
    its.forgiving |= !lenient && its.held + d_packet_samples > d_capacity;
    if (lenient ? its.running : its.forgiving) {
        // The other channels' packets are still to come.
        const bool is_last = channel + 1 == d_lanes.size();
        sent->about.horizon = is_last ? its.end - its.state.offset : sent->start();
        sent->about.deadline = sent->about.horizon + d_grace;
    }
    d_medium->radiate(sent);
}

// An empty end of burst, which also lets the receivers go on.
void tx_stream::end_burst()
{
    d_in_burst = false;
    for (lane& its : d_lanes) {
        if (std::exchange(its.running, false))
            its.buffer.push_back({its.end, 0, report::EVENT_CODE_BURST_ACK});
        its.forgiving = false;
    }
    d_medium->radiate(std::make_shared<emission>());
}

size_t tx_stream::send(const buffs_type& buffers, size_t n,
                       const uhd::tx_metadata_t& metadata, double timeout)
{
    const auto time_of = [&](size_t sample) -> std::optional<seconds> {
        if (!metadata.has_time_spec)
            return std::nullopt;
        return to_seconds(metadata.time_spec) + sample / seconds{d_lanes[0].state.rate};
    };
    size_t done = 0;
    const auto send_what_fits = [&] {
        const std::lock_guard<std::mutex> guard(d_mutex);
        const std::lock_guard<std::mutex> turn(d_medium->turn);
        advance();
        d_in_burst &= done > 0 || !metadata.start_of_burst;
        if (n == 0 && metadata.end_of_burst)
            end_burst();
        else if (n == 0 && metadata.start_of_burst)
            d_announced = time_of(0);
        while (done < n && has_room()) {
            const size_t length = std::min(n - done, d_packet_samples);
            const packet next = next_packet(time_of(done), length,
                                            metadata.end_of_burst && done + length == n);
            for (size_t channel = 0; channel < d_lanes.size(); channel++)
                transmit(channel, next,
                         static_cast<const spm_complex*>(buffers[channel]) + done);
            done += length;
        }
        return done == n;
    };
    poll_until(send_what_fits, timeout);
    return done;
}

} // namespace gr::spatialmod::usrp
