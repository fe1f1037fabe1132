// SPDX-License-Identifier: GPL-3.0-or-later
// The burst modem on whole NumPy arrays.
#include "bindings.h"
#include "burst_status.h"

namespace gr::spatialmod::python
{
namespace
{

owned<spm_transmitter> new_transmitter(const scheme& codebook, int64_t samples_per_symbol,
                                       const std::string& pulse, double amplitude)
{
    const spm_waveform waveform{static_cast<size_t>(samples_per_symbol), pulse.c_str()};
    return create(spm_transmitter_create, spm_transmitter_destroy, codebook.core(),
                  &waveform, amplitude);
}

// Returns the samples of n bursts, and where each begins in them. load(i, cost) makes
// one.
template <typename Load>
py::tuple send(spm_transmitter* transmitter, size_t n_tx, size_t n, Load load)
{
    // Under shaping a burst's length depends on its data, so the first pass measures.
    auto starts = new_array<int64_t>({n});
    int64_t* start = starts.mutable_data();
    spm_burst_cost cost{};
    size_t total = 0;
    interruptibly(n, [&](size_t i) {
        load(i, &cost);
        start[i] = static_cast<int64_t>(std::exchange(total, total + cost.samples));
        return 1;
    });
    spm_transmitter_restart(transmitter);
    auto x = new_array<spm_complex>({n_tx, total});
    const auto streams = rows(x.mutable_data(), n_tx, total);
    interruptibly(n, [&](size_t i) {
        load(i, &cost);
        spm_transmitter_read(transmitter, streams.data(), start[i], cost.samples);
        return 1;
    });
    return py::make_tuple(x, starts);
}

py::tuple transmit(const scheme& codebook, const std::vector<std::string>& packets,
                   int64_t samples_per_symbol, const std::string& pulse, double amplitude)
{
    const auto transmitter =
        new_transmitter(codebook, samples_per_symbol, pulse, amplitude);
    return send(transmitter.get(), codebook.n_tx(), packets.size(),
                [&](size_t i, spm_burst_cost* cost) {
                    run(spm_transmitter_load, transmitter.get(),
                        reinterpret_cast<const uint8_t*>(packets[i].data()),
                        packets[i].size(), static_cast<uint16_t>(i), cost);
                });
}

py::tuple frame(const scheme& codebook, const std::vector<array<spm_complex>>& payloads,
                int64_t samples_per_symbol, const std::string& pulse, double amplitude)
{
    const auto transmitter =
        new_transmitter(codebook, samples_per_symbol, pulse, amplitude);
    return send(
        transmitter.get(), codebook.n_tx(), payloads.size(),
        [&](size_t i, spm_burst_cost* cost) {
            const size_t n = extent(payloads[i], 1);
            spm_error error{};
            if (spm_transmitter_frame(transmitter.get(),
                                      rows(payloads[i].data(), codebook.n_tx(), n).data(),
                                      n, {}, cost, &error) != SPM_OK)
                throw std::invalid_argument(
                    fmt::format("payloads[{}]: {}", i, error.message));
        });
}

// On each antenna, without making them.
size_t burst_samples(const scheme& codebook, const std::string& packet,
                     int64_t samples_per_symbol, const std::string& pulse)
{
    const auto transmitter = new_transmitter(codebook, samples_per_symbol, pulse, 1);
    spm_burst_cost cost{};
    run(spm_transmitter_load, transmitter.get(),
        reinterpret_cast<const uint8_t*>(packet.data()), packet.size(), uint16_t{0},
        &cost);
    return cost.samples;
}

template <typename T>
py::object copied(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

// As pmt.to_python(), which takes longer than a burst does to decode.
py::object from_pmt(const pmt::pmt_t& value)
{
    if (pmt::is_null(value))
        return py::none();
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_c32vector(value))
        return copied(pmt::c32vector_elements(value));
    if (pmt::is_f32vector(value))
        return copied(pmt::f32vector_elements(value));
    if (pmt::is_u8vector(value))
        return copied(pmt::u8vector_elements(value));
    if (pmt::is_s32vector(value))
        return copied(pmt::s32vector_elements(value));
    if (pmt::is_f64vector(value))
        return copied(pmt::f64vector_elements(value));
    if (pmt::is_tuple(value) && time_in(value))
        return py::make_tuple(pmt::to_uint64(pmt::tuple_ref(value, 0)),
                              pmt::to_double(pmt::tuple_ref(value, 1)));
    return py::module_::import("pmt").attr("to_python")(value);
}

// The arrays are flat, and the caller shapes them.
burst_status::fields observed_fields(const spm_observed& observed, size_t n_tx)
{
    const auto whole = [](size_t value) {
        return pmt::from_long(static_cast<long>(value));
    };
    const auto joined = [](const spm_complex* const* streams, size_t n_rows, size_t n) {
        pmt::pmt_t all = pmt::make_c32vector(n_rows * n, 0);
        size_t size = 0;
        for (size_t row = 0; row < n_rows; row++)
            std::copy_n(streams[row], n,
                        pmt::c32vector_writable_elements(all, size) + row * n);
        return all;
    };
    size_t gap = 0;
    for (size_t i = 0; i < observed.n_lost; i++)
        gap += observed.lost[i].codewords;
    const size_t count = (observed.n + observed.coherence - 1) / observed.coherence;
    return {{"y", joined(observed.y, observed.n_rows, observed.n)},
            {"h", pmt::init_c32vector(count * observed.n_rows * n_tx, observed.h)},
            {"coherence", whole(observed.coherence)},
            {"position", whole(observed.segment.position)},
            {"gap", whole(gap)},
            {"samples", joined(observed.samples, observed.n_sample_rows,
                               observed.n + observed.span - 1)},
            {"taps", pmt::init_c32vector(observed.n_sample_rows * observed.span * n_tx,
                                         observed.taps)},
            {"span", whole(observed.span)},
            {"scrambler", pmt::init_c32vector(observed.n, observed.scrambler)}};
}

// Keeps what a receiver reports while the GIL is released.
struct burst_log {
    struct record {
        std::optional<std::string> data;
        burst_status::fields fields;
    };

