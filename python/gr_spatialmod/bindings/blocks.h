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

//! A class that is made by Block::make(). Its _parameters, each a name and perhaps a
//! default, give it a signature in Python.
template <typename Block, typename... Bases, typename... Arguments>
block_class<Block, Bases...> bind_block(py::module_& module, const char* name,
                                        const Arguments&... arguments)
{
    block_class<Block, Bases...> block(module, name);
    block.def(py::init(&Block::make), arguments...);
    block.attr("_parameters") = py::make_tuple(parameter(arguments)...);
    return block;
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
