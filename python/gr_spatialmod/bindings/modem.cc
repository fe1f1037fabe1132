// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of the burst modem.
#include "blocks.h"

#include <gnuradio/spatialmod/burst_framer.h>
#include <gnuradio/spatialmod/burst_monitor.h>
#include <gnuradio/spatialmod/burst_receiver.h>
#include <gnuradio/spatialmod/burst_synchroniser.h>
#include <gnuradio/spatialmod/burst_transmitter.h>

namespace gr::spatialmod::python
{

namespace
{

template <typename Class>
void add_source_methods(Class block)
{
    using Block = typename Class::type;
    block
        .def("set_guards", &Block::set_guards, "lead_in"_a, "tail"_a,
             "Sets the seconds of zeros before and after each burst, in which the radio "
             "is on.")
        .def("guards", &Block::guards,
             "(lead_in, tail), or None if they have not been set.")
        .def("set_time_step", &Block::set_time_step, "seconds"_a,
             "Rounds each tx_time up to a multiple of this; 0 for no rounding.")
        .def("set_device_time", &Block::set_device_time, "seconds"_a,
             "Says what the device's clock reads now. Until then it is taken to show "
             "Unix time.")
        .def("noise_var", &Block::noise_var, "snr_db"_a,
             "The noise variance per sample that gives this SNR in a channel of unit "
             "mean gain.")
        .def("statistics", statistics<Block>, "Counts and energies so far, as a dict.");
}

} // namespace

void bind_modem_blocks(py::module_& module)
{
    add_source_methods(bind_block<burst_transmitter, gr::sync_block>(
        module, "burst_transmitter", "scheme"_a, "samples_per_symbol"_a = 4,
        "pulse"_a = "rrc", "amplitude"_a = 0.7, "length_tag"_a = "packet_len",
        "sample_rate"_a = 0.0, "lead_time"_a = 0.1, "lead_in"_a = py::none(),
        "tail"_a = py::none(), "continuous"_a = false));

    add_source_methods(bind_block<burst_framer>(
        module, "burst_framer", "scheme"_a, "codewords"_a = 2000, "frame_tag"_a = "",
        "samples_per_symbol"_a = 4, "pulse"_a = "rrc", "amplitude"_a = 0.7,
        "length_tag"_a = "packet_len", "sample_rate"_a = 0.0, "lead_time"_a = 0.1,
        "lead_in"_a = py::none(), "tail"_a = py::none(), "continuous"_a = false));

    bind_block<burst_synchroniser>(
        module, "burst_synchroniser", "scheme"_a, "n_rx"_a, "frame_tag"_a = "",
        "samples_per_symbol"_a = 4, "pulse"_a = "rrc", "sample_rate"_a = 1.0,
        "threads"_a = 1, "diagnose_after"_a = 0.0, "live"_a = false)
        .def("statistics", statistics<burst_synchroniser>,
             "Bursts so far by their outcome, and codewords, as a dict.");

    bind_block<burst_receiver>(module, "burst_receiver", "scheme"_a, "n_rx"_a,
                               "samples_per_symbol"_a = 4, "pulse"_a = "rrc",
                               "sample_rate"_a = 1.0, "combine"_a = 0, "threads"_a = 1,
                               "diagnose_after"_a = 0.0, "live"_a = false)
        .def("statistics", statistics<burst_receiver>,
             "Bursts so far by their outcome, as a dict.");

    bind_block<burst_monitor, gr::sync_block>(module, "burst_monitor", "scheme"_a,
                                              "n_rx"_a);
}

} // namespace gr::spatialmod::python
