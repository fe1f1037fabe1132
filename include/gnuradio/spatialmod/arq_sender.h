// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/api.h>

#include <map>

namespace gr::spatialmod
{

/*!
 * \brief Selective-repeat ARQ: sends each packet again until it is acknowledged.
 *
 * PDUs come in on "packets" and leave on "bursts", for a burst_transmitter. The
 * arq_receiver's acknowledgements come in on "acks". Every packet that is not
 * acknowledged leaves on "undelivered", with its "number" among all packets and the
 * "reason". A PDU keeps its metadata on both ports.
 */
class SPATIALMOD_API arq_sender : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<arq_sender>;

    /*!
     * \param window packets that may be on their way at once, up to 256
     * \param retries how often a packet may be sent again
     * \param timeout seconds to wait for an answer, until a round trip has been measured
     */
    static sptr make(int window = 64, int retries = 15, double timeout = 0.5);

    //! Counts: packets, acknowledged, undelivered, retransmissions, notices and dropped.
    virtual std::map<std::string, double> statistics() const = 0;

    //! Gives up the packets that are not acknowledged, which stop() and lock() keep.
    //! They leave on "undelivered" with the reason "stopped".
    virtual void flush() = 0;
};

} // namespace gr::spatialmod
