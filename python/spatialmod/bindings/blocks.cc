// SPDX-License-Identifier: GPL-3.0-or-later
// The GNU Radio blocks.
#include "bindings.h"

#include <gnuradio/spatialmod/bit_demapper.h>
#include <gnuradio/spatialmod/bit_mapper.h>
#include <gnuradio/spatialmod/detector.h>
#include <gnuradio/spatialmod/mimo_channel.h>
#include <gnuradio/spatialmod/modulator.h>
#include <gnuradio/spatialmod/soft_detector.h>
#include <gnuradio/spatialmod/trellis_encoder.h>
#include <gnuradio/spatialmod/viterbi_decoder.h>

namespace gr::spatialmod::python
{

void bind_blocks(py::module_& module)
{
    block_class<bit_mapper>(
        module, "bit_mapper",
        "Unpacked bits to codeword indices. With frame_bits above 0, the "
        "idle symbol -1 follows each frame.")
        .def(py::init(&bit_mapper::make), "scheme"_a, "frame_bits"_a = 0,
             "whiten"_a = true);

    block_class<bit_demapper>(module, "bit_demapper",
                              "Codeword indices to unpacked bits. Give it the mapper's "
                              "arguments. Each frame begins with the tag 'frame_ok'.")
        .def(py::init(&bit_demapper::make), "scheme"_a, "frame_bits"_a = 0,
             "whiten"_a = true)
        .def("frames", &bit_demapper::frames, "Frames so far.")
        .def("bad_frames", &bit_demapper::bad_frames,
             "Frames that failed the length check.");

    block_class<modulator, gr::sync_interpolator, gr::sync_block>(
        module, "modulator",
        "Codeword indices to one complex stream per transmit antenna.")
        .def(py::init(&modulator::make), "scheme"_a);

    block_class<mimo_channel, gr::sync_block>(
        module, "mimo_channel",
        "y = H x + n, with a new H every `coherence` samples (0: never) and at each "
        "fade_tag. Output 0 carries the tags 'channel_matrix' and 'noise_var'.")
        .def(py::init(&mimo_channel::make), "fading"_a, "noise_var"_a = 0.0,
             "coherence"_a = 1000, "seed"_a = 0, "fade_tag"_a = "")
        .def("noise_var", &mimo_channel::noise_var,
             "The noise variance per receive antenna.")
        .def("set_noise_var", &mimo_channel::set_noise_var, "noise_var"_a,
             "Changes the noise, also while the flowgraph runs.");

    block_class<detector, gr::sync_decimator, gr::sync_block>(
        module, "detector",
        "MAP detection, from n_rx complex streams to codeword indices. It reads the tags "
        "'channel_matrix' and 'noise_var' on input 0. Give it the mapper's frame_bits.")
        .def(py::init(&detector::make), "scheme"_a, "n_rx"_a, "frame_bits"_a = 0);

    block_class<soft_detector>(
        module, "soft_detector",
        "From n_rx complex streams to one LLR per bit, ln P(1)/P(0). exact=False is "
        "max-log. Give it the mapper's whiten. The mapper must have frame_bits 0.")
        .def(py::init(&soft_detector::make), "scheme"_a, "n_rx"_a, "exact"_a = true,
             "whiten"_a = true);

    block_class<trellis_encoder>(
        module, "trellis_encoder",
        "Unpacked bits to codeword indices through a trellis: in frames with a zero "
        "tail, of frame_bits bits or as length_tag says, or else as one endless stream.")
        .def(py::init(&trellis_encoder::make), "scheme"_a, "frame_bits"_a = 0,
             "length_tag"_a = "");

    block_class<viterbi_decoder>(
        module, "viterbi_decoder",
        "From n_rx complex streams to unpacked bits. Give it the encoder's frame_bits or "
        "length_tag. depth is the decision depth of an endless stream; 0 suits the code.")
        .def(py::init(&viterbi_decoder::make), "scheme"_a, "n_rx"_a, "frame_bits"_a = 0,
             "length_tag"_a = "", "depth"_a = 0);
}

} // namespace gr::spatialmod::python
