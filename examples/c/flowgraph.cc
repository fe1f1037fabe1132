// SPDX-License-Identifier: GPL-3.0-or-later
// A flowgraph in C++: a greeting crosses a fading channel in one burst.
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/spatialmod/burst_receiver.h>
#include <gnuradio/spatialmod/burst_transmitter.h>
#include <gnuradio/spatialmod/mimo_channel.h>
#include <gnuradio/top_block.h>

#include <iostream>

namespace sm = gr::spatialmod;

int main()
try {
    const auto scheme = sm::scheme::make("tc-ssk:rate=1/2,states=4");
    const auto transmitter = sm::burst_transmitter::make(scheme);
    const auto channel = sm::mimo_channel::make(sm::fading::make("rayleigh", 4, 4),
                                                transmitter->noise_var(15), 0);
    const auto receiver = sm::burst_receiver::make(scheme, 4);
    const auto store = gr::blocks::message_debug::make();
    const auto graph = gr::make_top_block("greeting");
    for (int antenna = 0; antenna < 4; antenna++) {
        graph->connect(transmitter, antenna, channel, antenna);
        graph->connect(channel, antenna, receiver, antenna);
    }
    graph->msg_connect(receiver, "packets", store, "store");

    const std::vector<uint8_t> greeting = {'h', 'e', 'l', 'l', 'o'};
    transmitter->_post(
        pmt::mp("packets"),
        pmt::cons(pmt::make_dict(), pmt::init_u8vector(greeting.size(), greeting)));
    transmitter->_post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    graph->run();
    const auto received = pmt::u8vector_elements(pmt::cdr(store->get_message(0)));
    std::cout << std::string(received.begin(), received.end()) << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
