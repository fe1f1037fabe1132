// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_receiver.h>

#include "core.h"
#include "messages.h"

#include <spatialmod/modem.h>

#include <deque>

namespace gr::spatialmod
{
namespace
{

// By spm_outcome.
constexpr const char* outcomes[] = {"delivered", "bad_header", "bad_payload",
                                    "other_scheme", "other_version"};

class burst_receiver_impl final : public burst_receiver
{
public:
    burst_receiver_impl(const scheme::sptr& scheme, int n_rx, int samples_per_symbol,
                        std::string pulse, double sample_rate, int combine)
        : gr::block("burst_receiver", receive_ports(n_rx), ports<gr_complex>(0)),
          d_scheme(scheme), d_n_rx(n_rx), d_samples_per_symbol(samples_per_symbol),
          d_pulse(std::move(pulse)),
          d_sample_rate(checked("sample_rate", sample_rate, 1e-9, 1e12)),
          d_combine(combine), d_core(new_core())
    {
        message_port_register_out(d_packets_port);
        message_port_register_out(d_status_port);
        message_port_register_out(pmt::mp("feedback"));
    }

    std::map<std::string, double> statistics() const override
    {
        return d_counts.values();
    }

    // After a restart the stream counts from 0 again.
    bool start() override
    {
        if (std::exchange(d_started, true))
            d_core = new_core();
        d_clocks.assign(1, {0, 0, d_sample_rate});
        return true;
    }

    // The scheduler retires a sink whose input is used up without another call. So the
    // last sample stays unconsumed, and brings one more call if the input ends.
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), input_ended(*this, 2) ? 1 : 2);
    }

    int general_work(int /*noutput_items*/, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const bool last = input_ended(*this, 2);
        const int n =
            last ? 1 : *std::min_element(ninput_items.begin(), ninput_items.end()) - 1;
        get_tags_in_window(d_tags, 0, 0, n);
        for (const tag_t& tag : d_tags)
            read_clock(tag);
        spm_receiver_push(d_core.get(), streams(input_items), n);
        consume_each(n);
        d_counts.raise_to("end_time", static_cast<double>(d_clocks.back().at(
                                          static_cast<double>(nitems_read(0)))));
        if (last)
            spm_receiver_finish(d_core.get());
        return 0;
    }

