// SPDX-License-Identifier: GPL-3.0-or-later
// The burst modem on NumPy arrays.
#include "bindings.h"
#include "burst_status.h"

#include <optional>
#include <utility>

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
                    printed("payloads[%zu]: %s", i, error.message));
        });
}

// Makes one burst at a time.
class packet_transmitter
{
public:
    packet_transmitter(scheme::sptr codebook, int64_t samples_per_symbol,
                       const std::string& pulse, double amplitude)
        : d_scheme(std::move(codebook)),
          d_core(new_transmitter(*d_scheme, samples_per_symbol, pulse, amplitude))
    {
    }

    double noise_var(double snr_db) const
    {
        return burst_noise_var(d_scheme->core(), d_core.get(), snr_db);
    }

    // Returns what the burst costs, without making its samples yet.
    py::dict load(const std::string& packet, uint16_t sequence, double level_db)
    {
        run(spm_transmitter_set_level, d_core.get(), level_db);
        run(spm_transmitter_load, d_core.get(),
            reinterpret_cast<const uint8_t*>(packet.data()), packet.size(), sequence,
            &d_cost);
        return py::dict("samples"_a = d_cost.samples, "energy"_a = d_cost.energy,
                        "payload_energy"_a = d_cost.payload_energy,
                        "antenna_uses"_a = d_cost.antenna_uses,
                        "max_active"_a = d_cost.max_active);
    }

    // The next samples of the loaded burst, (n_tx, up to `max_samples`).
    array<spm_complex> read(size_t max_samples)
    {
        const size_t n = std::min(max_samples, d_cost.samples);
        auto x = new_array<spm_complex>({d_scheme->n_tx(), n});
        d_cost.samples -= spm_transmitter_read(
            d_core.get(), rows(x.mutable_data(), d_scheme->n_tx(), n).data(), 0, n);
        return x;
    }

private:
    const scheme::sptr d_scheme;
    const owned<spm_transmitter> d_core;
    spm_burst_cost d_cost{};
};

// Makes a Python object of each kind of burst_status::value.
struct to_python {
    py::object operator()(std::monostate /*none*/) const { return py::none(); }

    py::object operator()(seconds time) const
    {
        const seconds whole = std::floor(std::clamp<seconds>(time, 0, 1e18));
        return py::make_tuple(static_cast<uint64_t>(whole),
                              static_cast<double>(time - whole));
    }

    template <typename T>
    py::object operator()(const std::vector<T>& list) const
    {
        return array<T>(list.size(), list.data());
    }

    template <typename T>
    py::object operator()(const T& scalar) const
    {
        return py::cast(scalar);
    }
};

// The arrays are flat, and the caller shapes them.
burst_status::fields observed_fields(const spm_observed& observed, size_t n_tx)
{
    const auto joined = [](const spm_complex* const* streams, size_t n_rows, size_t n) {
        std::vector<spm_complex> all(n_rows * n);
        for (size_t row = 0; row < n_rows; row++)
            std::copy_n(streams[row], n, all.data() + row * n);
        return all;
    };
    size_t gap = 0;
    for (size_t i = 0; i < observed.n_lost; i++)
        gap += observed.lost[i].codewords;
    const size_t count = (observed.n + observed.coherence - 1) / observed.coherence;
    return {{"y", joined(observed.y, observed.n_rows, observed.n)},
            {"h", burst_status::list(observed.h, count * observed.n_rows * n_tx)},
            {"coherence", static_cast<long>(observed.coherence)},
            {"position", static_cast<long>(observed.segment.position)},
            {"gap", static_cast<long>(gap)},
            {"samples", joined(observed.samples, observed.n_sample_rows,
                               observed.n + observed.span - 1)},
            {"taps", burst_status::list(observed.taps,
                                        observed.n_sample_rows * observed.span * n_tx)},
            {"span", static_cast<long>(observed.span)},
            {"scrambler", burst_status::list(observed.scrambler, observed.n)}};
}

