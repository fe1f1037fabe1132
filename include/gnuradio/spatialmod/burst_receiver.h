// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/scheme.h>

#include <map>

namespace gr::spatialmod
{

/*!
 * \brief Finds and decodes bursts in one stream per receive antenna.
 *
 * The port "packets" gives a PDU for each packet whose CRC holds. The port "status" gives
 * a dictionary for every burst that was found, with its "outcome" and the counts so far.
 * Under an adaptive scheme, the port "feedback" gives PDUs for the transmitter.
 */
class SPATIALMOD_API burst_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_receiver>;

    /*!
     * \param scheme as given to the transmitter, as are samples_per_symbol and pulse
     * \param n_rx receive antennas
     * \param sample_rate for frequencies and times, unless an "rx_rate" tag gives it
     * \param combine failed packets to keep, up to 256, for Chase combining with
     * their retransmissions
     * \param threads bursts that are decoded side by side; the output is the same
     * \param diagnose_after seconds without a burst, after which a status says why; 0 for
     * never
     * \param live the source is a radio, so retries are given up while the input backs up
     */
    static sptr make(const scheme::sptr& scheme, int n_rx, int samples_per_symbol = 4,
                     const std::string& pulse = "rrc", double sample_rate = 1,
                     int combine = 0, int threads = 1, double diagnose_after = 0,
                     bool live = false);

    //! Counts since the block was made; docs/modem.md lists them.
    virtual std::map<std::string, double> statistics() const = 0;
};

} // namespace gr::spatialmod
