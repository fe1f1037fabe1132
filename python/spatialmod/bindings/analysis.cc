// SPDX-License-Identifier: GPL-3.0-or-later
// Figures of merit, bounds, and the design of codes.
#include "bindings.h"

#include <spatialmod/analysis.h>

namespace gr::spatialmod::python
{
namespace
{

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

py::tuple channel_bound(const scheme& codebook, const fading& model, double noise_var,
                        bool chernoff)
{
    spm_bound bound{};
    without_gil([&] {
        run(spm_channel_bound, codebook.core(), model.core(), noise_var, chernoff,
            &bound);
    });
    return py::make_tuple(bound.ser, bound.ber);
}

py::tuple fading_bound(const scheme& codebook, const fading& model, double noise_var,
                       double csi_error, bool chernoff)
{
    spm_bound bound{};
    without_gil([&] {
        run(spm_fading_bound, codebook.core(), model.core(), noise_var, csi_error,
            chernoff, &bound);
    });
    return py::make_tuple(bound.ser, bound.ber);
}

//! The n numbers that a function of the core writes, after its other arguments.
template <typename Function, typename... Arguments>
array<double> figures(size_t n, Function function, Arguments... arguments)
{
    auto values = new_array<double>({n});
    double* first = values.mutable_data();
    without_gil([&] { run(function, arguments..., n, first); });
    return values;
}

py::tuple label_distances(const scheme& codebook)
{
    double same = 0;
    double different = 0;
    run(spm_scheme_label_distances, codebook.core(), &same, &different);
    return py::make_tuple(same, different);
}

//! The number that a function of the core writes to its last parameter but the error.
template <typename Function, typename... Arguments>
double figure(Function function, Arguments... arguments)
{
    double value = 0;
    without_gil([&] { run(function, arguments..., &value); });
    return value;
}

bool not_interrupted(void* /*context*/)
{
    const py::gil_scoped_acquire acquired;
    return PyErr_CheckSignals() == 0;
}

std::string search_code(const scheme& codebook, int64_t k, int64_t states)
{
    spm_error error{};
    const owned<spm_scheme> found(without_gil([&] {
                                      return spm_trellis_search(codebook.core(), k,
                                                                states, not_interrupted,
                                                                nullptr, &error);
                                  }),
                                  spm_scheme_destroy);
    if (error.status == SPM_CANCELLED)
        throw py::error_already_set();
    throw_if_failed(error);
    return run(spm_scheme_get_trellis, found.get())->code;
}

} // namespace

void bind_analysis(py::module_& module)
{
    module.def("channel_bound", channel_bound);
    module.def("fading_bound", fading_bound);
    module.def("capacities", [](const fading& model, double snr, size_t n) {
        return figures(n, spm_capacities, model.core(), snr);
    });
    module.def("mutual_informations", [](const scheme& codebook, const fading& model,
                                         double noise_var, size_t samples, size_t n) {
        return figures(n, spm_mutual_informations, codebook.core(), model.core(),
                       noise_var, samples);
    });
    module.def("label_distances", label_distances);
    module.def(
        "p_diff", [](const scheme& codebook, const fading& model, int64_t samples) {
            return figure(spm_scheme_p_diff, codebook.core(), model.core(), samples);
        });
    module.def("mutual_information", [](const scheme& codebook, const fading& model,
                                        double noise_var) {
        return figure(spm_mutual_information, codebook.core(), model.core(), noise_var);
    });
    module.def("pairwise_error", [](const scheme& codebook, int64_t sent, int64_t other,
                                    int64_t n_rx, double noise_var) {
        return figure(spm_pairwise_error, codebook.core(), sent, other, n_rx, noise_var);
    });
    module.def("least_power", [](const scheme& codebook, double rate) {
        return spm_scheme_least_power(codebook.core(), rate);
    });
    module.def("trellis_merit", trellis_merit);
    module.def("search_code", search_code);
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
