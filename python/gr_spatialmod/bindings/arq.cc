// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of ARQ.
#include "blocks.h"

#include <gnuradio/spatialmod/arq_receiver.h>
#include <gnuradio/spatialmod/arq_sender.h>

namespace gr::spatialmod::python
{

void bind_arq(py::module_& module)
{
    bind_block<arq_sender>(module, "arq_sender", "window"_a = 64, "retries"_a = 15,
                           "timeout"_a = 0.5)
        .def("flush", &arq_sender::flush, py::call_guard<py::gil_scoped_release>(),
             "Give up the packets that are not acknowledged, and name them on "
             "'undelivered'.")
        .def("statistics", statistics<arq_sender>, "Counts so far, as a dict.");

    bind_block<arq_receiver>(module, "arq_receiver", "patience"_a = 10.0,
                             "sender"_a = py::none())
        .def("flush", &arq_receiver::flush, py::call_guard<py::gil_scoped_release>(),
             "Give out the packets that wait behind a gap.")
        .def("statistics", statistics<arq_receiver>, "Counts so far, as a dict.");
}

} // namespace gr::spatialmod::python