private:
    // The time and the rate from a sample on.
    struct clock {
        uint64_t sample;
        seconds time;
        double rate;
        seconds at(double later) const
        {
            return time + (later - static_cast<double>(sample)) / rate;
        }
    };

    owned<spm_receiver> new_core()
    {
        const spm_waveform waveform{d_samples_per_symbol, d_pulse.c_str()};
        const auto report = [](const spm_burst* burst, void* self) {
            static_cast<burst_receiver_impl*>(self)->publish(*burst);
        };
        auto core = create(spm_receiver_create, spm_receiver_destroy, d_scheme->core(),
                           &waveform, d_n_rx, +report, this);
        run(spm_receiver_combine, core.get(), d_combine);
        return core;
    }

    void read_clock(const tag_t& tag)
    {
        const auto time =
            pmt::eq(tag.key, keys().rx_time) ? time_in(tag.value) : std::nullopt;
        const double rate =
            pmt::eq(tag.key, keys().rx_rate) ? number(tag.value).value_or(0) : 0;
        if (!time && !(rate > 0))
            return;
        const clock last = d_clocks.back();
        d_clocks.push_back({tag.offset,
                            time.value_or(last.at(static_cast<double>(tag.offset))),
                            rate > 0 ? rate : last.rate});
        if (d_clocks.size() > 4096) // no burst that spans so many gaps arrives
            d_clocks.pop_front();
    }

    pmt::pmt_t describe(const spm_burst& burst)
    {
        while (d_clocks.size() > 1 &&
               static_cast<double>(d_clocks[1].sample) <= burst.sample)
            d_clocks.pop_front();
        const clock& now = d_clocks.front();
        pmt::pmt_t meta = pmt::make_dict();
        put(meta, "sample", pmt::from_double(burst.sample));
        put(meta, "rx_time", time_tuple(now.at(burst.sample)));
        put(meta, "frequency_offset", pmt::from_double(burst.frequency * now.rate));
        put(meta, "snr_db", pmt::from_double(10 * std::log10(burst.snr)));
        put(meta, "noise_var", pmt::from_double(burst.noise_var));
        if (burst.h) {
            put(meta, "copies", pmt::from_long(static_cast<long>(burst.copies)));
            put(meta, "fingerprint", pmt::from_long(burst.fingerprint));
            put(meta, "sequence", pmt::from_long(burst.sequence));
            put(meta, "channel_matrix",
                pmt::init_c32vector(d_n_rx * d_scheme->n_tx(), burst.h));
        }
        return meta;
    }

    // Counts the sequence numbers that were skipped, or whose bursts failed.
    void count_losses(const spm_burst& burst)
    {
        const auto ahead =
            static_cast<int16_t>(burst.sequence - d_expected.value_or(burst.sequence));
        if (ahead < 0 &&
            burst.sequence != 0) // a repeat, unless the transmitter has begun again
            return;
        d_counts.add("lost", std::max<int>(ahead, 0) + !burst.data);
        d_expected = burst.sequence + 1;
    }

    std::string explain(const spm_burst& burst) const
    {
        if (burst.outcome == SPM_OTHER_VERSION)
            return fmt::format("a burst has air format {}, and this release reads {}: "
                               "upgrade gr-spatialmod",
                               burst.version, int{SPM_AIR_VERSION});
        return fmt::format("the transmitter uses a different scheme: its fingerprint is "
                           "{:04x}, and that of {} is "
                           "{:04x}. Give both ends the same scheme",
                           burst.fingerprint, d_scheme->info().text, d_fingerprint);
    }

    void publish(const spm_burst& burst)
    {
        pmt::pmt_t meta = describe(burst);
        d_counts.add(outcomes[burst.outcome]);
        if (burst.h)
            count_losses(burst);
        if (burst.data)
            message_port_pub(
                d_packets_port,
                pmt::cons(meta, pmt::init_u8vector(burst.length, burst.data)));
        if (burst.feedback)
            message_port_pub(
                pmt::mp("feedback"),
                pmt::cons(pmt::make_dict(),
                          pmt::init_u8vector(burst.feedback_length, burst.feedback)));
        put(meta, "outcome", pmt::intern(outcomes[burst.outcome]));
        if (burst.outcome == SPM_OTHER_SCHEME || burst.outcome == SPM_OTHER_VERSION) {
            d_foreign(d_logger, explain(burst));
            put(meta, "message", pmt::intern(explain(burst)));
        }
        const auto counts = d_counts.values();
        for (const char* name : outcomes)
            put(meta, name, pmt::from_long(static_cast<long>(counts.at(name))));
        put(meta, "lost", pmt::from_long(static_cast<long>(counts.at("lost"))));
        message_port_pub(d_status_port, meta);
    }

    const scheme::sptr d_scheme;
    const uint16_t d_fingerprint = spm_scheme_fingerprint(d_scheme->core());
    const size_t d_n_rx;
    const size_t d_samples_per_symbol;
    const std::string d_pulse;
    const double d_sample_rate;
    const size_t d_combine;
    const pmt::pmt_t d_packets_port = pmt::mp("packets");
    const pmt::pmt_t d_status_port = pmt::mp("status");
    owned<spm_receiver> d_core;
    bool d_started = false;
    std::deque<clock> d_clocks;
    std::optional<uint16_t> d_expected;
    counters d_counts{"delivered",     "bad_header", "bad_payload", "other_scheme",
                      "other_version", "lost",       "end_time"};
    complaint d_foreign;
    std::vector<tag_t> d_tags;
};

} // namespace

burst_receiver::sptr burst_receiver::make(const scheme::sptr& scheme, int n_rx,
                                          int samples_per_symbol,
                                          const std::string& pulse, double sample_rate,
                                          int combine)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<burst_receiver_impl>(
        scheme, n_rx, samples_per_symbol, pulse, sample_rate, combine);
}

} // namespace gr::spatialmod
