// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_schedule.h"
#include "core.h"
#include "device_reports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/spatialmod/scheme.h>
#include <spatialmod/modem.h>

#include <atomic>

namespace gr::spatialmod
{

//! The arguments that the transmitter and the framer share.
struct burst_settings {
    int samples_per_symbol;
    std::string pulse;
    double amplitude;
    std::string length_tag;
    double sample_rate;
    double lead_time;
    std::optional<double> lead_in;
    std::optional<double> tail;
    bool continuous;
};

//! The most items that can wait in the buffers between a block and a sink.
inline size_t items_downstream(const gr::block& block) // NOLINT(misc-no-recursion)
{
    const block_detail_sptr detail = block.detail();
    size_t max_items = 0;
    for (int port = 0; detail && port < detail->noutputs(); port++) {
        const buffer_sptr buffer = detail->output(port);
        for (size_t i = 0; i < buffer->nreaders(); i++)
            max_items =
                std::max(max_items, buffer->bufsize() +
                                        items_downstream(*buffer->reader(i)->link()));
    }
    return max_items;
}

/*!
 * The radio's side of a block that sends bursts: their samples, guards, tags and times,
 * and the device's reports. The block itself loads each burst into the core's
 * transmitter.
 */
template <typename Block>
class burst_output : public Block
{
public:
    void set_device_time(double time) override
    {
        if (d_schedule.set_time(checked("seconds", time, 0, 1e12))) {
            d_reports.forget();
            d_counts.reset("end_time");
        }
    }

    double noise_var(double snr_db) const override
    {
        return burst_noise_var(d_scheme->core(), d_core.get(), snr_db);
    }

    std::map<std::string, double> statistics() const override
    {
        auto values = d_counts.values();
        values["unreported"] = static_cast<double>(d_reports.unreported());
        return values;
    }

    void set_guards(double lead_in, double tail) override
    {
        checked("lead_in", lead_in, 0, 1);
        checked("tail", tail, 0, 1);
        if (lead_in + tail > 0 && d_settings.sample_rate == 0)
            throw std::invalid_argument(
                fmt::format("lead_in={} and tail={} are in seconds: give sample_rate too",
                            lead_in, tail));
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_guards = {lead_in, tail};
    }

    std::optional<std::pair<double, double>> guards() const override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return d_guards;
    }

    void set_time_step(double step) override
    {
        d_time_step = checked("seconds", step, 0, 1);
    }

    // A restart empties the buffers, so the rest of a burst would have no tags.
    bool start() override
    {
        spm_transmitter_restart(d_core.get());
        d_left = d_zeros = d_unflushed = 0;
        return Block::start();
    }

protected:
    template <typename... Arguments>
    burst_output(const scheme::sptr& scheme, const burst_settings& settings,
                 std::initializer_list<const char*> own_counts, Arguments... arguments)
        : Block(arguments...), d_scheme(scheme), d_settings(settings), d_core(new_core()),
          d_counts({"bursts", "samples", "late", "underflows", "sequence_errors",
                    "energy", "payload_energy", "max_active", "antenna_uses", "end_time"},
                   own_counts),
          d_schedule(settings.continuous ? 0 : settings.sample_rate, settings.lead_time)
    {
        checked("sample_rate", settings.sample_rate, 0, 1e12);
        if (settings.lead_in || settings.tail)
            burst_output::set_guards(settings.lead_in.value_or(0),
                                     settings.tail.value_or(0));
        this->message_port_register_in(pmt::mp("async_msgs"));
        this->set_msg_handler(pmt::mp("async_msgs"),
                              [this](const pmt::pmt_t& message) { note_event(message); });
        // Bursts wait here for their time, so that the next can be booked right after
        // them.
        for (int port = 0; d_schedule.active() && port < static_cast<int>(scheme->n_tx());
             port++)
            this->set_min_output_buffer(
                port, static_cast<long>(std::clamp(
                          settings.sample_rate * settings.lead_time, 8192.0, 2e6)));
    }

    struct loaded_burst {
        spm_burst_cost cost;
        std::optional<seconds> time; //!< if the user has chosen it
    };

    //! Writes bursts for as long as load() gives one. In continuous mode zeros follow,
    //! until `ended()` says that no more bursts will come and the last is flushed.
    //! Returns the samples written.
    template <typename Load, typename Ended>
    int write(int noutput_items, const gr_vector_void_star& outputs, Load load,
              Ended ended)
    {
        // A burst's time runs from here, but the sink sees it only once this returns.
        const size_t room = std::min(noutput_items, 1 << 15);
        size_t done = 0;
        while (done < room) {
            if (d_left == 0) {
                const std::optional<loaded_burst> burst = load();
                if (!burst)
                    break;
                begin_burst(*burst, this->nitems_written(0) + done);
            }
            done += write_part(outputs, done, std::min(room - done, d_left));
        }
        if (done > 0 || !d_settings.continuous || (ended() && !is_sending()))
            return static_cast<int>(done);
        // A few at a time, so that a burst need not wait behind a whole call's worth.
        done = write_zeros(outputs, 0, std::min<size_t>(room, 2048));
        d_unflushed -= std::min(d_unflushed, done);
        return static_cast<int>(done);
    }

