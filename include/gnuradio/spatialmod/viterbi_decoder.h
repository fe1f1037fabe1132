// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/scheme.h>

namespace gr::spatialmod
{

/*!
 * \brief Soft-decision Viterbi decoding, from n_rx complex streams to unpacked bits.
 *
 * It reads the channel state from input 0 as the detector does, and the channel may
 * change at any codeword. Other tags move to the first bit of their codeword.
 */
class SPATIALMOD_API viterbi_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<viterbi_decoder>;

    /*!
     * \param scheme a scheme with a trellis
     * \param n_rx receive antennas
     * \param frame_bits as given to the trellis_encoder
     * \param length_tag as given to the trellis_encoder
     * \param depth in an endless stream, the least steps that are seen after a bit before
     *        it is decided; 0 for a default that suits the code
     */
    static sptr make(const scheme::sptr& scheme, int n_rx, int frame_bits = 0,
                     const std::string& length_tag = "", int depth = 0);
};

} // namespace gr::spatialmod
