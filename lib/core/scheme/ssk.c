// SPDX-License-Identifier: GPL-3.0-or-later
// Space shift keying: codeword v switches on antenna v.
#include "scheme/constructors.h"

spm_scheme* spm_build_ssk(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 2, SPM_MAX_TX);
    if (spec->failed)
        return NULL;
    spm_scheme* scheme = spm_scheme_begin(spec->text, n_tx, n_tx, 1, spec->error);
    if (!scheme)
        return NULL;
    for (size_t v = 0; v < n_tx; v++)
        scheme->codewords[v * n_tx + v] = 1;
    scheme->d_min_floor = 2;
    return spm_scheme_finish_uniform(scheme, spec->error);
}
