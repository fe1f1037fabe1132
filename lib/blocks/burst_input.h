// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_status.h"
#include "core.h"
#include "deep_buffers.h"
#include "idle_survey.h"
#include "messages.h"

#include <spatialmod/overflows.h>

#include <deque>

namespace gr::spatialmod
{

//! Makes a PMT of each kind of burst_status::value.
struct to_pmt {
    pmt::pmt_t operator()(std::monostate /*none*/) const { return pmt::PMT_NIL; }
    pmt::pmt_t operator()(bool flag) const { return pmt::from_bool(flag); }
    pmt::pmt_t operator()(long number) const { return pmt::from_long(number); }
    pmt::pmt_t operator()(double number) const { return pmt::from_double(number); }
    pmt::pmt_t operator()(seconds time) const { return time_tuple(time); }
    pmt::pmt_t operator()(const std::string& text) const { return pmt::intern(text); }
    pmt::pmt_t operator()(const std::vector<spm_complex>& list) const
    {
        return pmt::init_c32vector(list.size(), list);
    }
    pmt::pmt_t operator()(const std::vector<float>& list) const
    {
        return pmt::init_f32vector(list.size(), list);
    }
    pmt::pmt_t operator()(const std::vector<int32_t>& list) const
    {
        return pmt::init_s32vector(list.size(), list);
    }
    pmt::pmt_t operator()(const std::vector<uint8_t>& list) const
    {
        return pmt::init_u8vector(list.size(), list);
    }
};

//! The arguments that the receiver and the synchroniser share.
struct reception_settings {
    int n_rx;
    int samples_per_symbol;
    std::string pulse;
    double sample_rate;
    int threads;
    int combine;
    bool observe;
    double diagnose_after;
    bool live;
};

/*!
 * The radio's side of a block that receives bursts: it feeds the core's receiver, follows
 * the stream's clock, and publishes the status. The block itself takes each payload.
 */
template <typename Block>
class burst_input : public Block
{
public:
    std::map<std::string, double> statistics() const override
    {
        return d_status.counts.values();
    }

    bool check_topology(int n_inputs, int /*n_outputs*/) override
    {
        return d_buffers.claim(*this, n_inputs);
    }

    // After a restart the stream counts from 0 again.
    bool start() override
    {
        d_buffers.release(*this);
        if (std::exchange(d_started, true))
            d_core = new_core();
        const spm_waveform shape = waveform();
        d_overflows =
            create(spm_overflows_create, spm_overflows_destroy, d_scheme->core(), &shape);
        d_clocks.assign(1, d_first_clock);
        d_duplicates = 0;
        d_decoding = false;
        d_idle.restart();
        return true;
    }

    // The scheduler retires a block whose input is used up without another call. So the
    // last sample stays unconsumed, and brings one more call if the input ends.
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  d_decoding || input_ended(*this, 2) ? 1 : 2);
    }

protected:
    burst_input(const scheme::sptr& scheme, const reception_settings& settings,
                std::initializer_list<const char*> own_counts = {})
        : d_scheme(scheme), d_status(scheme, settings.n_rx, own_counts),
          d_settings(settings), d_first_clock(clock_from_zero(settings.sample_rate)),
          d_core(new_core()),
          d_idle(settings.n_rx, settings.samples_per_symbol, settings.diagnose_after)
    {
        this->message_port_register_out(d_status_port);
    }

    //! `meta` has what was measured of the burst.
    virtual void take(const spm_burst& burst, const pmt::pmt_t& meta) = 0;

    //! Takes up to `max_samples` samples. With none at hand, it waits for a burst that
    //! other threads are decoding.
    void receive(const gr_vector_int& ninput_items,
                 const gr_vector_const_void_star& input_items, int max_samples)
    {
        const bool last = input_ended(*this, 2);
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        if (d_settings.live) {
            // A quarter of the buffer at a time, and in a hurry while over half of it
            // waits.
            const int room = this->detail()->input(0)->max_possible_items_available();
            spm_receiver_hurry(d_core.get(), available > room / 2);
            max_samples = std::min(max_samples, std::max(room / 4, 1));
        }
        const int n = last ? 1 : std::min({available - 1, max_samples, d_idle.piece()});
        this->get_tags_in_window(d_tags, 0, 0, n);
        read_clocks();
        d_watched = !pmt::is_null(this->message_subscribers(d_status_port));
        spm_receiver_inspect(d_core.get(), d_watched);
        spm_receiver_push(d_core.get(), streams(input_items), n);
        if (const auto why = d_idle.push(streams(input_items), n, d_clocks.back().rate))
            publish(*why);
        this->consume_each(n);
        d_decoding = d_settings.threads > 1 && (n > 0 || spm_receiver_wait(d_core.get()));
        if (last)
            spm_receiver_finish(d_core.get());
        const uint64_t duplicates = spm_receiver_duplicates(d_core.get());
        d_status.counts.add(
            "duplicates",
            static_cast<double>(duplicates - std::exchange(d_duplicates, duplicates)));
        d_status.counts.raise_to("end_time",
                                 static_cast<double>(d_clocks.back().at(
                                     static_cast<double>(this->nitems_read(0)))));
    }

    const scheme::sptr d_scheme;
    burst_status d_status;