// Takes a stream piece by piece, and returns a dict for each burst.
class stream_receiver
{
public:
    stream_receiver(const scheme::sptr& codebook, int64_t n_rx,
                    int64_t samples_per_symbol, const std::string& pulse,
                    double sample_rate, int64_t combine, bool inspect, int64_t threads,
                    bool observe)
        : d_status(codebook, n_rx), d_clock(clock_from_zero(sample_rate)),
          d_n_tx(codebook->n_tx()), d_n_rx(n_rx)
    {
        const spm_waveform waveform{static_cast<size_t>(samples_per_symbol),
                                    pulse.c_str()};
        checked("threads", static_cast<double>(threads), 1, SPM_MAX_THREADS);
        const spm_receiver_options options{static_cast<size_t>(threads), observe};
        const auto report = [](const spm_burst* burst, void* self) {
            static_cast<stream_receiver*>(self)->keep(*burst);
        };
        d_core = create(spm_receiver_create_with_options, spm_receiver_destroy,
                        codebook->core(), &waveform, d_n_rx, &options, +report, this);
        run(spm_receiver_combine, d_core.get(), combine);
        spm_receiver_inspect(d_core.get(), inspect);
    }

    py::list push(const array<spm_complex>& y)
    {
        const size_t n = extent(y, 1);
        const spm_complex* samples = y.data();
        py::list bursts;
        // Other threads go on decoding while this one makes the dicts.
        constexpr size_t stretch = 1 << 18;
        for (size_t start = 0; start < n; start += stretch) {
            const size_t length = std::min(stretch, n - start);
            interruptibly(length, [&](size_t first) {
                const size_t count = std::min<size_t>(length - first, 8192);
                spm_receiver_push(d_core.get(),
                                  rows(samples + start + first, d_n_rx, n).data(), count);
                return count;
            });
            hand_over(bursts);
        }
        return bursts;
    }

    py::list finish()
    {
        without_gil([&] { spm_receiver_finish(d_core.get()); });
        py::list bursts;
        hand_over(bursts);
        return bursts;
    }

    py::dict statistics() const { return counts_dict(d_status.counts.values()); }

private:
    struct record {
        std::optional<std::string> data;
        burst_status::fields fields;
    };

    // It runs without the GIL.
    void keep(const spm_burst& burst)
    {
        record next{std::nullopt, d_status.count(burst)};
        const auto add = [&](burst_status::fields more) {
            std::move(more.begin(), more.end(), std::back_inserter(next.fields));
        };
        add(d_status.estimates(burst, d_clock));
        add(burst_status::details(burst));
        if (burst.observed)
            add(observed_fields(*burst.observed, d_n_tx));
        if (burst.data)
            next.data.emplace(reinterpret_cast<const char*>(burst.data), burst.length);
        d_records.push_back(std::move(next));
    }

    void hand_over(py::list& bursts)
    {
        d_status.counts.raise_to(
            "duplicates", static_cast<double>(spm_receiver_duplicates(d_core.get())));
        for (const auto& [data, fields] : std::exchange(d_records, {})) {
            const py::dict burst("data"_a =
                                     data ? py::object(py::bytes(*data)) : py::none());
            for (const auto& [key, value] : fields)
                burst[key] = std::visit(to_python{}, value);
            bursts.append(burst);
        }
    }

    burst_status d_status;
    const sample_clock d_clock;
    const size_t d_n_tx;
    const size_t d_n_rx;
    std::vector<record> d_records;
    owned<spm_receiver> d_core{nullptr, spm_receiver_destroy};
};

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("MAX_RX") = int{SPM_MAX_RX};
    module.attr("MAX_PACKET_BYTES") = int{SPM_MAX_PACKET_BYTES};
    module.def("burst_antenna_uses", [](const scheme& codebook, size_t length) {
        return spm_burst_antenna_uses(codebook.core(), length);
    });
    module.def("burst_energy", [](const scheme& codebook, size_t length) {
        return spm_burst_energy(codebook.core(), length);
    });
    module.def("transmit", transmit);
    module.def("frame", frame);
    py::class_<packet_transmitter>(module, "Transmitter")
        .def(py::init<scheme::sptr, int64_t, const std::string&, double>())
        .def("noise_var", &packet_transmitter::noise_var)
        .def("load", &packet_transmitter::load)
        .def("read", &packet_transmitter::read);
    py::class_<stream_receiver>(module, "Receiver")
        .def(py::init<const scheme::sptr&, int64_t, int64_t, const std::string&, double,
                      int64_t, bool, int64_t, bool>())
        .def("push", &stream_receiver::push)
        .def("finish", &stream_receiver::finish)
        .def("statistics", &stream_receiver::statistics);
}

} // namespace gr::spatialmod::python
