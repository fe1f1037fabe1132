// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of spatialmod._native. Its functions trust the package's Python code to have
// checked the shapes of their arrays; the core checks the values.
#pragma once

#include "core.h"

#include <gnuradio/spatialmod/fading.h>
#include <gnuradio/spatialmod/scheme.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <map>

namespace gr::spatialmod::python
{

namespace py = pybind11;
using namespace py::literals;

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
array<T> new_array(const std::vector<size_t>& shape)
{
    return array<T>(shape);
}

inline size_t extent(const py::array& values, py::ssize_t axis)
{
    return values.shape(axis < 0 ? axis + values.ndim() : axis);
}

//! Runs a computation while other Python threads go on.
template <typename Function>
auto without_gil(Function function)
{
    const py::gil_scoped_release released;
    return function();
}

//! Works through n items without the GIL, and obeys Ctrl-C between steps. step(first)
//! returns how many items it has done.
template <typename Step>
void interruptibly(size_t n, Step step)
{
    using clock = std::chrono::steady_clock;
    size_t done = 0;
    while (done < n) {
        // Taking the GIL back can cost 5 ms, so it is not done at every step.
        const auto deadline = clock::now() + std::chrono::milliseconds(100);
        without_gil([&] {
            while (done < n && clock::now() < deadline)
                done += step(done);
        });
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
    }
}

//! Counts, with whole numbers as ints.
inline py::dict counts_dict(const std::map<std::string, double>& counts)
{
    py::dict values;
    for (const auto& [name, value] : counts)
        values[name.c_str()] =
            value == std::floor(value) ? py::cast(std::llround(value)) : py::cast(value);
    return values;
}

void bind_models(py::module_& module);
void bind_arrays(py::module_& module);
void bind_trellis(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_analysis(py::module_& module);
void bind_simulation(py::module_& module);
void bind_modem(py::module_& module);
void bind_radio_channel(py::module_& module);
void bind_survey(py::module_& module);

} // namespace gr::spatialmod::python
