// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/scheme.h>

namespace gr::spatialmod
{

/*!
 * \brief Encodes unpacked bits (bytes) to codeword indices (ints) with a scheme's
 * trellis.
 *
 * It takes the place of bit_mapper. Each frame starts in state 0 and ends with a zero
 * tail. With neither frame_bits nor length_tag, the input is one endless stream.
 */
class SPATIALMOD_API trellis_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<trellis_encoder>;

    /*!
     * \param scheme a scheme with a trellis
     * \param frame_bits bits in each frame; the last of a finite stream may be shorter
     * \param length_tag the key of a tag that gives each frame's length in bits. It
     * leaves with the length in codewords.
     */
    static sptr make(const scheme::sptr& scheme, int frame_bits = 0,
                     const std::string& length_tag = "");
};

} // namespace gr::spatialmod
