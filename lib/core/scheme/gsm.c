// SPDX-License-Identifier: GPL-3.0-or-later
// Generalised SM: the first bits choose a set of antennas, and each of those sends a
// symbol of its own. With every antenna in the set, that is spatial multiplexing.
#include "common/numbers.h"
#include "scheme/constructors.h"
#include "scheme/patterns.h"

static spm_scheme* build(spm_spec* spec, size_t n_tx, size_t active, const char* advice)
{
    const spm_constellation alphabet = spm_spec_constellation(spec);
    double sets = 1;
    for (size_t i = 0; i < active; i++)
        sets = sets * (double)(n_tx - i) / (double)(i + 1);
    const spm_pattern_shape shape = {n_tx, active, (size_t)ilogb(sets), &alphabet};
    if (!spm_spec_check_index(spec, 1, shape.bits + active * alphabet.bits, advice))
        return NULL;
    return spm_pattern_scheme(spec, &shape, (float)sqrt(1 / (double)active), false);
}

spm_scheme* spm_build_gsm(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 1, SPM_MAX_TX);
    return build(spec, n_tx, spm_spec_count(spec, "active", 1, n_tx), "active or mod");
}

spm_scheme* spm_build_smx(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 1, SPM_MAX_TX);
    return build(spec, n_tx, n_tx, "n_tx or mod");
}
