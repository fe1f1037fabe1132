// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/burst_source.h>
#include <gnuradio/spatialmod/scheme.h>
#include <gnuradio/sync_block.h>

namespace gr::spatialmod
{

/*!
 * \brief Turns packets (PDUs on the port "packets") into bursts, on one stream per
 * antenna.
 *
 * Between bursts it gives no samples. Port 0 carries the tags that a USRP sink needs. A
 * PDU's metadata may set its "sequence" and its "tx_time". Under an adaptive scheme, the
 * receiver's messages on the port "feedback" change the codebook between bursts.
 */
class SPATIALMOD_API burst_transmitter : virtual public gr::sync_block,
                                         public burst_source
{
public:
    using sptr = std::shared_ptr<burst_transmitter>;

    /*!
     * \param scheme any scheme
     * \param samples_per_symbol 2 to 32
     * \param pulse "rrc", or "half-sine", which ends within its symbol
     * \param amplitude the magnitude that no sample exceeds
     * \param length_tag the key of each burst's length; empty for "tx_sob" and "tx_eob"
     * \param sample_rate above 0, each burst gets a "tx_time" on the device's clock
     * \param lead_time seconds from making a burst after a pause to its "tx_time"
     * \param lead_in seconds of zeros before each burst, as set_guards() takes them
     * \param tail the same after it
     * \param continuous gives zeros between bursts and no tags, for a radio that needs a
     * stream
     */
    static sptr make(const scheme::sptr& scheme, int samples_per_symbol = 4,
                     const std::string& pulse = "rrc", double amplitude = 0.7,
                     const std::string& length_tag = "packet_len", double sample_rate = 0,
                     double lead_time = 0.1, std::optional<double> lead_in = std::nullopt,
                     std::optional<double> tail = std::nullopt, bool continuous = false);
};

} // namespace gr::spatialmod
