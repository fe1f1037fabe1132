// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <spatialmod/modem.h>

#include <deque>

namespace gr::spatialmod
{

//! Packets that wait to be sent. Messages cannot be held back at their source, so it has
//! a limit.
class packet_queue
{
public:
    packet_queue(size_t longest, logger_ptr logger)
        : d_longest(longest), d_logger(std::move(logger))
    {
    }

    bool empty() const { return d_packets.empty(); }

    //! Returns false, and warns, if it dropped the message.
    bool push(const pmt::pmt_t& message)
    {
        const std::string fault = packet_fault(message, d_longest);
        if (!fault.empty()) {
            d_bad_packet(d_logger, fault);
            return false;
        }
        if (d_bytes > 256 << 20) {
            d_full(d_logger,
                   "dropped a packet, since 256 MiB are waiting: slow the source");
            return false;
        }
        d_bytes += bytes_of(message);
        d_packets.push_back(message);
        return true;
    }

    pmt::pmt_t pop()
    {
        pmt::pmt_t packet = std::move(d_packets.front());
        d_packets.pop_front();
        d_bytes -= bytes_of(packet);
        return packet;
    }

private:
    // With a rough figure for the message itself.
    static size_t bytes_of(const pmt::pmt_t& packet)
    {
        return pmt::length(pmt::cdr(packet)) + 256;
    }

    size_t d_longest;
    logger_ptr d_logger;
    std::deque<pmt::pmt_t> d_packets;
    size_t d_bytes = 0;
    complaint d_bad_packet;
    complaint d_full;
};

} // namespace gr::spatialmod
