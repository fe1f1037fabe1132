// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/scheme.h>
#include <gnuradio/sync_decimator.h>

namespace gr::spatialmod
{

/*!
 * \brief MAP detection, from one complex stream per receive antenna to indices (ints).
 *
 * The tags "channel_matrix" and "noise_var" on input 0 give the channel state, and each
 * holds until the next. Without "noise_var" the detection is ML. Without a valid
 * "channel_matrix" the block warns, and gives the likeliest codeword for each symbol.
 * Other tags on input 0 pass through.
 *
 * A differential scheme needs no tags. Its first block is the reference, and has no
 * index.
 */
class SPATIALMOD_API detector : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<detector>;

    /*!
     * \param scheme the codebook and its priors
     * \param n_rx receive antennas
     * \param frame_bits the mapper's frame length; above 0, idle symbols are detected too
     * \param method "" for ML, or a cheaper detector that spatialmod/detect.h names
     */
    static sptr make(const scheme::sptr& scheme, int n_rx, int frame_bits = 0,
                     const std::string& method = "");
};

} // namespace gr::spatialmod
