// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of the burst modem.
#include "bindings.h"

#include <gnuradio/spatialmod/burst_monitor.h>
#include <gnuradio/spatialmod/burst_receiver.h>
#include <gnuradio/spatialmod/burst_transmitter.h>
#include <spatialmod/modem.h>

namespace gr::spatialmod::python
{

void bind_modem(py::module_& module)
{
    module.def("burst_antenna_uses", [](const scheme& codebook, size_t length) {
        return spm_burst_antenna_uses(codebook.core(), length);
    });
    module.def("burst_energy", [](const scheme& codebook, size_t length) {
        return spm_burst_energy(codebook.core(), length);
    });

    block_class<burst_transmitter, gr::sync_block>(module, "burst_transmitter")
        .def(py::init(&burst_transmitter::make), "scheme"_a, "samples_per_symbol"_a = 4,
             "pulse"_a = "rrc", "amplitude"_a = 0.7, "length_tag"_a = "packet_len",
             "sample_rate"_a = 0.0, "lead_time"_a = 0.1)
        .def("set_device_time", &burst_transmitter::set_device_time, "seconds"_a,
             "Says what the device's clock reads now. Until then it is taken to show "
             "Unix time.")
        .def("noise_var", &burst_transmitter::noise_var, "snr_db"_a,
             "The noise variance per sample that gives this SNR in a channel of unit "
             "mean gain.")
        .def("statistics", statistics<burst_transmitter>,
             "Counts and energies so far, as a dict.");

    block_class<burst_receiver>(module, "burst_receiver")
        .def(py::init(&burst_receiver::make), "scheme"_a, "n_rx"_a,
             "samples_per_symbol"_a = 4, "pulse"_a = "rrc", "sample_rate"_a = 1.0,
             "combine"_a = 0)
        .def("statistics", statistics<burst_receiver>,
             "Bursts so far by their outcome, as a dict.");

    block_class<burst_monitor, gr::sync_block>(module, "burst_monitor")
        .def(py::init(&burst_monitor::make), "scheme"_a, "n_rx"_a);
}

} // namespace gr::spatialmod::python
