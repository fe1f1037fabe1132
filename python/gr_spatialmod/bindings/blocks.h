// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of gnuradio.spatialmod._native.
#pragma once

#include "bindings.h"

#include <gnuradio/block.h>

namespace gr::spatialmod::python
{

template <typename Block, typename... Bases>
using block_class =
    py::class_<Block, Bases..., gr::block, gr::basic_block, typename Block::sptr>;

inline py::tuple parameter(const py::arg& argument)
{
    return py::make_tuple(argument.name);
}

inline py::tuple parameter(const py::arg_v& argument)
{
    return py::make_tuple(argument.name, argument.value);
}

//! The class's _parameters, each a name and perhaps a default, give it a signature in
//! Python.
template <typename Class, typename Make, typename... Arguments>
Class with_constructor(Class block, Make make, const Arguments&... arguments)
{
    block.def(py::init(std::move(make)), arguments...);
    block.attr("_parameters") = py::make_tuple(parameter(arguments)...);
    return block;
}

//! A class that is made by Block::make().
template <typename Block, typename... Bases, typename... Arguments>
auto bind_block(py::module_& module, const char* name, const Arguments&... arguments)
{
    return with_constructor(block_class<Block, Bases...>(module, name), &Block::make,
                            arguments...);
}

template <typename Block>
py::dict statistics(const Block& block)
{
    return counts_dict(block.statistics());
}

void bind_link_blocks(py::module_& module);
void bind_modem_blocks(py::module_& module);
void bind_arq(py::module_& module);
void bind_survey_sink(py::module_& module);

} // namespace gr::spatialmod::python
