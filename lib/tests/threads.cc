// SPDX-License-Identifier: GPL-3.0-or-later
// Calls every setter and reader while a flowgraph runs, and has ARQ use its timers and
// restart, for ThreadSanitizer to watch.
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/spatialmod/arq_receiver.h>
#include <gnuradio/spatialmod/arq_sender.h>
#include <gnuradio/spatialmod/bit_demapper.h>
#include <gnuradio/spatialmod/bit_mapper.h>
#include <gnuradio/spatialmod/burst_receiver.h>
#include <gnuradio/spatialmod/burst_transmitter.h>
#include <gnuradio/spatialmod/mimo_channel.h>
#include <gnuradio/spatialmod/radio_channel.h>
#include <gnuradio/top_block.h>

#include <random>
#include <thread>

using namespace gr::spatialmod;

namespace
{

class lossy_path : public gr::block
{
public:
    explicit lossy_path(unsigned seed)
        : gr::block("lossy_path", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_random(seed)
    {
        message_port_register_in(pmt::mp("in"));
        message_port_register_out(pmt::mp("out"));
        set_msg_handler(pmt::mp("in"), [this](const pmt::pmt_t& message) {
            if (d_random() % 10 >= 3)
                message_port_pub(pmt::mp("out"), message);
        });
    }

private:
    std::minstd_rand d_random;
};

void post_packets(gr::basic_block& block, int count)
{
    for (int i = 0; i < count; i++)
        block._post(pmt::mp("packets"),
                    pmt::cons(pmt::make_dict(), pmt::make_u8vector(100, 0)));
}

bool run_arq()
{
    const auto sender = arq_sender::make(32, 100, 0.05);
    const auto receiver = arq_receiver::make(1000);
    const auto forward = gnuradio::make_block_sptr<lossy_path>(1);
    const auto back = gnuradio::make_block_sptr<lossy_path>(2);
    const auto store = gr::blocks::message_debug::make();
    const auto graph = gr::make_top_block("arq");
    graph->msg_connect(sender, "bursts", forward, "in");
    graph->msg_connect(forward, "out", receiver, "bursts");
    graph->msg_connect(receiver, "acks", back, "in");
    graph->msg_connect(back, "out", sender, "acks");
    const auto own_receiver = arq_receiver::make(1000, sender);
    graph->msg_connect(sender, "bursts", own_receiver, "bursts");
    graph->msg_connect(own_receiver, "acks", sender, "acks");
    graph->msg_connect(receiver, "packets", store, "store");
    graph->msg_connect(sender, "undelivered", store, "store");

    constexpr int packets = 200;
    bool done = false;
    graph->start();
    for (int turn = 0; turn < 60000 && !done; turn++) {
        post_packets(*sender, turn < packets);
        if (turn < packets && turn % 50 == 25) {
            graph->lock();
            own_receiver->flush();
            graph->unlock();
        }
        const auto counts = sender->statistics();
        done = counts.at("acknowledged") + counts.at("undelivered") == packets &&
               receiver->statistics().at("delivered") >= counts.at("acknowledged");
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    post_packets(*sender, packets);
    sender->flush();
    receiver->flush();
    post_packets(*sender, packets); // to stop with some on their way
    graph->stop();
    graph->wait();
    sender->flush();
    receiver->flush();
    return done && own_receiver->statistics().at("delivered") == 0 &&
           sender->statistics().at("retransmissions") > 0;
}

bool run_setters()
{
    const auto codebook = scheme::make("ssk:n_tx=2");
    const auto transmitter =
        burst_transmitter::make(codebook, 4, "rrc", 0.7, "packet_len", 1e6);
    const auto channel = mimo_channel::make(fading::make("rayleigh", 2, 2), 0, 0);
    const auto radio = radio_channel::make(fading::make("rician:k=9", 2, 2));
    const auto receiver = burst_receiver::make(codebook, 2);
    const auto mapper = bit_mapper::make(codebook, 100);
    const auto demapper = bit_demapper::make(codebook, 100);
    const auto graph = gr::make_top_block("threads");
    for (int port = 0; port < 2; port++) {
        graph->connect(transmitter, port, channel, port);
        graph->connect(channel, port, receiver, port);
        graph->connect(transmitter, port, radio, port);
        graph->connect(radio, port, gr::blocks::null_sink::make(sizeof(gr_complex)), 0);
    }
    graph->connect(gr::blocks::null_source::make(1), 0, mapper, 0);
    graph->connect(mapper, 0, demapper, 0);
    graph->connect(demapper, 0, gr::blocks::null_sink::make(1), 0);

    constexpr int packets = 50;
    post_packets(*transmitter, packets);
    graph->start();
    bool done = false;
    for (int turn = 0; turn < 60000 && !done; turn++) {
        channel->set_noise_var(1e-6 - channel->noise_var());
        radio->set_noise_var(1e-6 - radio->noise_var());
        transmitter->set_device_time(turn);
        done = receiver->statistics().at("delivered") == packets &&
               transmitter->statistics().at("bursts") == packets &&
               demapper->frames() > demapper->bad_frames();
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    graph->stop();
    graph->wait();
    return done;
}

} // namespace

int main()
try {
    return run_setters() && run_arq() ? 0 : 1;
} catch (...) {
    return 2;
}
