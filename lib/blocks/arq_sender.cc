// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/arq_sender.h>

#include "arq_sender_core.h"
#include "core.h"
#include "packet_queue.h"
#include "timed_block.h"

#include <spatialmod/arq.h>

#include <random>

namespace gr::spatialmod
{
namespace
{

class arq_sender_impl final : public timed_block<arq_sender>
{
public:
    arq_sender_impl(int window, int retries, double timeout)
        : gr::block("arq_sender", ports<char>(0), ports<char>(0)), timed_block("packets"),
          d_core(new_core(window, retries, timeout)), d_queue(longest, d_logger)
    {
        message_port_register_out(d_bursts_port);
        message_port_register_out(d_undelivered_port);
        listen("packets", [this](const pmt::pmt_t& message) { enqueue(message); });
        listen("acks", [this](const pmt::pmt_t& message) { take_ack(message); });
    }

    spm_arq_sender* core() const { return d_core.get(); }

    std::map<std::string, double> statistics() const override
    {
        return d_counts.values();
    }

    void flush() override
    {
        const auto guard = exclusive();
        count_as_undelivered(0);
        spm_arq_sender_flush(d_core.get());
        wake_by(0);
    }

    bool stop() override
    {
        {
            const auto guard = exclusive();
            take_messages(nmsgs(pmt::mp("packets")));
            count_as_undelivered(d_unsettled.size());
            note_kept(d_unsettled.size(), "are not acknowledged",
                      "names them on 'undelivered'");
        }
        return timed_block::stop();
    }

    bool start() override
    {
        timed_block::start();
        const auto guard = exclusive();
        count_as_undelivered(0);
        return true;
    }

private:
    static constexpr size_t longest = SPM_MAX_PACKET_BYTES - SPM_ARQ_MARK_BYTES;

    owned<spm_arq_sender> new_core(int window, int retries, double timeout)
    {
        const spm_arq_sender_config config{
            static_cast<size_t>(window),
            static_cast<size_t>(retries),
            timeout,
            std::random_device()(),
            [](uint64_t* number, void* self) {
                return static_cast<arq_sender_impl*>(self)->take(*number);
            },
            [](const spm_arq_burst* burst, void* self) {
                static_cast<arq_sender_impl*>(self)->send(*burst);
            },
            [](uint64_t number, spm_arq_fate fate, void* self) {
                static_cast<arq_sender_impl*>(self)->settle(number, fate);
            },
            this};
        return create(spm_arq_sender_create, spm_arq_sender_destroy, &config);
    }

    // While it is stopped, its counts account for the packets that it keeps.
    void count_as_undelivered(size_t kept)
    {
        const auto count = static_cast<double>(kept);
        d_counts.add("undelivered", count - std::exchange(d_kept, count));
    }

    void enqueue(const pmt::pmt_t& message)
    {
        const bool queued = d_queue.push(message);
        d_counts.add(queued ? "packets" : "dropped");
        if (!pmt::is_pair(message) || !pmt::is_uniform_vector(pmt::cdr(message)))
            return;
        if (queued)
            d_unsettled[d_offered] = message;
        else
            name(d_offered, message,
                 packet_fault(message, longest).empty() ? "queue_full" : "bad_packet");
        d_offered++;
    }

    bool take(uint64_t& number)
    {
        if (d_queue.empty())
            return false;
        d_queue.pop();
        number = d_unsettled.lower_bound(d_first_waiting)->first;
        d_first_waiting = number + 1;
        return true;
    }

