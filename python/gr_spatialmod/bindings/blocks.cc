// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of a link, the channels, and gr-fec's definitions.
#include "blocks.h"
#include "radio_config.h"

#include <gnuradio/spatialmod/bit_demapper.h>
#include <gnuradio/spatialmod/bit_mapper.h>
#include <gnuradio/spatialmod/detector.h>
#include <gnuradio/spatialmod/ldpc.h>
#include <gnuradio/spatialmod/mimo_channel.h>
#include <gnuradio/spatialmod/modulator.h>
#include <gnuradio/spatialmod/radio_channel.h>
#include <gnuradio/spatialmod/soft_detector.h>
#include <gnuradio/spatialmod/trellis_encoder.h>
#include <gnuradio/spatialmod/viterbi_decoder.h>

namespace gr::spatialmod::python
{

void bind_link_blocks(py::module_& module)
{
    bind_block<bit_mapper>(module, "bit_mapper", "scheme"_a, "frame_bits"_a = 0,
                           "whiten"_a = true);

    bind_block<bit_demapper>(module, "bit_demapper", "scheme"_a, "frame_bits"_a = 0,
                             "whiten"_a = true)
        .def("frames", &bit_demapper::frames, "Frames so far.")
        .def("bad_frames", &bit_demapper::bad_frames,
             "Frames that failed the length check.");

    bind_block<modulator, gr::sync_interpolator, gr::sync_block>(module, "modulator",
                                                                 "scheme"_a);

    bind_block<mimo_channel, gr::sync_block>(module, "mimo_channel", "fading"_a,
                                             "noise_var"_a = 0.0, "coherence"_a = 1000,
                                             "seed"_a = 0, "fade_tag"_a = "")
        .def("noise_var", &mimo_channel::noise_var,
             "The noise variance per receive antenna.")
        .def("set_noise_var", &mimo_channel::set_noise_var, "noise_var"_a,
             "Changes the noise, also while the flowgraph runs.");

    bind_block<detector, gr::sync_decimator, gr::sync_block>(
        module, "detector", "scheme"_a, "n_rx"_a, "frame_bits"_a = 0, "method"_a = "");

    bind_block<soft_detector>(module, "soft_detector", "scheme"_a, "n_rx"_a,
                              "exact"_a = true, "whiten"_a = true, "method"_a = "");

    bind_block<trellis_encoder>(module, "trellis_encoder", "scheme"_a, "frame_bits"_a = 0,
                                "length_tag"_a = "");

    bind_block<viterbi_decoder>(module, "viterbi_decoder", "scheme"_a, "n_rx"_a,
                                "frame_bits"_a = 0, "length_tag"_a = "", "depth"_a = 0);

    auto radio = block_class<radio_channel>(module, "radio_channel");
    const auto make_radio = [](const fading::sptr& model, const py::dict& settings,
                               const std::string& fade_tag) {
        return radio_channel::make(model, radio_config(settings), fade_tag);
    };
    with_constructor(radio, make_radio, "fading"_a, "settings"_a, "fade_tag"_a)
        .def("noise_var", &radio_channel::noise_var,
             "The noise variance per sample, before rx_noise and rx_gain.")
        .def("set_noise_var", &radio_channel::set_noise_var, "noise_var"_a,
             "Changes the noise, also while the flowgraph runs.");

    module.def("ldpc_encoder", ldpc_encoder);
    module.def("ldpc_decoder", ldpc_decoder);
    module.def("ldpc_mtu",
               py::overload_cast<const fec::generic_encoder::sptr&, int>(ldpc_mtu));
    module.def("ldpc_mtu",
               py::overload_cast<const fec::generic_decoder::sptr&, int>(ldpc_mtu));
}

} // namespace gr::spatialmod::python
