// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/arq_receiver.h>

#include "arq.h"

#include <spatialmod/modem.h>

namespace gr::spatialmod
{
namespace
{

class arq_receiver_impl final : public arq_receiver, public ticking_block
{
public:
    explicit arq_receiver_impl(double patience)
        : gr::block("arq_receiver", ports<char>(0), ports<char>(0)), d_patience(patience)
    {
        message_port_register_out(pmt::mp("packets"));
        message_port_register_out(pmt::mp("acks"));
        listen("bursts", [this](const pmt::pmt_t& message) { take(message); });
    }

    std::map<std::string, double> statistics() const override
    {
        return d_counts.values();
    }

private:
    static constexpr auto window = static_cast<int64_t>(most_window);

    void take(const pmt::pmt_t& message)
    {
        const auto sequence = packet_fault(message, SPM_MAX_PACKET_BYTES).empty()
                                  ? sequence_in(pmt::car(message))
                                  : std::nullopt;
        if (!sequence || pmt::length(pmt::cdr(message)) < sizeof(sender_mark)) {
            d_counts.add("dropped");
            return d_bad_packet(d_logger, "dropped a message that is no packet of an ARQ "
                                          "sender from a burst receiver");
        }
        d_last_heard = clock::now();
        const std::vector<uint8_t> bytes = pmt::u8vector_elements(pmt::cdr(message));
        if (!std::equal(d_mark.begin(), d_mark.end(), bytes.begin()))
            follow_new_sender(bytes);
        // No repeat lies a whole window behind the newest, so such a number has gone
        // round.
        const int64_t oldest = d_newest - window + 1;
        const int64_t number = oldest + static_cast<uint16_t>(*sequence - oldest);
        if (number > d_newest) {
            d_received >>= std::min(number - d_newest, window);
            d_newest = number;
            release(d_newest - window + 1);
        }
        // One that was given up on is not acknowledged, so that the sender names it too.
        const size_t place = window - 1 - (d_newest - number);
        if (number >= d_next && !d_received[place]) {
            d_received[place] = true;
            d_held[number] = pmt::cons(pmt::car(message),
                                       pmt::init_u8vector(bytes.size() - d_mark.size(),
                                                          bytes.data() + d_mark.size()));
            release(d_next);
        } else {
            d_counts.add("duplicates");
        }
        message_port_pub(pmt::mp("acks"),
                         acknowledgement{d_mark,
                                         static_cast<uint16_t>(d_newest - window + 1),
                                         d_received}
                             .to_pdu());
    }

    void follow_new_sender(const std::vector<uint8_t>& packet)
    {
        release(INT64_MAX);
        std::copy_n(packet.begin(), d_mark.size(), d_mark.begin());
        d_received.reset();
        d_newest = -1;
        d_next = 0;
    }

    //! Gives out what is in order, once nothing before `wanted` is waited for.
    void release(int64_t wanted)
    {
        for (; !d_held.empty() && d_held.begin()->first <= std::max(wanted, d_next);
             d_held.erase(d_held.begin())) {
            const auto& [number, packet] = *d_held.begin();
            pmt::pmt_t meta = pmt::car(packet);
            if (number > d_next) {
                put(meta, "missing_before", pmt::from_long(number - d_next));
                d_counts.add("missing", static_cast<double>(number - d_next));
                d_hole(d_logger,
                       fmt::format("packets {} to {} never came", d_next, number - 1));
            }
            d_next = number + 1;
            message_port_pub(pmt::mp("packets"), pmt::cons(meta, pmt::cdr(packet)));
            d_counts.add("delivered");
        }
    }

    bool on_tick(bool source_ended) override
    {
        if (source_ended || age(d_last_heard) > d_patience)
            release(INT64_MAX);
        return false;
    }

    const double d_patience;
    sender_mark d_mark = {};
    int64_t d_newest = -1;
    std::bitset<most_window> d_received; // the window that ends at the newest
    int64_t d_next = 0;                  // to give out
    std::map<int64_t, pmt::pmt_t> d_held;
    clock::time_point d_last_heard;
    counters d_counts{"delivered", "duplicates", "missing", "dropped"};
    complaint d_bad_packet;
    complaint d_hole;
};

} // namespace

arq_receiver::sptr arq_receiver::make(double patience)
{
    return gnuradio::make_block_sptr<arq_receiver_impl>(
        checked("patience", patience, 0.001, 1e6));
}

} // namespace gr::spatialmod
