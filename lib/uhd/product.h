// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/ranges.hpp>

#include <array>
#include <string>

namespace gr::spatialmod::usrp
{

enum direction : size_t { TX, RX };

template <typename T>
using both_ways = std::array<T, 2>; //!< by direction

using names = std::vector<std::string>;

//! Products of one family share a driver in UHD and a radio core in the FPGA.
enum class family {
    //! No hardware: the transmitter waits for the receiver, and tuning has no effect.
    lenient,
    b200,
    usrp2,
    rfnoc,
};

//! The figures of a motherboard with its radios. Those of its driver are UHD 4.3's.
struct product {
    struct frontend {
        std::string slot;
        std::string name;
    };

    //! A DSP divides the master clock by a CIC filter's factor, and by 2 in each
    //! half-band filter that it uses.
    struct divider {
        int min_divisor;
        int max_cic;
        int half_bands;
    };

    std::string personality; //!< in the device arguments
    std::string name;        //!< as UHD gives it
    family driver = family::lenient;
    size_t boards = 1; //!< unless the arguments say otherwise
    size_t max_boards = 1;

    names clock_sources{"internal", "external", "gpsdo"}; //!< the default first
    names time_sources{"internal", "external", "gpsdo"};
    names references{"external", "gpsdo", "none"}; //!< that can be cabled, likewise
    bool one_reference_input = false;              //!< for 10 MHz or for PPS
    bool pps_needs_its_clock = false; //!< an outside PPS takes the clock with it

    std::vector<double> master_clocks; //!< likewise
    int ticks_per_cycle = 1;           //!< by which the FPGA's count of time goes up
    divider dsp{};

    both_ways<std::vector<frontend>> frontends;
    both_ways<names> antennas{{{"TX/RX"}, {"RX2", "TX/RX"}}};
    uhd::range_t frequencies;
    uhd::range_t bandwidths;
    both_ways<uhd::range_t> gains;
    both_ways<double> nominal_gain{}; //!< our choice: what suits a link across a bench
    int converter_bits = 0;
    double settling = 0; //!< seconds that the amplifier takes to come on
    size_t cut_tail = 0; //!< samples in the transmit filters when it goes off

    size_t packet_samples = 0;
    both_ways<size_t> buffer_samples{}; //!< between the host's program and the converters
    //! Each holds one more packet. On USB, all channels share the frames and the buffer.
    both_ways<size_t> usb_frames{};

    bool lenient() const { return driver == family::lenient; }
};

//! The device without a personality, with so many channels.
product lenient_product(both_ways<size_t> channels);

const std::vector<product>& personalities();

} // namespace gr::spatialmod::usrp
