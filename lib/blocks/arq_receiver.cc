// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/arq_receiver.h>

#include "arq_sender_core.h"
#include "core.h"
#include "timed_block.h"

#include <spatialmod/arq.h>
#include <spatialmod/modem.h>

namespace gr::spatialmod
{
namespace
{

class arq_receiver_impl final : public timed_block<arq_receiver>
{
public:
    arq_receiver_impl(double patience, arq_sender::sptr sender)
        : gr::block("arq_receiver", ports<char>(0), ports<char>(0)),
          timed_block("bursts"), d_sender(std::move(sender)), d_core(new_core(patience))
    {
        message_port_register_out(d_packets_port);
        message_port_register_out(d_acks_port);
        listen("bursts", [this](const pmt::pmt_t& message) { take(message); });
    }

    std::map<std::string, double> statistics() const override
    {
        return d_counts.values();
    }

    void flush() override
    {
        const auto guard = exclusive();
        spm_arq_receiver_flush(d_core.get());
    }

    bool stop() override
    {
        {
            const auto guard = exclusive();
            note_kept(d_held.size(), "wait behind a gap", "gives them out");
        }
        return timed_block::stop();
    }

private:
    owned<spm_arq_receiver> new_core(double patience)
    {
        const spm_arq_receiver_config config{
            patience,
            [](uint64_t packet, uint64_t missing, void* self) {
                static_cast<arq_receiver_impl*>(self)->deliver(packet, missing);
            },
            [](const uint8_t* ack, void* context) {
                auto* self = static_cast<arq_receiver_impl*>(context);
                self->message_port_pub(
                    self->d_acks_port,
                    pmt::cons(pmt::make_dict(),
                              pmt::init_u8vector(SPM_ARQ_ACK_BYTES, ack)));
            },
            this, d_sender ? core_of(*d_sender) : nullptr};
        return create(spm_arq_receiver_create, spm_arq_receiver_destroy, &config);
    }

    spm_arq_arrival push(const pmt::pmt_t& message, uint64_t handle)
    {
        const auto sequence = packet_fault(message, SPM_MAX_PACKET_BYTES).empty()
                                  ? sequence_in(pmt::car(message))
                                  : std::nullopt;
        if (!sequence)
            return SPM_ARQ_MALFORMED;
        size_t length = 0;
        const uint8_t* data = pmt::u8vector_elements(pmt::cdr(message), length);
        return spm_arq_receiver_push(d_core.get(), *sequence, data, length, handle,
                                     run_time());
    }

    void take(const pmt::pmt_t& message)
    {
        d_held[++d_arrivals] = message;
        const spm_arq_arrival arrival = push(message, d_arrivals);
        if (arrival == SPM_ARQ_ACCEPTED)
            return;
        d_held.erase(d_arrivals);
        if (arrival == SPM_ARQ_OWN_BURST || arrival == SPM_ARQ_ACK)
            d_counts.add("overheard");
        else if (arrival != SPM_ARQ_NOTICE)
            d_counts.add(arrival == SPM_ARQ_DUPLICATE ? "duplicates" : "dropped");
        if (arrival == SPM_ARQ_ACK && !d_sender)
            d_no_sender(d_logger,
                        "an acknowledgement came on 'bursts', so this station may hear "
                        "itself: if it has an ARQ sender, give that as 'sender', or its "
                        "packets are acknowledged here and may never reach the peer");
        if (arrival == SPM_ARQ_MALFORMED)
            d_bad_packet(d_logger,
                         "dropped a message that is no packet of an ARQ sender from a "
                         "burst receiver: that is a PDU of 4 to 8192 bytes with a "
                         "'sequence'");
    }

    void deliver(uint64_t handle, uint64_t missing)
    {
        const pmt::pmt_t packet = d_held.extract(handle).mapped();
        pmt::pmt_t meta = without(pmt::car(packet), {"missing_before"});
        if (missing > 0)
            put(meta, "missing_before", pmt::from_long(static_cast<long>(missing)));
        size_t length = 0;
        const uint8_t* data = pmt::u8vector_elements(pmt::cdr(packet), length);
        message_port_pub(d_packets_port,
                         pmt::cons(meta, pmt::init_u8vector(length - SPM_ARQ_MARK_BYTES,
                                                            data + SPM_ARQ_MARK_BYTES)));
        d_counts.add("missing", static_cast<double>(missing));
        d_counts.add("delivered");
        if (missing > 0)
            d_hole(d_logger,
                   fmt::format("{} packets before sequence number {} never came", missing,
                               sequence_in(meta).value_or(0)));
    }

    double advance(double now) override
    {
        return spm_arq_receiver_advance(d_core.get(), now);
    }

    bool finish() override
    {
        spm_arq_receiver_flush(d_core.get());
        return true;
    }

    const pmt::pmt_t d_packets_port = pmt::mp("packets");
    const pmt::pmt_t d_acks_port = pmt::mp("acks");
    const arq_sender::sptr d_sender; // whose core must outlive ours
    const owned<spm_arq_receiver> d_core;
    std::map<uint64_t, pmt::pmt_t> d_held; // by handle
    uint64_t d_arrivals = 0;
    counters d_counts{"delivered", "duplicates", "missing", "dropped", "overheard"};
    complaint d_bad_packet;
    complaint d_hole;
    complaint d_no_sender;
};

} // namespace

arq_receiver::sptr arq_receiver::make(double patience, const arq_sender::sptr& sender)
{
    return gnuradio::make_block_sptr<arq_receiver_impl>(patience, sender);
}

} // namespace gr::spatialmod
