// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_transmitter.h>

#include "burst_output.h"
#include "packet_queue.h"
#include "restartable_block.h"

namespace gr::spatialmod
{
namespace
{

class burst_transmitter_impl final : public burst_output<restartable<burst_transmitter>>
{
public:
    burst_transmitter_impl(const scheme::sptr& scheme, const burst_settings& settings)
        : gr::sync_block("burst_transmitter", ports<gr_complex>(0),
                         ports<gr_complex>(scheme->n_tx())),
          burst_output(scheme, settings,
                       {"retransmissions", "bytes", "dropped", "adaptations"}, "packets"),
          d_queue(SPM_MAX_PACKET_BYTES, d_logger)
    {
        message_port_register_in(d_packets_port);
        set_msg_handler(d_packets_port,
                        [this](const pmt::pmt_t& message) { enqueue(message); });
        message_port_register_in(pmt::mp("feedback"));
        set_msg_handler(pmt::mp("feedback"),
                        [this](const pmt::pmt_t& message) { d_feedback = message; });
    }

    std::map<std::string, double> statistics() const override
    {
        auto values = burst_output::statistics();
        values["energy_per_bit"] =
            values["bytes"] > 0 ? values["energy"] / (8 * values["bytes"]) : 0;
        return values;
    }

    int work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        return write(
            noutput_items, output_items, [this] { return load(); },
            [this] { return finished(); });
    }

private:
    void enqueue(const pmt::pmt_t& message)
    {
        d_counts.add("dropped", !d_queue.push(message));
    }

    // Only the newest feedback counts, and a repeat needs no new search.
    void follow_feedback()
    {
        const pmt::pmt_t message = std::exchange(d_feedback, nullptr);
        if (!message)
            return;
        const auto bytes = packet_fault(message, SIZE_MAX).empty()
                               ? pmt::u8vector_elements(pmt::cdr(message))
                               : std::vector<uint8_t>();
        spm_error error{};
        if (!bytes.empty() && bytes == d_followed)
            return;
        if (spm_transmitter_adapt(d_core.get(), bytes.data(), bytes.size(), &error) !=
            SPM_OK)
            return d_bad_feedback(d_logger, error.message);
        d_followed = bytes;
        d_counts.add("adaptations");
    }

    std::optional<loaded_burst> load()
    {
        // The scheduler may see the end of the source before its last packet.
        for (pmt::pmt_t message;
             d_queue.empty() && (message = delete_head_nowait(d_packets_port));)
            enqueue(message);
        if (d_queue.empty())
            return std::nullopt;
        const pmt::pmt_t packet = d_queue.pop();
        const pmt::pmt_t meta = pmt::car(packet);
        follow_feedback();

        size_t length = 0;
        const uint8_t* data = pmt::u8vector_elements(pmt::cdr(packet), length);
        const uint16_t sequence = sequence_in(meta).value_or(d_sequence);
        d_sequence = sequence + 1;
        const double level = number(entry(meta, "tx_level_db")).value_or(0);
        spm_error error{};
        if (spm_transmitter_set_level(d_core.get(), level, &error) != SPM_OK)
            d_bad_level(d_logger, fmt::format("tx_level_db: {}; the last level stays",
                                              error.message));
        spm_burst_cost cost{};
        spm_transmitter_load(d_core.get(), data, length, sequence, &cost, nullptr);
        const bool repeat = pmt::eq(entry(meta, "retransmission"), pmt::PMT_T);
        d_counts.add("bytes", repeat ? 0 : static_cast<double>(length));
        d_counts.add("retransmissions", repeat);
        return loaded_burst{cost, time_in(entry(meta, "tx_time"))};
    }

    const pmt::pmt_t d_packets_port = pmt::mp("packets");
    packet_queue d_queue;
    pmt::pmt_t d_feedback;
    std::vector<uint8_t> d_followed;
    uint16_t d_sequence = 0;
    complaint d_bad_feedback;
    complaint d_bad_level;
};

} // namespace

burst_transmitter::sptr burst_transmitter::make(
    const scheme::sptr& scheme, int samples_per_symbol, const std::string& pulse,
    double amplitude, const std::string& length_tag, double sample_rate, double lead_time,
    std::optional<double> lead_in, std::optional<double> tail, bool continuous)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<burst_transmitter_impl>(
        scheme, burst_settings{samples_per_symbol, pulse, amplitude, length_tag,
                               sample_rate, lead_time, lead_in, tail, continuous});
}

} // namespace gr::spatialmod
