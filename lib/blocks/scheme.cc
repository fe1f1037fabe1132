// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/scheme.h>

#include "core.h"

namespace gr::spatialmod
{

scheme::sptr scheme::make(const std::string& text)
{
    return sptr(new scheme(create(spm_scheme_create, spm_scheme_destroy, text.c_str())));
}

scheme::sptr scheme::make(const spm_table& table)
{
    return sptr(
        new scheme(create(spm_scheme_create_from_table, spm_scheme_destroy, &table)));
}

} // namespace gr::spatialmod
