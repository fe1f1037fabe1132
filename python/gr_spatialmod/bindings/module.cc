// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks.h"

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
    py::module_::import("gnuradio.gr");        // the blocks' base classes
    py::module_::import("spatialmod._native"); // Scheme and Fading

    module.attr("build") = SPATIALMOD_BUILD;
    module.attr("virtual_usrp_fault") = load_virtual_usrp();
    bind_link_blocks(module);
    bind_modem_blocks(module);
    bind_arq(module);
    bind_survey_sink(module);
}