    void send(const spm_arq_burst& burst)
    {
        pmt::pmt_t meta = pmt::make_dict();
        std::vector<uint8_t> bytes(burst.header, burst.header + burst.header_length);
        if (!burst.notice) {
            const pmt::pmt_t& packet = d_unsettled.at(burst.packet);
            meta = without(pmt::car(packet), {"sequence", "retransmission"});
            if (burst.retransmission) // that time has passed
                meta = without(meta, {"tx_time"});
            size_t length = 0;
            const uint8_t* data = pmt::u8vector_elements(pmt::cdr(packet), length);
            bytes.insert(bytes.end(), data, data + length);
        }
        put(meta, "sequence", pmt::from_long(burst.sequence));
        put(meta, "retransmission", pmt::from_bool(burst.retransmission));
        d_counts.add("retransmissions", burst.retransmission);
        d_counts.add("notices", burst.notice);
        message_port_pub(d_bursts_port,
                         pmt::cons(meta, pmt::init_u8vector(bytes.size(), bytes)));
    }

    void settle(uint64_t number, spm_arq_fate fate)
    {
        // By spm_arq_fate.
        static constexpr const char* reasons[] = {"", "no_retries", "too_late",
                                                  "link_down", "stopped"};
        const pmt::pmt_t packet = d_unsettled.extract(number).mapped();
        if (fate == SPM_ARQ_ACKNOWLEDGED)
            d_counts.add("acknowledged");
        else
            name(number, packet, reasons[fate]);
    }

    void name(uint64_t number, const pmt::pmt_t& packet, const char* reason)
    {
        pmt::pmt_t meta = without(pmt::car(packet), {"number", "reason"});
        put(meta, "number", pmt::from_uint64(number));
        put(meta, "reason", pmt::mp(reason));
        message_port_pub(d_undelivered_port, pmt::cons(meta, pmt::cdr(packet)));
        d_counts.add("undelivered");
        // A flush is the user's own doing.
        if (std::string_view(reason) != "stopped")
            d_gave_up(d_logger, fmt::format("gave up on packet {} ({}): the port "
                                            "'undelivered' names each such packet",
                                            number, reason));
    }

    void take_ack(const pmt::pmt_t& message)
    {
        if (!packet_fault(message, SIZE_MAX).empty())
            return d_bad_ack(d_logger, "a message on 'acks' is no acknowledgement of an "
                                       "ARQ receiver: those are PDUs of bytes");
        size_t length = 0;
        const uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(message), length);
        spm_error error;
        // Each fault is reported once, and must not hide one of another kind.
        if (spm_arq_sender_push(d_core.get(), bytes, length, run_time(), &error) !=
            SPM_OK)
            d_ack_faults[kind_of(error)](d_logger, error.message);
    }

    // Its text without the numbers.
    static std::string kind_of(const spm_error& error)
    {
        std::string text = error.message;
        const auto is_digit = [](char each) { return each >= '0' && each <= '9'; };
        text.erase(std::remove_if(text.begin(), text.end(), is_digit), text.end());
        return text;
    }

    double advance(double now) override
    {
        return spm_arq_sender_advance(d_core.get(), now);
    }

    bool finish() override { return spm_arq_sender_idle(d_core.get()); }

    const pmt::pmt_t d_bursts_port = pmt::mp("bursts");
    const pmt::pmt_t d_undelivered_port = pmt::mp("undelivered");
    const owned<spm_arq_sender> d_core;
    packet_queue d_queue;
    std::map<uint64_t, pmt::pmt_t> d_unsettled; // by number: flying, and then waiting
    uint64_t d_offered = 0;
    uint64_t d_first_waiting = 0;
    double d_kept = 0;
    counters d_counts{"packets",         "acknowledged", "undelivered",
                      "retransmissions", "dropped",      "notices"};
    complaint d_bad_ack;
    std::map<std::string, complaint> d_ack_faults;
    complaint d_gave_up;
};

} // namespace

spm_arq_sender* core_of(arq_sender& sender)
{
    return dynamic_cast<arq_sender_impl&>(sender).core();
}

arq_sender::sptr arq_sender::make(int window, int retries, double timeout)
{
    return gnuradio::make_block_sptr<arq_sender_impl>(window, retries, timeout);
}

} // namespace gr::spatialmod
