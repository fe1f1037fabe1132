// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <dlfcn.h>

namespace
{

// Makes type=virtual known to UHD. Returns why it could not, or nothing.
std::string load_virtual_usrp()
{
#ifdef SPATIALMOD_VIRTUAL_USRP
    return dlopen(SPATIALMOD_VIRTUAL_USRP, RTLD_NOW) ? "" : dlerror();
#else
    return "it was left out of this build, for want of a UHD that it compiles with";
#endif
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    using namespace gr::spatialmod::python;
    py::module_::import("gnuradio.gr"); // the blocks' base classes

    module.attr("version") = SPATIALMOD_VERSION;
    module.attr("virtual_usrp_fault") = load_virtual_usrp();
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
    bind_blocks(module);
    bind_modem(module);
    bind_modem_arrays(module);
    bind_arq(module);
    bind_radio_channel(module);
    bind_survey(module);
}
