// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/burst_source.h>
#include <gnuradio/spatialmod/scheme.h>

namespace gr::spatialmod
{

/*!
 * \brief Cuts a modulator's symbol streams into bursts, on one stream per antenna.
 *
 * Each burst has a preamble, a header with its place in the stream, and pilots. Port 0
 * carries the tags that a USRP sink needs. A burst_synchroniser opens the bursts again.
 */
class SPATIALMOD_API burst_framer : virtual public gr::block, public burst_source
{
public:
    using sptr = std::shared_ptr<burst_framer>;

    /*!
     * The arguments from samples_per_symbol on are those of burst_transmitter.
     *
     * \param scheme the modulator's
     * \param codewords in a burst, of up to 65,535 channel uses
     * \param frame_tag if not empty, input tags of this key give each burst's codewords
     * instead
     */
    static sptr make(const scheme::sptr& scheme, int codewords = 2000,
                     const std::string& frame_tag = "", int samples_per_symbol = 4,
                     const std::string& pulse = "rrc", double amplitude = 0.7,
                     const std::string& length_tag = "packet_len", double sample_rate = 0,
                     double lead_time = 0.1, std::optional<double> lead_in = std::nullopt,
                     std::optional<double> tail = std::nullopt, bool continuous = false);
};

} // namespace gr::spatialmod
