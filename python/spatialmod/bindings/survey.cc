// SPDX-License-Identifier: GPL-3.0-or-later
// The survey of a receiver's input, and the correction of a carrier and a rate.
#include "survey.h"

#include <spatialmod/tuning.h>

#include <algorithm>

namespace gr::spatialmod::python
{
namespace
{

py::dict findings(survey& self, size_t samples_per_symbol, double sample_rate)
{
    return self.with_findings([&](const spm_findings& found) {
        const spm_explanation why =
            spm_survey_explain(&found, self.n_rx, samples_per_symbol, sample_rate);
        return py::dict("level"_a =
                            *std::max_element(found.level, found.level + self.n_rx),
                        "centre"_a = found.centre, "cause"_a = why.cause,
                        "message"_a = std::string(why.message));
    });
}

// Returns (carrier, ratio).
py::tuple find_tuning(survey& self, const scheme& codebook, size_t samples_per_symbol,
                      const std::string& pulse, const std::vector<double>& hints)
{
    const spm_tuning_search search{codebook.core(),
                                   {samples_per_symbol, pulse.c_str()},
                                   self.n_rx,
                                   hints.data(),
                                   hints.size(),
                                   [](void* /*context*/) {
                                       const py::gil_scoped_acquire held;
                                       return PyErr_CheckSignals() != 0;
                                   },
                                   nullptr};
    spm_tuning tuning{};
    self.with_findings([&](const spm_findings& found) {
        return without_gil(
            [&] { return run(spm_find_tuning, &search, &found, &tuning); });
    });
    if (PyErr_Occurred())
        throw py::error_already_set();
    return py::make_tuple(tuning.carrier, tuning.ratio);
}

class retuner
{
public:
    retuner(size_t n_rx, double carrier, double ratio)
        : d_core(create(spm_retuner_create, spm_retuner_destroy, n_rx,
                        spm_tuning{carrier, ratio}))
    {
    }

    array<spm_complex> push(const array<spm_complex>& y)
    {
        const size_t n_rx = extent(y, 0);
        const size_t n = extent(y, 1);
        const size_t length = spm_retuner_length(d_core.get(), n);
        auto out = new_array<spm_complex>({n_rx, length});
        const auto from = rows(y.data(), n_rx, n);
        const auto to = rows(out.mutable_data(), n_rx, length);
        without_gil([&] { spm_retuner_push(d_core.get(), from.data(), n, to.data()); });
        return out;
    }

private:
    const owned<spm_retuner> d_core;
};

} // namespace

void bind_survey(py::module_& module)
{
    py::class_<survey, std::shared_ptr<survey>>(module, "Survey")
        .def(py::init<size_t>())
        .def("push",
             [](survey& self, const array<spm_complex>& y) {
                 self.push(rows(y.data(), self.n_rx, extent(y, 1)).data(), extent(y, 1));
             })
        .def("findings", findings)
        .def("find_tuning", find_tuning);
    py::class_<retuner>(module, "Retuner")
        .def(py::init<size_t, double, double>())
        .def("push", &retuner::push);
}

} // namespace gr::spatialmod::python
