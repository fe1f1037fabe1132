// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timekeeper.h"

#include <spatialmod/base.h>

#include <memory>
#include <vector>

namespace gr::spatialmod::usrp
{

//! What one antenna radiates for one packet. It is known before its time comes.
struct emission {
    struct header {
        seconds burst_start; //!< in air time
        //! Its host may be late, so receivers must not go past `horizon` before
        //! `deadline`.
        seconds horizon;
        seconds deadline;
        int64_t first; //!< of the burst's samples
        double rate;
        double carrier;
        air_clock clock; //!< by which these times and the rate count
        uint32_t antenna;
        uint32_t begins_burst;

        void move_to(air_clock other)
        {
            const seconds ratio = seconds{other.speed} / clock.speed;
            burst_start *= ratio;
            horizon *= ratio;
            deadline *= ratio;
            rate = static_cast<double>(rate / ratio);
            clock = other;
        }
    };

    header about;
    std::vector<spm_complex> x;

    seconds start() const
    {
        return about.burst_start + about.first / seconds{about.rate};
    }
    seconds end() const { return start() + x.size() / seconds{about.rate}; }
};

using emission_ptr = std::shared_ptr<const emission>;

} // namespace gr::spatialmod::usrp
