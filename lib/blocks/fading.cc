// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/fading.h>

#include "core.h"

namespace gr::spatialmod
{

fading::sptr fading::make(const std::string& model, size_t n_rx, size_t n_tx)
{
    spm_fading_config config{};
    config.model = model.c_str();
    config.n_rx = n_rx;
    config.n_tx = n_tx;
    return make(config);
}

fading::sptr fading::make(const spm_fading_config& config)
{
    return sptr(new fading(create(spm_fading_create, spm_fading_destroy, &config)));
}

} // namespace gr::spatialmod
