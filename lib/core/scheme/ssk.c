// SPDX-License-Identifier: GPL-3.0-or-later
// Space shift keying: codeword v switches on antenna v.
#include "scheme/constructors.h"

spm_scheme* spm_ssk_scheme(const char* text, size_t n_tx, spm_error* error)
{
    const spm_factors factors = {n_tx, 1, 1, n_tx, .alphabet.points = {1}};
    return spm_scheme_from_factors(text, &factors, error);
}

spm_scheme* spm_build_ssk(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 2, SPM_MAX_TX);
    return spec->failed ? NULL : spm_ssk_scheme(spec->text, n_tx, spec->error);
}
