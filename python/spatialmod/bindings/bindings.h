// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of the module _native. Its functions trust the package's Python code to have
// checked the shapes of their arrays; the core checks the values.
#pragma once

#include "core.h"

#include <gnuradio/block.h>
#include <gnuradio/spatialmod/fading.h>
#include <gnuradio/spatialmod/scheme.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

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

template <typename Block, typename... Bases>
using block_class =
    py::class_<Block, Bases..., gr::block, gr::basic_block, typename Block::sptr>;

void bind_models(py::module_& module);
void bind_arrays(py::module_& module);
void bind_trellis(py::module_& module);
void bind_analysis(py::module_& module);
void bind_simulation(py::module_& module);
void bind_blocks(py::module_& module);
void bind_modem(py::module_& module);

} // namespace gr::spatialmod::python
