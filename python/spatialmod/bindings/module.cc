// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::spatialmod::python;

    module.attr("version") = SPATIALMOD_VERSION;
    module.attr("build") = SPATIALMOD_BUILD;
    module.def(
        "simd_path", [] { return gr::spatialmod::run(spm_simd_path); },
        "The vector path in use: 'generic', 'avx2' or 'avx512'. SPATIALMOD_SIMD sets "
        "it.");
    bind_models(module);
    bind_arrays(module);
    bind_trellis(module);
    bind_ldpc(module);
    bind_analysis(module);
    bind_simulation(module);
    bind_modem(module);
    bind_radio_channel(module);
    bind_survey(module);
}
