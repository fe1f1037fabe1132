// SPDX-License-Identifier: GPL-3.0-or-later
// Trellis codes on NumPy arrays.
#include "bindings.h"

namespace gr::spatialmod::python
{
namespace
{

array<int32_t> trellis_encode(const scheme& codebook, const array<uint8_t>& bits)
{
    const spm_trellis_info& code = codebook.trellis();
    const size_t steps = extent(bits, 1) / code.k;
    auto indices = new_array<int32_t>({extent(bits, 0), steps + code.tail});
    for (size_t f = 0; f < extent(bits, 0); f++) {
        int32_t* frame = indices.mutable_data() + f * (steps + code.tail);
        const size_t state =
            spm_trellis_encode(&code, 0, bits.data() + f * steps * code.k, steps, frame);
        spm_trellis_encode(&code, state, nullptr, code.tail, frame + steps);
    }
    return indices;
}

// h is (frames, count, n_rx, n_tx), and each matrix holds for `span` steps.
array<uint8_t> viterbi(const scheme& codebook, const array<spm_complex>& y,
                       const array<spm_complex>& h, size_t span)
{
    const spm_trellis_info& code = codebook.trellis();
    const size_t n_frames = extent(y, 0);
    const size_t n_rx = extent(y, 1);
    const size_t length = extent(y, 2);
    const size_t steps = length / codebook.info().tau;
    const size_t n_fades = extent(h, 1);
    const size_t frame_bits = (steps - code.tail) * code.k;
    const auto decoder =
        create(spm_viterbi_create, spm_viterbi_destroy, codebook.core(), n_rx, steps, 0);
    auto bits =
        new_array<uint8_t>({n_frames * frame_bits + spm_viterbi_room(decoder.get(), 0)});
    uint8_t* end = bits.mutable_data();
    without_gil([&] {
        auto streams = rows(y.data(), n_rx, length);
        const spm_complex* matrix = h.data();
        for (size_t f = 0; f < n_frames; f++) {
            for (size_t fade = 0; fade < n_fades;
                 fade++, matrix += n_rx * codebook.n_tx()) {
                run(spm_viterbi_set_channel, decoder.get(), matrix, 0);
                end += spm_viterbi_push(decoder.get(), streams.data(),
                                        f * n_rx * length +
                                            fade * span * codebook.info().tau,
                                        std::min(span, steps - fade * span), end);
            }
            end += spm_viterbi_end(decoder.get(), true, 0, end);
        }
        spm_viterbi_flush(decoder.get(), end);
    });
    bits.resize({n_frames, frame_bits}, false);
    return bits;
}

} // namespace

void bind_trellis(py::module_& module)
{
    module.def("trellis_encode", trellis_encode);
    module.def("viterbi", viterbi);
    module.def("coded_scheme",
               py::overload_cast<const scheme&, const std::string&>(&scheme::make));
}

} // namespace gr::spatialmod::python
