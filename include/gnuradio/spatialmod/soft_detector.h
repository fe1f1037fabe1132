// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/scheme.h>

namespace gr::spatialmod
{

/*!
 * \brief From n_rx complex streams to one LLR (float) per bit: ln P(1) / P(0).
 *
 * It takes the place of the detector and the demapper, for a bit_mapper without frames.
 * It needs both "channel_matrix" and "noise_var" on input 0, or under a differential
 * scheme "noise_var" alone.
 */
class SPATIALMOD_API soft_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_detector>;

    /*!
     * \param scheme a scheme whose labels have one length
     * \param n_rx receive antennas
     * \param exact true LLRs, or else their max-log approximation
     * \param scramble as given to the bit_mapper
     * \param method a detector that spatialmod/detect.h names; "" is ML where it has LLRs
     */
    static sptr make(const scheme::sptr& scheme, int n_rx, bool exact = true,
                     bool scramble = true, const std::string& method = "");
};

} // namespace gr::spatialmod
