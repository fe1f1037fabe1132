// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/fading.h>
#include <gnuradio/sync_block.h>

namespace gr::spatialmod
{

/*!
 * \brief The flat block-fading channel y = H x + n, from n_tx streams to n_rx.
 *
 * Output 0 carries the true channel state: the tag "channel_matrix" (a complex vector,
 * row by row) where H changes, and "noise_var" at the start and where that changes. Each
 * input's tags go to the output of the same number, or to output 0 if there is none.
 */
class SPATIALMOD_API mimo_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mimo_channel>;

    /*!
     * \param fading the source of channel matrices, which also sets the port counts
     * \param noise_var the variance of the complex noise on each receive antenna
     * \param coherence samples for which a matrix holds; 0 for ever
     * \param seed the same seed gives the same fading and noise
     * \param fade_tag a tag of this key on input 0 brings a new matrix too, as for each
     * burst
     */
    static sptr make(const fading::sptr& fading, double noise_var = 0,
                     int64_t coherence = 1000, int64_t seed = 0,
                     const std::string& fade_tag = "");

    virtual double noise_var() const = 0;

    //! Safe while the flowgraph runs.
    virtual void set_noise_var(double noise_var) = 0;
};

} // namespace gr::spatialmod
