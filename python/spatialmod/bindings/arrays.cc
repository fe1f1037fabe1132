// SPDX-License-Identifier: GPL-3.0-or-later
// The core's kernels on whole NumPy arrays.
#include "bindings.h"

#include <spatialmod/detect.h>
#include <spatialmod/mapping.h>
#include <spatialmod/modulate.h>
#include <spatialmod/packet.h>

#include <optional>

namespace gr::spatialmod::python
{
namespace
{

using complex_array = array<spm_complex>;

array<int32_t> map_bits(const scheme& codebook, const array<uint8_t>& bits,
                        int64_t frame_bits, bool scramble)
{
    const auto mapper = create(spm_mapper_create, spm_mapper_destroy, codebook.core(),
                               frame_bits, scramble);
    auto indices = new_array<int32_t>({spm_mapper_room(mapper.get(), bits.size())});
    size_t padding = 0;
    size_t n =
        spm_mapper_push(mapper.get(), bits.data(), bits.size(), indices.mutable_data());
    n += spm_mapper_finish(mapper.get(), indices.mutable_data() + n, &padding);
    indices.resize({n}, false);
    return indices;
}

py::tuple demap(const scheme& codebook, const array<int32_t>& indices, int64_t frame_bits,
                bool scramble)
{
    const auto demapper = create(spm_demapper_create, spm_demapper_destroy,
                                 codebook.core(), frame_bits, scramble);
    const size_t unit = spm_demapper_flag_bits(demapper.get());
    const auto frames_in = [=](size_t n_bits) {
        return unit ? (n_bits + unit - 1) / unit : 0;
    };
    const size_t room = spm_demapper_room(demapper.get(), indices.size());
    auto bits = new_array<uint8_t>({room});
    auto frame_ok = new_array<uint8_t>({frames_in(room)});
    size_t n = spm_demapper_push(demapper.get(), indices.data(), indices.size(),
                                 bits.mutable_data(), frame_ok.mutable_data());
    n += spm_demapper_finish(demapper.get(), bits.mutable_data() + n,
                             frame_ok.mutable_data() + frames_in(n));
    bits.resize({n}, false);
    frame_ok.resize({frames_in(n)}, false);
    return py::make_tuple(bits, frame_ok);
}

complex_array modulate(const scheme& codebook, const array<int32_t>& indices)
{
    const size_t length = indices.size() * codebook.info().tau;
    auto x = new_array<spm_complex>({codebook.n_tx(), length});
    run(spm_modulate, codebook.core(), indices.data(), indices.size(),
        rows(x.mutable_data(), codebook.n_tx(), length).data());
    return x;
}

// The indices are (frames, n), and each frame begins with a reference of its own.
complex_array modulate_differential(const scheme& codebook, const array<int32_t>& indices)
{
    const size_t n = extent(indices, 1);
    const size_t n_tx = codebook.n_tx();
    const size_t length = (n + 1) * codebook.info().tau;
    auto x = new_array<spm_complex>({extent(indices, 0), n_tx, length});
    for (size_t frame = 0; frame < extent(indices, 0); frame++) {
        spm_differential_state state{};
        run(spm_modulate_differential, codebook.core(), &state,
            indices.data() + frame * n, n,
            rows(x.mutable_data() + frame * n_tx * length, n_tx, length).data());
    }
    return x;
}

// Each of n_fades matrices holds for `coherence` samples.
py::tuple apply_channel(const fading& model, const complex_array& x, double noise_var,
                        size_t n_fades, size_t coherence, int64_t seed)
{
    const auto channel =
        create(spm_channel_create, spm_channel_destroy, model.core(), seed);
    run(spm_channel_set_noise_var, channel.get(), noise_var);
    const size_t n = extent(x, 1);
    const size_t n_gains = model.n_rx() * model.n_tx();
    auto y = new_array<spm_complex>({model.n_rx(), n});
    auto h = new_array<spm_complex>({n_fades, model.n_rx(), model.n_tx()});
    const auto sent = rows(x.data(), model.n_tx(), n);
    const auto received = rows(y.mutable_data(), model.n_rx(), n);
    spm_complex* matrices = h.mutable_data();
    without_gil([&] {
        for (size_t fade = 0; fade < n_fades; fade++) {
            const size_t first = fade * coherence;
            std::copy_n(spm_channel_fade(channel.get()), n_gains,
                        matrices + fade * n_gains);
            spm_channel_apply(channel.get(), sent.data(), received.data(), first,
                              std::min(coherence, n - first));
        }
    });
    return py::make_tuple(y, h);
}

// A piece of n codewords, which ends where a matrix of `span` codewords does. Pieces grow
// from one batch, so that Ctrl-C is heard even where a codeword takes long.
class pieces
{
public:
    pieces(size_t n, size_t span) : d_n(n), d_span(span > 1 ? span : n) {}

