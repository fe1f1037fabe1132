// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx_stream.h"

#include <algorithm>

namespace gr::spatialmod::usrp
{
namespace
{

using received = uhd::rx_metadata_t;

constexpr size_t block_samples = 8192;
constexpr int64_t injected_gap = 2000; // samples, for overflow_every
// At the nominal gains a path of gain 1 is received so far below full scale, which leaves
// room for the peaks of the fading.
constexpr double headroom_db = 12;

} // namespace

rx_stream::rx_stream(std::shared_ptr<hardware> boards, std::shared_ptr<medium> air,
                     std::vector<size_t> channels)
    : stream(std::move(channels), boards->given.kind.packet_samples),
      d_hardware(std::move(boards)), d_given(d_hardware->given), d_medium(std::move(air)),
      d_open(d_hardware->open_stream(RX, d_channels)), d_port(d_medium->make_port()),
      d_capacity(d_hardware->buffer_samples(RX, d_channels.size())),
      d_commands(d_given.kind.driver), d_x(d_given.n_tx * block_samples),
      d_y(d_given.n_rx * block_samples)
{
    follow_hardware();
}

// UHD lines samples up by their times, so a board whose time is ahead gives older ones.
receive_chains rx_stream::chains() const
{
    // The rounding noise of a converter with steps of 2 / 2^bits, on I and on Q.
    const double step = std::ldexp(2.0, -d_given.kind.converter_bits);
    receive_chains made{std::vector<receive_chains::antenna>(d_given.n_rx),
                        step * step / 6};
    for (size_t i = 0; i < d_channels.size(); i++) {
        const channel_state& state = d_states[i];
        const auto delay = static_cast<double>((state.offset - d_offset) * d_grid.rate);
        made.antennas[d_channels[i]] = {
            state.gain_db - headroom_db, std::min(delay, static_cast<double>(d_capacity)),
            std::abs(state.carrier - d_grid.carrier) < d_grid.rate / 2};
    }
    return made;
}

void rx_stream::follow_hardware()
{
    d_states = d_hardware->state(RX, d_channels);
    const auto [earliest, latest] =
        std::minmax_element(d_states.begin(), d_states.end(),
                            [](const channel_state& a, const channel_state& b) {
                                return a.offset < b.offset;
                            });
    const double rate = d_states[0].rate;
    if (d_offset !=
        earliest->offset) // commands fell due by the old time until it was set
        d_commands.advance(earliest->offset_since, d_offset, rate);
    d_offset = earliest->offset;
    d_commands.advance(d_given.clock.now(), d_offset, rate);
    d_skew = latest->offset - d_offset;
    d_grid.carrier = d_states[0].carrier;
    if (d_grid.rate != rate) {
        d_grid.epoch = d_channel ? d_grid.time_of(d_received) : 0;
        d_grid.rate = rate;
        d_received = 0;
    } else if (chains() == d_chains) {
        return;
    }
    d_chains = chains();
    d_channel = d_given.make_channel(d_grid.rate, d_chains);
    restart_at(d_received);
}

void rx_stream::restart_at(int64_t sample)
{
    spm_radio_channel_restart(d_channel.get());
    d_read = d_received = sample;
    d_pushed = d_block.length;
    d_since_overflow = 0;
}

// What is on its way through the channel comes after the gap.
void rx_stream::skip(int64_t samples)
{
    d_received += samples;
    d_read += samples;
    d_since_overflow = 0;
}

void rx_stream::issue_stream_cmd(const uhd::stream_cmd_t& command)
{
    if (command.stream_now && d_channels.size() > 1 && !d_given.kind.lenient() &&
        command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
        throw uhd::runtime_error("several channels line up only if their stream command "
                                 "has a time, and this one says now");
    const std::lock_guard<std::mutex> guard(d_mutex);
    follow_hardware();
    d_commands.issue(command);
    d_just_commanded = true;
    follow_hardware();
    d_port->set_listening(d_commands.active());
}

int64_t rx_stream::samples_left(const stream_commands::run& current) const
{
    return std::max<int64_t>(d_grid.sample_at(current.end) - d_received, 0);
}

// The run that the host has got to, if it has begun. A stop leaves one packet on its way,
// which the next call misses unless it waits.
stream_commands::run* rx_stream::current_run(bool waits)
{
    const seconds now = d_given.clock.now();
    const bool too_soon = std::exchange(d_just_commanded, false) && !waits;
    follow_hardware();
    d_port->set_listening(d_commands.active());
    if (d_commands.runs.empty()) {
        d_port->skip_to(now);
        return nullptr;
    }
    stream_commands::run& current = d_commands.runs.front();
    if (!std::exchange(current.begun, true)) {
        d_grid.epoch = current.start;
        d_excused = 0;
        restart_at(0);
    }
    if (!current.stopped_offset)
        return &current;
    const int64_t left = samples_left(current);
    skip(left - std::clamp<int64_t>(left, 1, static_cast<int64_t>(d_packet_samples)));
    return too_soon ? nullptr : &current;
}

// Lets a reader of the lenient device catch up, but spares the bursts.
int64_t rx_stream::silence_to_skip()
{
    const double allowed = d_given.max_lag / 2;
    if (!d_given.kind.lenient() || allowed == 0 || d_pushed < d_block.length)
        return 0;
    const seconds position = d_grid.time_of(d_read);
    const seconds until = std::min({d_given.clock.now() - allowed, d_port->known_until(),
                                    d_port->next_emission(position)});
    return until - position > allowed ? d_grid.sample_at(until) - d_read : 0;
}

// Returns whether samples were lost, and skips them.
bool rx_stream::overflow()
{
    const seconds lag = d_given.clock.now() - d_grid.time_of(d_received);
    if (d_port->take_overflow() ||
        lag - d_excused > d_capacity / seconds{d_grid.rate} + d_given.grace)
        skip(std::llround(lag * d_grid.rate));
    else if (d_given.overflow_every && d_since_overflow >= d_given.overflow_every)
        skip(injected_gap);
    else if (const int64_t silence = silence_to_skip())
        skip(silence);
    else
        return false;
    return true;
}

// Gives the channel about n more samples of the past, once they would fill a packet.
bool rx_stream::feed(size_t n)
{
    const auto x = rows(d_x.data(), d_given.n_tx, block_samples);
    if (d_pushed == d_block.length) {
        const std::lock_guard<std::mutex> turn(d_medium->turn);
        const int64_t known = d_grid.sample_at(d_port->known_until()) - d_read;
        if (known < static_cast<int64_t>(std::min(n, d_packet_samples)))
            return false;
        d_block = d_port->read(d_grid, d_read, std::min<size_t>(n, known), x.data());
        d_read += static_cast<int64_t>(d_block.length);
        d_pushed = 0;
        if (d_block.begins_burst && d_given.fade_every && d_bursts > 0 &&
            d_bursts % d_given.fade_every == 0)
            spm_radio_channel_fade(d_channel.get());
        d_bursts += d_block.begins_burst;
    }
    d_pushed +=
        spm_radio_channel_push(d_channel.get(), d_block.silent ? nullptr : x.data(),
                               d_pushed, d_block.length - d_pushed);
    return true;
}

size_t rx_stream::render(void* const* y, size_t n)
{
    const auto all = rows(d_y.data(), d_given.n_rx, block_samples);
    size_t done = 0;
    do
        done += spm_radio_channel_pull(d_channel.get(), all.data(), done, n - done);
    while (done < n && feed(n - done));
    for (size_t i = 0; i < d_channels.size(); i++) {
        spm_complex* samples = all[d_channels[i]];
        mix(samples, done, (d_grid.carrier - d_states[i].carrier) / d_grid.rate,
            d_received);
        std::copy_n(samples, done, static_cast<spm_complex*>(y[i]));
    }
    return done;
}

size_t rx_stream::receive(void* const* y, size_t n, received& metadata, double timeout)
{
    const seconds entered = d_given.clock.now();
    size_t done = 0;
    bool checked = false; // the host's lag is what it was when it called
    const auto take_samples = [&] {
        const std::lock_guard<std::mutex> guard(d_mutex);
        metadata.reset();
        metadata.error_code = received::ERROR_CODE_TIMEOUT;
        const stream_commands::run* current = current_run(timeout > 0);
        if (!current || (d_given.stall_after && d_samples >= d_given.stall_after))
            return false;
        const bool stopped = current->stopped_offset.has_value();
        if (!stopped && d_skew * d_grid.rate > d_capacity) {
            metadata.error_code = received::ERROR_CODE_ALIGNMENT;
            // UHD drops samples while it tries to align them, so a finite run is used up.
            const bool finite = std::isfinite(current->end);
            if (finite)
                d_commands.runs.pop_front();
            return finite;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = to_time_spec(d_grid.time_of(d_received) +
                                          current->stopped_offset.value_or(d_offset));
        if (current->late) {
            metadata.error_code = received::ERROR_CODE_LATE_COMMAND;
        } else if (!std::exchange(checked, true) && !stopped && overflow()) {
            metadata.error_code = received::ERROR_CODE_OVERFLOW;
        } else {
            const size_t room =
                std::min({n, block_samples, static_cast<size_t>(samples_left(*current))});
            done = render(y, room);
            if (done == 0 && room > 0)
                return false;
            metadata.error_code = received::ERROR_CODE_NONE;
        }
        d_received += static_cast<int64_t>(done);
        d_samples += done;
        d_since_overflow += done;
        if (samples_left(*current) == 0) {
            metadata.end_of_burst = done > 0;
            d_commands.runs.pop_front();
            d_port->set_listening(d_commands.active());
        }
        return true;
    };
    poll_until(take_samples, timeout);
    const std::lock_guard<std::mutex> guard(d_mutex);
    const seconds now = d_given.clock.now();
    d_excused = std::clamp<seconds>(now - d_grid.time_of(d_received), 0,
                                    d_excused + (now - entered));
    return done;
}

size_t rx_stream::recv(const buffs_type& buffers, size_t n, received& metadata,
                       double timeout, bool one_packet)
{
    size_t done = receive(&buffers[0], n, metadata, timeout);
    received later = metadata;
    while (!one_packet && done < n && !later.error_code && !later.end_of_burst) {
        std::vector<void*> rest(buffers.size());
        for (size_t i = 0; i < rest.size(); i++)
            rest[i] = static_cast<spm_complex*>(buffers[i]) + done;
        done += receive(rest.data(), n - done, later, timeout);
        metadata.error_code = later.error_code;
        metadata.end_of_burst = later.end_of_burst;
    }
    return done;
}

} // namespace gr::spatialmod::usrp
