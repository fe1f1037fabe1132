// SPDX-License-Identifier: GPL-3.0-or-later
// Space shift keying: codeword v switches on antenna v.
#include "common/error.h"
#include "scheme/constructors.h"

spm_scheme* spm_ssk_scheme(const char* text, size_t n_tx, spm_error* error)
{
    spm_scheme* scheme = spm_scheme_begin(text, n_tx, n_tx, 1, error);
    if (!scheme)
        return NULL;
    for (size_t v = 0; v < n_tx; v++)
        scheme->codewords[v * n_tx + v] = 1;
    scheme->d_min_floor = 2;
    return spm_scheme_finish_uniform(scheme, error);
}

spm_scheme* spm_build_ssk(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 2, SPM_MAX_TX);
    return spec->failed ? NULL : spm_ssk_scheme(spec->text, n_tx, spec->error);
}
