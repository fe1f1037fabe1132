// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/arq_sender.h>

#include "arq.h"
#include "packet_queue.h"

#include <random>

namespace gr::spatialmod
{
namespace
{

class arq_sender_impl final : public arq_sender, public ticking_block
{
public:
    arq_sender_impl(int window, int retries, double timeout)
        : gr::block("arq_sender", ports<char>(0), ports<char>(0)), d_window(window),
          d_retries(retries), d_timeout(timeout),
          d_waiting(SPM_MAX_PACKET_BYTES - sizeof(sender_mark), d_logger)
    {
        std::random_device random;
        std::generate(d_mark.begin(), d_mark.end(), std::ref(random));
        message_port_register_out(pmt::mp("bursts"));
        message_port_register_out(pmt::mp("undelivered"));
        listen("packets", [this](const pmt::pmt_t& message) {
            d_counts.add(d_waiting.push(message) ? "packets" : "dropped");
            fill_window();
        });
        listen("acks", [this](const pmt::pmt_t& message) { take_ack(message); });
    }

    std::map<std::string, double> statistics() const override
    {
        return d_counts.values();
    }

private:
    struct flight {
        pmt::pmt_t packet;
        int sendings = 0;
        uint64_t first_turn = 0; // among all sendings
        uint64_t last_turn = 0;
        clock::time_point last_sent = {};
    };

    void send(uint64_t number, flight& own)
    {
        pmt::pmt_t meta = pmt::make_dict();
        put(meta, "sequence", pmt::from_long(static_cast<uint16_t>(number)));
        put(meta, "retransmission", pmt::from_bool(own.sendings > 0));
        d_counts.add("retransmissions", own.sendings > 0);
        own.last_turn = ++d_turn;
        own.first_turn = own.sendings++ ? own.first_turn : d_turn;
        own.last_sent = clock::now();
        std::vector<uint8_t> bytes = pmt::u8vector_elements(pmt::cdr(own.packet));
        bytes.insert(bytes.begin(), d_mark.begin(), d_mark.end());
        message_port_pub(pmt::mp("bursts"),
                         pmt::cons(meta, pmt::init_u8vector(bytes.size(), bytes)));
    }

    void fill_window()
    {
        for (; !d_waiting.empty() &&
               (d_flying.empty() || d_next < d_flying.begin()->first + d_window);
             d_next++)
            send(d_next, d_flying[d_next] = {d_waiting.pop()});
    }

    void give_up(uint64_t number, const pmt::pmt_t& packet)
    {
        pmt::pmt_t meta = pmt::make_dict();
        put(meta, "number", pmt::from_uint64(number));
        message_port_pub(pmt::mp("undelivered"), pmt::cons(meta, pmt::cdr(packet)));
        d_gave_up(
            d_logger,
            fmt::format(
                "gave up on packet {}: the port 'undelivered' names each such packet",
                number));
        d_counts.add("undelivered");
    }

    void take_ack(const pmt::pmt_t& message)
    {
        const auto ack = acknowledgement::from_pdu(message);
        if (!ack)
            return d_bad_ack(
                d_logger, "a message on 'acks' is no acknowledgement of an ARQ receiver");
        if (ack->mark != d_mark)
            return;
        d_turn_of_last_ack = d_turn;
        d_last_ack = clock::now();
        uint64_t arrived = 0; // a turn at or after which something got through
        for (auto each = d_flying.begin(); each != d_flying.end();) {
            const auto place = static_cast<uint16_t>(each->first - ack->first);
            const bool received = place < most_window && ack->received[place];
            arrived = received ? std::max(arrived, each->second.first_turn) : arrived;
            d_counts.add("acknowledged", received);
            each = received ? d_flying.erase(each) : std::next(each);
        }
        // Bursts do not overtake, so one that left before that is lost.
        for (auto& [number, own] : d_flying) {
            if (own.last_turn < arrived && own.sendings <= d_retries)
                send(number, own);
        }
        fill_window();
    }

    // While acknowledgements come, a packet may only be queueing at the transmitter.
    bool on_tick(bool /*source_ended*/) override
    {
        bool dead = false;
        for (auto each = d_flying.begin(); each != d_flying.end();) {
            flight& own = each->second;
            const bool overdue = age(std::max(own.last_sent, d_last_ack)) > d_timeout;
            const bool hopeless = overdue && own.sendings > d_retries;
            dead |= hopeless && own.first_turn > d_turn_of_last_ack;
            if (hopeless || dead)
                give_up(each->first, own.packet);
            else if (overdue)
                send(each->first, own);
            each = hopeless || dead ? d_flying.erase(each) : std::next(each);
        }
        while (dead && !d_waiting.empty())
            give_up(d_next++, d_waiting.pop());
        fill_window();
        return !d_flying.empty();
    }

    const size_t d_window;
    const int d_retries;
    const double d_timeout;
    sender_mark d_mark = {};
    packet_queue d_waiting;
    std::map<uint64_t, flight> d_flying;
    uint64_t d_next = 0;
    uint64_t d_turn = 0;
    uint64_t d_turn_of_last_ack = 0;
    clock::time_point d_last_ack;
    counters d_counts{"packets", "acknowledged", "undelivered", "retransmissions",
                      "dropped"};
    complaint d_bad_ack;
    complaint d_gave_up;
};

} // namespace

arq_sender::sptr arq_sender::make(int window, int retries, double timeout)
{
    checked("window", window, 1, most_window);
    checked("retries", retries, 0, 1000);
    return gnuradio::make_block_sptr<arq_sender_impl>(
        window, retries, checked("timeout", timeout, 0.001, 3600));
}

} // namespace gr::spatialmod
