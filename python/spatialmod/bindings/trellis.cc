// SPDX-License-Identifier: GPL-3.0-or-later
// Trellis codes on NumPy arrays, their design, and error bounds.
#include "bindings.h"

#include <spatialmod/analysis.h>

namespace gr::spatialmod::python
{
namespace
{

array<int32_t> trellis_encode(const scheme& codebook, const array<uint8_t>& bits)
{
    const spm_trellis_info& code = codebook.trellis();
    const size_t steps = extent(bits, 1) / code.k;
    auto indices = new_array<int32_t>({extent(bits, 0), steps + code.tail});
    for (size_t f = 0; f < extent(bits, 0); f++) {
        int32_t* frame = indices.mutable_data() + f * (steps + code.tail);
        const size_t state =
            spm_trellis_encode(&code, 0, bits.data() + f * steps * code.k, steps, frame);
        spm_trellis_encode(&code, state, nullptr, code.tail, frame + steps);
    }
    return indices;
}

// h is (frames, 1 or steps, n_rx, n_tx).
array<uint8_t> viterbi(const scheme& codebook, const array<spm_complex>& y,
                       const array<spm_complex>& h)
{
    const spm_trellis_info& code = codebook.trellis();
    const size_t n_frames = extent(y, 0);
    const size_t n_rx = extent(y, 1);
    const size_t length = extent(y, 2);
    const size_t steps = length / codebook.info().tau;
    const size_t n_fades = extent(h, 1);
    const size_t frame_bits = (steps - code.tail) * code.k;
    const auto decoder =
        create(spm_viterbi_create, spm_viterbi_destroy, codebook.core(), n_rx, steps, 0);
    auto bits =
        new_array<uint8_t>({n_frames * frame_bits + spm_viterbi_room(decoder.get(), 0)});
    uint8_t* end = bits.mutable_data();
    without_gil([&] {
        auto streams = rows(y.data(), n_rx, length);
        const spm_complex* matrix = h.data();
        for (size_t f = 0; f < n_frames; f++) {
            for (size_t fade = 0; fade < n_fades;
                 fade++, matrix += n_rx * codebook.n_tx()) {
                run(spm_viterbi_set_channel, decoder.get(), matrix, 0);
                end += spm_viterbi_push(decoder.get(), streams.data(),
                                        f * n_rx * length + fade * codebook.info().tau,
                                        n_fades == 1 ? steps : 1, end);
            }
            end += spm_viterbi_end(decoder.get(), true, 0, end);
        }
        spm_viterbi_flush(decoder.get(), end);
    });
    bits.resize({n_frames, frame_bits}, false);
    return bits;
}

py::dict trellis_merit(const scheme& codebook)
{
    spm_trellis_merit merit{};
    without_gil([&] { run(spm_trellis_analyse, codebook.core(), &merit); });
    return py::dict("diversity"_a = merit.diversity,
                    "diversity_is_exact"_a = merit.diversity_is_exact,
                    "shortest_event"_a = merit.shortest_event,
                    "free_distance"_a = merit.free_distance);
}

struct spectrum {
    owned<spm_spectrum> core;
    const spm_spectrum_info& info() const { return *spm_spectrum_get_info(core.get()); }
};

py::list error_classes(const spectrum& self)
{
    py::list classes;
    for (size_t i = 0; i < self.info().size; i++) {
        const spm_error_class& each = self.info().classes[i];
        classes.append(
            py::make_tuple(each.bits, std::vector<double>(each.eigenvalues,
                                                          each.eigenvalues + each.rank)));
    }
    return classes;
}

py::tuple union_bound(const spectrum& self, int64_t n_rx, double noise_var, bool chernoff)
{
    spm_bound bound{};
    without_gil([&] {
        run(spm_spectrum_bound, self.core.get(), n_rx, noise_var, chernoff, &bound);
    });
    return py::make_tuple(bound.ser, bound.ber);
}

} // namespace

void bind_trellis(py::module_& module)
{
    module.def("trellis_encode", trellis_encode);
    module.def("viterbi", viterbi);
    module.def("trellis_merit", trellis_merit);
    module.def("coded_scheme",
               py::overload_cast<const scheme&, const std::string&>(&scheme::make));
    module.def(
        "search_code",
        [](const scheme& codebook, int64_t k, int64_t states) {
            const auto found = create(spm_trellis_search, spm_scheme_destroy,
                                      codebook.core(), k, states);
            return std::string(run(spm_scheme_get_trellis, found.get())->code);
        },
        py::call_guard<py::gil_scoped_release>());
    py::class_<spectrum>(module, "Spectrum")
        .def(py::init([](const scheme& codebook, int64_t length) {
            return without_gil([&] {
                return spectrum{create(spm_spectrum_create, spm_spectrum_destroy,
                                       codebook.core(), length)};
            });
        }))
        .def_property_readonly("length",
                               [](const spectrum& self) { return self.info().length; })
        .def_property_readonly("sampled",
                               [](const spectrum& self) { return self.info().sampled; })
        .def("classes", error_classes)
        .def("bound", union_bound);
}

} // namespace gr::spatialmod::python