    bool is_sending() const { return d_left + d_unflushed > 0; }

    const scheme::sptr d_scheme;
    const burst_settings d_settings;
    const owned<spm_transmitter> d_core;
    counters d_counts;

private:
    // What a driver may hold back until it has a whole buffer: twice a Pluto's default.
    static constexpr size_t driver_samples = 1 << 16;

    owned<spm_transmitter> new_core() const
    {
        const spm_waveform waveform{static_cast<size_t>(d_settings.samples_per_symbol),
                                    d_settings.pulse.c_str()};
        return create(spm_transmitter_create, spm_transmitter_destroy, d_scheme->core(),
                      &waveform, d_settings.amplitude);
    }

    static size_t write_zeros(const gr_vector_void_star& outputs, size_t first, size_t n)
    {
        for (size_t port = 0; port < outputs.size(); port++)
            std::fill_n(streams(outputs)[port] + first, n, 0);
        return n;
    }

    // The lead-in, the burst, and then zeros for what is left.
    size_t write_part(const gr_vector_void_star& outputs, size_t first, size_t room)
    {
        size_t n = write_zeros(outputs, first, std::min(room, d_zeros));
        d_zeros -= n;
        n = n ? n : spm_transmitter_read(d_core.get(), streams(outputs), first, room);
        n = n ? n : write_zeros(outputs, first, room);
        d_left -= n;
        return n;
    }

    void begin_burst(const loaded_burst& burst, uint64_t offset)
    {
        const auto [lead_in, tail] = guards().value_or(std::pair(0.0, 0.0));
        d_zeros = std::llround(lead_in * d_settings.sample_rate);
        d_left =
            d_zeros + burst.cost.samples + std::llround(tail * d_settings.sample_rate);
        if (d_settings.continuous) {
            d_unflushed = items_downstream(*this) + driver_samples;
            if (burst.time)
                d_untimed(this->d_logger, "a packet has a tx_time, but a continuous "
                                          "stream has no times: it is sent at once");
        } else {
            mark(offset);
            time(offset, burst.time);
        }
        d_counts.add("samples", static_cast<double>(d_left));
        d_counts.add("energy", burst.cost.energy);
        d_counts.add("payload_energy", burst.cost.payload_energy);
        d_counts.add("antenna_uses", static_cast<double>(burst.cost.antenna_uses));
        d_counts.raise_to("max_active", static_cast<double>(burst.cost.max_active));
        d_counts.add("bursts");
    }

    void mark(uint64_t offset)
    {
        if (d_settings.length_tag.empty()) {
            this->add_item_tag(0, offset, pmt::mp("tx_sob"), pmt::PMT_T);
            this->add_item_tag(0, offset + d_left - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        } else {
            this->add_item_tag(0, offset, pmt::intern(d_settings.length_tag),
                               pmt::from_long(static_cast<long>(d_left)));
        }
    }

    void time(uint64_t offset, std::optional<seconds> start)
    {
        const seconds step = d_time_step;
        std::optional<seconds> end;
        if (!start && d_schedule.active()) {
            // The grid may delay it by up to a step.
            const auto booking =
                d_schedule.book(d_left + std::llround(step * d_settings.sample_rate));
            start = booking.start;
            end = booking.free_from;
            d_counts.raise_to("end_time", static_cast<double>(booking.free_from));
        }
        if (!start)
            return;
        // A time that is on the grid but for its own rounding stays.
        if (step > 0)
            start = std::ceil(*start / step - 0.01) * step;
        this->add_item_tag(0, offset, pmt::mp("tx_time"), time_tuple(*start));
        d_reports.expect(*start, end.value_or(*start));
    }

    void note_event(const pmt::pmt_t& message)
    {
        const pmt::pmt_t event = pmt::is_pair(message) ? pmt::cdr(message) : pmt::PMT_NIL;
        const device_reports::faults found = d_reports.take(event);
        d_counts.add("late", static_cast<double>(found.late));
        d_counts.add("underflows", static_cast<double>(found.underflows));
        d_counts.add("sequence_errors", static_cast<double>(found.sequence_errors));
        if (found.late > 0)
            d_late(this->d_logger,
                   "a burst reached the device late: raise lead_time, or set "
                   "the device's clock to the PC's");
        if (found.sequence_errors > 0)
            d_lost(this->d_logger,
                   "samples were lost on their way to the device: check its "
                   "cable and the network");
        if (const auto time = time_in(entry(event, "time_spec")))
            d_schedule.note_event(*time);
    }

    burst_schedule d_schedule;
    device_reports d_reports;
    mutable std::mutex d_mutex;
    std::optional<std::pair<double, double>> d_guards;
    std::atomic<double> d_time_step = 0;
    size_t d_left = 0;      // samples of this burst, with its guards
    size_t d_zeros = 0;     // of its lead-in
    size_t d_unflushed = 0; // zeros that must still follow it, before a stream may end
    complaint d_untimed;
    complaint d_late;
    complaint d_lost;
};

} // namespace gr::spatialmod
