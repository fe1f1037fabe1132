// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/api.h>
#include <gnuradio/spatialmod/arq_sender.h>

#include <map>

namespace gr::spatialmod
{

/*!
 * \brief Acknowledges packets, and gives them out once each and in order.
 *
 * A burst_receiver's PDUs come in on "bursts" and leave on "packets". "acks" gives small
 * PDUs for the arq_sender. A packet that follows a hole has the hole's size as
 * "missing_before". It joins a sender at any point, and keeps up to 32 senders apart.
 */
class SPATIALMOD_API arq_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<arq_receiver>;

    /*!
     * \param patience seconds of silence after which it stops waiting for a missing
     *        packet
     * \param sender that of the same station, whose bursts it then ignores. Without it,
     *        a station that hears its own bursts acknowledges them itself.
     */
    static sptr make(double patience = 10, const arq_sender::sptr& sender = nullptr);

    //! Counts: delivered, duplicates, missing, dropped and overheard.
    virtual std::map<std::string, double> statistics() const = 0;

    //! Gives out the packets that wait behind a gap, which stop() and lock() keep.
    virtual void flush() = 0;
};

} // namespace gr::spatialmod
