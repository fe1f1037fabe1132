// SPDX-License-Identifier: GPL-3.0-or-later
// The radio channel on whole NumPy arrays.
#include "radio_config.h"

namespace gr::spatialmod::python
{
namespace
{

// `fades` are samples of x, in ascending order and each once.
array<spm_complex> apply_radio_channel(const fading& model, const array<spm_complex>& x,
                                       const py::dict& settings,
                                       const std::vector<size_t>& fades)
{
    const spm_radio_channel_config config = radio_config(settings);
    const auto channel = create(spm_radio_channel_create, spm_radio_channel_destroy,
                                model.core(), &config);
    const size_t n = extent(x, 1);
    const size_t length = spm_radio_channel_length(channel.get(), n);
    auto y = new_array<spm_complex>({model.n_rx(), length});
    const auto sent = rows(x.data(), model.n_tx(), n);
    const auto received = rows(y.mutable_data(), model.n_rx(), length);
    auto next_fade = fades.begin();
    size_t taken = 0;
    interruptibly(length, [&](size_t given) {
        if (next_fade != fades.end() && *next_fade == taken) {
            spm_radio_channel_fade(channel.get());
            ++next_fade;
        }
        const size_t until = next_fade == fades.end() ? n : *next_fade;
        taken += spm_radio_channel_push(channel.get(), sent.data(), taken, until - taken);
        if (taken == n)
            spm_radio_channel_finish(channel.get());
        return spm_radio_channel_pull(channel.get(), received.data(), given,
                                      std::min<size_t>(length - given, 2048));
    });
    return y;
}

} // namespace

void bind_radio_channel(py::module_& module)
{
    module.def("apply_radio_channel", apply_radio_channel);
}

} // namespace gr::spatialmod::python