private:
    spm_waveform waveform() const
    {
        return {static_cast<size_t>(d_settings.samples_per_symbol),
                d_settings.pulse.c_str()};
    }

    owned<spm_receiver> new_core()
    {
        const spm_waveform shape = waveform();
        checked("threads", d_settings.threads, 1, SPM_MAX_THREADS);
        const spm_receiver_options options{static_cast<size_t>(d_settings.threads),
                                           d_settings.observe};
        const auto report = [](const spm_burst* burst, void* self) {
            static_cast<burst_input*>(self)->publish(*burst);
        };
        auto core =
            create(spm_receiver_create_with_options, spm_receiver_destroy,
                   d_scheme->core(), &shape, d_settings.n_rx, &options, +report, this);
        run(spm_receiver_combine, core.get(), d_settings.combine);
        return core;
    }

    // A time and a rate on one sample belong together, in either order.
    void read_clocks()
    {
        for (auto tag = d_tags.begin(); tag != d_tags.end();) {
            const uint64_t sample = tag->offset;
            std::optional<seconds> time;
            double rate = 0;
            for (; tag != d_tags.end() && tag->offset == sample; ++tag) {
                if (pmt::eq(tag->key, keys().rx_time))
                    time = time_in(tag->value);
                else if (pmt::eq(tag->key, keys().rx_rate))
                    rate = number(tag->value).value_or(0);
            }
            if (time || rate > 0)
                set_clock(sample, time, rate > 0 ? rate : d_clocks.back().rate);
        }
    }

    void set_clock(uint64_t sample, std::optional<seconds> time, double rate)
    {
        const double lost =
            time ? spm_overflows_stamp(d_overflows.get(), sample, *time, rate) : 0;
        d_status.counts.add("overflows", lost > 0);
        d_status.counts.add("overflow_samples", lost);
        d_clocks.push_back(
            {sample, time.value_or(d_clocks.back().at(static_cast<double>(sample))),
             rate});
        if (d_clocks.size() > 4096) // no burst that spans so many gaps arrives
            d_clocks.pop_front();
    }

    const sample_clock& clock_at(double sample)
    {
        while (d_clocks.size() > 1 && static_cast<double>(d_clocks[1].sample) <= sample)
            d_clocks.pop_front();
        return d_clocks.front();
    }

    static pmt::pmt_t with(pmt::pmt_t dict, const burst_status::fields& fields)
    {
        for (const auto& [key, value] : fields) {
            if (!std::holds_alternative<std::monostate>(value))
                put(dict, key, std::visit(to_pmt{}, value));
        }
        return dict;
    }

    void publish(const spm_explanation& why)
    {
        if (std::exchange(d_idle_cause, why.cause) != why.cause)
            this->d_logger->warn("no burst is found. {}", why.message);
        burst_status::fields status = d_status.summary("no_burst", why.message);
        status.emplace_back("cause", d_idle_cause);
        this->message_port_pub(d_status_port, with(pmt::make_dict(), status));
    }

    void publish(const spm_burst& burst)
    {
        d_idle.restart();
        const pmt::pmt_t meta =
            with(pmt::make_dict(), d_status.estimates(burst, clock_at(burst.sample)));
        const burst_status::fields counts = d_status.count(burst);
        const double dropped = spm_overflows_within(d_overflows.get(), &burst);
        take(burst, meta);
        if (const std::string message = d_status.explain(burst); !message.empty())
            d_foreign(this->d_logger, message);
        if (burst.mirrored && !std::exchange(d_told_of_mirror, true))
            this->d_logger->info(
                "the spectrum is mirrored, as by swapped I and Q, and is turned back");
        if (d_watched)
            this->message_port_pub(
                d_status_port,
                with(with(meta, counts), burst_status::details(burst, dropped)));
    }

    const reception_settings d_settings;
    const sample_clock d_first_clock;
    const pmt::pmt_t d_status_port = pmt::mp("status");
    owned<spm_receiver> d_core;
    idle_survey d_idle;
    std::string d_idle_cause;
    owned<spm_overflows> d_overflows{nullptr, spm_overflows_destroy};
    bool d_started = false;
    bool d_decoding = false; // other threads may have bursts to report
    bool d_watched = false;  // something takes the status
    bool d_told_of_mirror = false;
    uint64_t d_duplicates = 0; // that have been counted
    std::deque<sample_clock> d_clocks;
    complaint d_foreign;
    std::vector<tag_t> d_tags;
    deep_buffers d_buffers;
};

} // namespace gr::spatialmod
