// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/scheme.h>

#include <map>

namespace gr::spatialmod
{

/*!
 * \brief Finds bursts in one stream per receive antenna, and gives their payloads as
 * observations y = H x + n for a detector.
 *
 * Output 0 has the tags "channel_matrix" and "noise_var". Connect from n_rx up to
 * max(n_rx, n_tx) outputs: H has a row for each, and those past n_rx matter only in
 * echoes. Zeros stand for a framer's lost bursts, under a "gap" tag. The port "status" is
 * that of a burst_receiver.
 */
class SPATIALMOD_API burst_synchroniser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_synchroniser>;

    /*!
     * \param scheme as given to the framer, as are samples_per_symbol and pulse
     * \param n_rx receive antennas
     * \param frame_tag if not empty, a tag of this key gives each burst's codewords
     * \param sample_rate for frequencies and times, unless an "rx_rate" tag gives it
     * \param threads bursts that are worked on side by side; the output is the same
     * \param diagnose_after seconds without a burst, after which a status says why; 0 for
     * never
     * \param live the source is a radio, so retries are given up while the input backs up
     */
    static sptr make(const scheme::sptr& scheme, int n_rx,
                     const std::string& frame_tag = "", int samples_per_symbol = 4,
                     const std::string& pulse = "rrc", double sample_rate = 1,
                     int threads = 1, double diagnose_after = 0, bool live = false);

    //! Counts since the block was made; docs/modem.md lists them.
    virtual std::map<std::string, double> statistics() const = 0;
};

} // namespace gr::spatialmod