    static void add(const spm_burst* burst, void* context)
    {
        auto* self = static_cast<burst_log*>(context);
        record next{std::nullopt, self->status.count(*burst)};
        for (const auto& more :
             {self->status.estimates(*burst, self->clock), burst_status::details(*burst),
              burst->observed ? observed_fields(*burst->observed, self->n_tx)
                              : burst_status::fields()})
            next.fields.insert(next.fields.end(), more.begin(), more.end());
        if (burst->data)
            next.data.emplace(reinterpret_cast<const char*>(burst->data), burst->length);
        self->records.push_back(std::move(next));
    }

    //! Moves the records so far to a list, as dicts.
    void hand_over(py::list& bursts)
    {
        for (const auto& [data, fields] : std::exchange(records, {})) {
            py::dict burst("data"_a = data ? py::object(py::bytes(*data)) : py::none());
            for (const auto& [key, value] : fields)
                burst[key] = from_pmt(value);
            bursts.append(burst);
        }
    }

    burst_status status;
    sample_clock clock;
    size_t n_tx;
    std::vector<record> records;
};

// Returns a dict for each burst.
py::list receive(const scheme::sptr& codebook, const array<spm_complex>& y,
                 int64_t samples_per_symbol, const std::string& pulse, double sample_rate,
                 int64_t combine, bool inspect, int64_t threads, bool observe)
{
    const size_t n_rx = extent(y, 0);
    const size_t n = extent(y, 1);
    burst_log log{{codebook, n_rx}, clock_from_zero(sample_rate), codebook->n_tx(), {}};
    const spm_waveform waveform{static_cast<size_t>(samples_per_symbol), pulse.c_str()};
    checked("threads", static_cast<double>(threads), 1, SPM_MAX_THREADS);
    const spm_receiver_options options{static_cast<size_t>(threads), observe};
    const auto receiver =
        create(spm_receiver_create_with_options, spm_receiver_destroy, codebook->core(),
               &waveform, n_rx, &options, burst_log::add, &log);
    run(spm_receiver_combine, receiver.get(), combine);
    spm_receiver_inspect(receiver.get(), inspect);
    const spm_complex* samples = y.data();
    py::list bursts;
    // Other threads go on decoding while this one makes the dicts.
    constexpr size_t stretch = 1 << 18;
    for (size_t start = 0; start < n; start += stretch) {
        const size_t length = std::min(stretch, n - start);
        interruptibly(length, [&](size_t first) {
            const size_t count = std::min<size_t>(length - first, 8192);
            spm_receiver_push(receiver.get(),
                              rows(samples + start + first, n_rx, n).data(), count);
            return count;
        });
        log.hand_over(bursts);
    }
    without_gil([&] { spm_receiver_finish(receiver.get()); });
    log.hand_over(bursts);
    return bursts;
}

} // namespace

void bind_modem_arrays(py::module_& module)
{
    module.attr("MAX_RX") = int{SPM_MAX_RX};
    module.attr("MAX_PACKET_BYTES") = int{SPM_MAX_PACKET_BYTES};
    module.def("transmit", transmit);
    module.def("frame", frame);
    module.def("burst_samples", burst_samples, "scheme"_a, "packet"_a,
               "samples_per_symbol"_a, "pulse"_a);
    module.def("receive", receive);
}

} // namespace gr::spatialmod::python
