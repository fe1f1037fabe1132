// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "emission.h"

#include <algorithm>
#include <map>
#include <mutex>

namespace gr::spatialmod::usrp
{

//! Multiplies by a carrier of `frequency` cycles per sample, from sample `first` of it
//! on.
void mix(spm_complex* x, size_t n, double frequency, int64_t first);

//! A receiver's samples in air time, and the carrier that they are taken about.
struct sampling {
    seconds epoch; //!< of sample 0
    double rate;
    double carrier;

    seconds time_of(int64_t sample) const { return epoch + sample / seconds{rate}; }
    //! The nearest sample.
    int64_t sample_at(seconds time) const
    {
        return std::llround(std::clamp<seconds>((time - epoch) * rate, -1e18, 1e18));
    }
};

//! Keeps emissions until a receiver has sampled them, one stream for each transmit
//! antenna.
class antenna_port
{
public:
    struct block {
        size_t length;
        bool silent;       //!< and so it was not written
        bool begins_burst; //!< at its first sample
    };

    antenna_port(size_t antennas, air_clock clock) : d_antennas(antennas), d_clock(clock)
    {
    }

    //! Safe from any thread, as is all the rest.
    void add(const emission_ptr& sent);

    //! More may yet be sent from the air time `horizon` on, until `deadline`.
    void wait_at(seconds horizon, seconds deadline);

    //! While it is not listening, the past is dropped.
    void set_listening(bool listening);

    //! Nothing before this air time will be read.
    void skip_to(seconds time);

    //! The air time up to which it has been read; infinite unless it is listening.
    seconds sampled_until();

    //! The air time up to which all that will be sent is known.
    seconds known_until();

    //! The start of the first emission that lasts past an air time; infinite if none
    //! does.
    seconds next_emission(seconds after);

    //! Whether emissions were dropped for lack of room, since the last call.
    bool take_overflow();

    //! Writes up to n samples from `first` on to x[antenna], and forgets what came
    //! before.
    block read(const sampling& grid, int64_t first, size_t n, spm_complex* const* x);

private:
    void forget_before(seconds time);

    const size_t d_antennas;
    const air_clock d_clock;
    std::mutex d_mutex;
    std::multimap<seconds, emission_ptr> d_emissions; // by their start
    size_t d_samples = 0;                             // in them
    bool d_listening = false;
    bool d_overflow = false;
    bool d_warned = false;
    seconds d_sampled = 0;
    seconds d_horizon = 0;
    seconds d_deadline = 0;
    std::vector<spm_complex> d_part;
};

} // namespace gr::spatialmod::usrp
