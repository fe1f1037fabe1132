// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ports.h"

#include <algorithm>
#include <numeric>

namespace gr::spatialmod
{

//! Catches the common slip of feeding packed bytes to a block that takes bits.
inline void check_unpacked(const uint8_t* bits, size_t n, complaint& complain,
                           const logger_ptr& logger)
{
    if (!complain.made() &&
        std::accumulate(bits, bits + n, uint8_t{0}, std::bit_or<>()) > 1)
        complain(logger,
                 fmt::format("got the byte {}, of which only the lowest bit is sent: the "
                             "input must be 0 or 1, so unpack bytes first",
                             *std::max_element(bits, bits + n)));
}

} // namespace gr::spatialmod
