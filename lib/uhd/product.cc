// SPDX-License-Identifier: GPL-3.0-or-later
#include "product.h"

namespace gr::spatialmod::usrp
{
namespace
{

// The FPGA powers the amplifier only while a burst runs (update_atrs in b200_impl.cpp and
// db_sbx_common.cpp), and blanks the output at the burst's end, with the filters still
// full (radio_legacy.v). UHD has a figure for neither, so these two are guesses.
void switch_amplifier_with_bursts(product& its)
{
    its.settling = 100e-6;
    its.cut_tail = 50;
}

product b210_product()
{
    product its;
    its.personality = "b210";
    its.name = "B210";
    its.driver = family::b200;
    its.time_sources = {"internal", "external", "gpsdo", "none"};
    its.master_clocks = {16e6};
    its.dsp = {1, 128, 2};
    its.frontends.fill({{"A", "A"}, {"A", "B"}});
    its.frequencies = {50e6, 6e9};
    its.bandwidths = {200e3, 56e6};
    its.gains = {{{0, 89.75, 0.25}, {0, 76, 1}}};
    its.nominal_gain = {50, 30};
    its.converter_bits = 12;
    switch_amplifier_with_bursts(its);
    its.packet_samples = 2040;
    its.buffer_samples.fill(16384); // FIFOs of 64 KiB in the FPGA
    its.usb_frames.fill(16);
    return its;
}

product b205mini_product()
{
    product its = b210_product();
    its.personality = "b205mini";
    its.name = "B205mini";
    its.clock_sources = {"internal", "external"};
    its.time_sources = {"internal", "external", "none"};
    its.references = {"external", "none"};
    its.one_reference_input = true;
    its.frontends.fill({{"A", "A"}});
    return its;
}

// With an SBX on each. Gigabit Ethernet carries a quarter of the master clock.
product n210_product()
{
    product its;
    its.personality = "n210";
    its.name = "N210r4";
    its.driver = family::usrp2;
    its.boards = its.max_boards = 2;
    its.clock_sources = {"internal", "external", "mimo", "gpsdo"};
    its.time_sources = {"none", "external", "mimo", "gpsdo"};
    its.references = {"none", "external", "gpsdo"};
    its.master_clocks = {100e6};
    its.dsp = {4, 128, 2};
    its.frontends.fill({{"A", "0"}});
    its.frequencies = {400e6, 4.4e9};
    its.bandwidths = {40e6, 40e6};
    its.gains.fill({0, 31.5, 0.5});
    its.nominal_gain = {15, 15};
    its.converter_bits = 14;
    switch_amplifier_with_bursts(its);
    its.packet_samples = 363;
    its.buffer_samples = {262144, 625000}; // 1 MiB of SRAM, and a socket's 2.5 MB
    return its;
}

// With two UBX-160s, whose amplifiers stay on.
product x310_product()
{
    product its;
    its.personality = "x310";
    its.name = "X310";
    its.driver = family::rfnoc;
    its.boards = 2;
    its.max_boards = 4;
    its.references = {"external", "gpsdo", "none", "chain"};
    its.master_clocks = {200e6, 184.32e6};
    its.dsp = {1, 255, 2};
    its.frontends.fill({{"A", "0"}, {"B", "0"}});
    its.frequencies = {10e6, 6e9};
    its.bandwidths = {160e6, 160e6};
    its.gains.fill({0, 31.5, 0.5});
    its.nominal_gain = {15, 15};
    its.converter_bits = 14;
    its.packet_samples = 1996;
    its.buffer_samples = {131072, 625000}; // 512 KiB in the FPGA, and a socket's 2.5 MB
    return its;
}

// With the FPGA image for 200 MHz. The buffers are taken to be an X310's.
product x410_product()
{
    product its = x310_product();
    its.personality = its.name = "x410";
    its.boards = 1;
    its.clock_sources = {"internal", "external", "gpsdo", "mboard"};
    its.references = {"external", "gpsdo", "none"};
    its.pps_needs_its_clock = true;
    its.master_clocks = {245.76e6, 250e6};
    its.ticks_per_cycle = 2;
    its.dsp = {1, 255, 3};
    its.frontends.fill({{"A", "0"}, {"A", "1"}, {"B", "0"}, {"B", "1"}});
    its.antennas = {{{"TX/RX0", "TX/RX"}, {"RX1", "TX/RX0", "RX2", "TX/RX"}}};
    its.frequencies = {1e6, 8e9};
    its.bandwidths = {400e6, 400e6};
    its.gains.fill({0, 60, 1});
    its.nominal_gain = {30, 30};
    its.converter_bits = 12;
    return its;
}

} // namespace

product lenient_product(both_ways<size_t> channels)
{
    product its;
    its.name = "virtual";
    its.time_sources = {"internal", "external", "gpsdo", "none"};
    its.master_clocks = {200e6};
    its.dsp = {1, 4096, 0};
    for (const direction way : {TX, RX}) {
        for (size_t channel = 0; channel < channels[way]; channel++)
            its.frontends[way].push_back({"A", std::to_string(channel)});
    }
    its.frequencies = {10e6, 6e9};
    its.bandwidths = {0, 200e6};
    its.gains.fill({0, 90, 0.5});
    its.packet_samples = 2000;
    its.buffer_samples.fill(1 << 20);
    return its;
}

const std::vector<product>& personalities()
{
    static const std::vector<product> all{b210_product(), x310_product(),
                                          b205mini_product(), n210_product(),
                                          x410_product()};
    return all;
}

} // namespace gr::spatialmod::usrp
