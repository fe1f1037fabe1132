// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/scheme.h>
#include <gnuradio/sync_block.h>

namespace gr::spatialmod
{

/*!
 * \brief Turns a burst_receiver's "status" messages into streams for displays.
 *
 * Each burst gives one item on each output: the SNR in dB, the share of the last 100
 * packets that were lost, and a vector of the magnitudes of H, row by row.
 */
class SPATIALMOD_API burst_monitor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_monitor>;

    static sptr make(const scheme::sptr& scheme, int n_rx);
};

} // namespace gr::spatialmod