    size_t from(size_t first)
    {
        const auto now = std::chrono::steady_clock::now();
        if (first > 0 && now - d_began < std::chrono::milliseconds(10))
            d_size = std::min(2 * d_size, d_n);
        d_began = now;
        return std::min({d_size, d_n - first, d_span - first % d_span});
    }

private:
    const size_t d_n;
    const size_t d_span;
    size_t d_size = 64;
    std::chrono::steady_clock::time_point d_began;
};

// Each matrix of h holds for `span` codewords.
array<int32_t> detect(const scheme& codebook, const complex_array& y,
                      const complex_array& h, double noise_var, size_t span,
                      int64_t frame_bits, const std::string& method)
{
    const size_t n_rx = extent(y, 0);
    const size_t tau = codebook.info().tau;
    const size_t n = extent(y, 1) / tau;
    const auto detector = create(spm_detector_create_with_method, spm_detector_destroy,
                                 codebook.core(), n_rx, frame_bits, method.c_str());
    auto indices = new_array<int32_t>({n});
    int32_t* found = indices.mutable_data();
    pieces cut(n, span);
    interruptibly(n, [&](size_t first) {
        const size_t count = cut.from(first);
        const auto streams = rows(y.data() + first * tau, n_rx, n * tau);
        const spm_complex* own = h.data() + first / span * n_rx * codebook.n_tx();
        if (span == 1 && n > 1) {
            run(spm_detector_run_each, detector.get(), streams.data(), own, noise_var,
                count, found + first);
            return count;
        }
        if (first % span == 0)
            run(spm_detector_set_channel, detector.get(), own, noise_var);
        spm_detector_run(detector.get(), streams.data(), 0, count, found + first);
        return count;
    });
    return indices;
}

array<int32_t> nearest_codewords(const scheme& codebook, const complex_array& x)
{
    const size_t n = extent(x, 1) / codebook.info().tau;
    auto indices = new_array<int32_t>({n});
    int32_t* found = indices.mutable_data();
    const auto streams = rows(x.data(), codebook.n_tx(), extent(x, 1));
    without_gil(
        [&] { run(spm_nearest_codewords, codebook.core(), streams.data(), n, found); });
    return indices;
}

py::tuple describe_detector(const scheme& codebook, int64_t n_rx,
                            const std::string& method, bool soft, double tried)
{
    spm_detector_info info{};
    run(spm_detector_describe, codebook.core(), n_rx, method.c_str(), soft, tried, &info);
    return py::make_tuple(info.name, info.operations);
}

// The verdict is indices, or under fec LLRs.
py::tuple decode_packet(const scheme& codebook, const py::array& verdict, size_t length,
                        uint16_t sequence)
{
    const bool soft = verdict.ndim() == 2;
    const auto indices = soft ? array<int32_t>() : array<int32_t>(verdict);
    const auto llrs = soft ? array<float>(verdict) : array<float>();
    const spm_detected_packet detected{length, sequence, extent(verdict, 0),
                                       soft ? nullptr : indices.data(),
                                       soft ? llrs.data() : nullptr};
    std::string data(length, '\0');
    bool intact = false;
    without_gil([&] {
        run(spm_decode_detected, codebook.core(), &detected,
            reinterpret_cast<uint8_t*>(data.data()), &intact);
    });
    return py::make_tuple(py::bytes(data), intact);
}

array<int32_t> detect_differential(const scheme& codebook, const complex_array& y,
                                   int64_t frame_bits)
{
    const size_t n_blocks = extent(y, 1) / codebook.info().tau;
    const auto detector = create(spm_detector_create, spm_detector_destroy,
                                 codebook.core(), extent(y, 0), frame_bits);
    auto indices = new_array<int32_t>({n_blocks - 1});
    int32_t* found = indices.mutable_data();
    const auto streams = rows(y.data(), extent(y, 0), extent(y, 1));
    without_gil([&] {
        spm_detector_run_differential(detector.get(), streams.data(), 0, n_blocks, found);
    });
    return indices;
}

// Under a differential scheme, h is not read.
array<float> llr(const scheme& codebook, const complex_array& y, const complex_array& h,
                 double noise_var, size_t span, bool exact, bool scramble,
                 const std::optional<array<float>>& priors, const std::string& method)
{
    const size_t n_rx = extent(y, 0);
    const size_t tau = codebook.info().tau;
    const bool differential = codebook.info().differential;
    const size_t n = extent(y, 1) / tau - differential;
    const size_t n_bits = codebook.info().max_bits;
    const auto detector =
        create(spm_soft_detector_create_with_method, spm_soft_detector_destroy,
               codebook.core(), n_rx, exact, scramble, method.c_str());
    if (priors && (extent(*priors, 0) != n || extent(*priors, 1) != n_bits))
        throw py::value_error(
            py::str("priors has shape {}: it must have that of the result, ({}, {})")
                .format(priors->attr("shape"), n, n_bits));
    auto llrs = new_array<float>({n, n_bits});
    float* found = llrs.mutable_data();
    if (differential) {
        const auto streams = rows(y.data(), n_rx, extent(y, 1));
        without_gil([&] {
            spm_soft_detector_run_differential(detector.get(), streams.data(), 0, n + 1,
                                               noise_var, found,
                                               priors ? priors->data() : nullptr);
        });
        return llrs;
    }
    pieces cut(n, span);
    interruptibly(n, [&](size_t first) {
        const size_t count = cut.from(first);
        const auto streams = rows(y.data() + first * tau, n_rx, n * tau);
        const spm_complex* own = h.data() + first / span * n_rx * codebook.n_tx();
        const float* known = priors ? priors->data() + first * n_bits : nullptr;
        if (span == 1) {
            run(spm_soft_detector_run_each, detector.get(), streams.data(), own,
                noise_var, count, found + first * n_bits, known);
            return count;
        }
        if (first % span == 0)
            run(spm_soft_detector_set_channel, detector.get(), own, noise_var);
        spm_soft_detector_run_with_priors(detector.get(), streams.data(), 0, count,
                                          found + first * n_bits, known);
        return count;
    });
    return llrs;
}

} // namespace

void bind_arrays(py::module_& module)
{
    module.def("map_bits", map_bits);
    module.def("demap", demap);
    module.def("modulate", modulate);
    module.def("modulate_differential", modulate_differential);
    module.def("detect_differential", detect_differential);
    module.def("apply_channel", apply_channel);
    module.def("detect", detect);
    module.def("llr", llr);
    module.def("nearest_codewords", nearest_codewords);
    module.def("describe_detector", describe_detector);
    module.def("check_own_detector", [](const scheme& codebook) {
        run(spm_check_own_detector, codebook.core());
    });
    module.def("decode_packet", decode_packet);
}

} // namespace gr::spatialmod::python
