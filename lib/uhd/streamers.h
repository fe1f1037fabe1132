// SPDX-License-Identifier: GPL-3.0-or-later
// What both streamers share, on each release of UHD.
#pragma once

#include <spatialmod/base.h>
#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/version.hpp>

namespace gr::spatialmod::usrp
{

//! The channels that a new streamer asks for, of the `count` that there are.
inline std::vector<size_t> channels_of(const uhd::stream_args_t& arguments, size_t count)
{
    if (arguments.cpu_format != "fc32")
        throw uhd::value_error("type=virtual streams complex floats (fc32), not " +
                               arguments.cpu_format);
    for (const size_t channel : arguments.channels) {
        if (channel >= count)
            throw uhd::index_error("type=virtual has no channel " +
                                   std::to_string(channel) + ": raise n_tx or n_rx");
    }
    return arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
}

template <typename Streamer>
class stream : public Streamer
{
public:
    stream(std::vector<size_t> channels, size_t packet_samples)
        : d_channels(std::move(channels)), d_packet_samples(packet_samples)
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_packet_samples; }

#if UHD_VERSION >= 4110000
    uhd::device_addr_t get_stream_info(size_t /*channel*/) const override
    {
        return {};
    }
#endif

protected:
    [[noreturn]] static void refuse_action()
    {
        throw uhd::not_implemented_error("type=virtual has no RFNoC blocks to post to");
    }

    const std::vector<size_t> d_channels;
    const size_t d_packet_samples;
};

} // namespace gr::spatialmod::usrp
