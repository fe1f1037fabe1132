// SPDX-License-Identifier: GPL-3.0-or-later
// Generalised SM: the first bits choose a set of antennas, and each of those sends a
// symbol of its own. With every antenna in the set, that is spatial multiplexing.
#include "common/numbers.h"
#include "scheme/constellation.h"
#include "scheme/constructors.h"

// Moves on to the next set in lexicographic order. There must be one.
static void next_set(size_t* set, size_t active, size_t n_tx)
{
    size_t i = active - 1;
    while (i > 0 && set[i] == n_tx - active + i)
        i--;
    for (set[i]++; ++i < active;)
        set[i] = set[i - 1] + 1;
}

static spm_scheme* build(spm_spec* spec, size_t n_tx, size_t active, const char* advice)
{
    const spm_constellation alphabet = spm_spec_constellation(spec);
    double sets = 1;
    for (size_t i = 0; i < active; i++)
        sets = sets * (double)(n_tx - i) / (double)(i + 1);
    const size_t symbol_bits = active * alphabet.bits;
    const size_t bits = (size_t)ilogb(sets) + symbol_bits;
    if (!spm_spec_check_size(spec, 1, bits, advice))
        return NULL;
    spm_scheme* scheme =
        spm_scheme_begin(spec->text, (size_t)1 << bits, n_tx, 1, spec->error);
    if (!scheme)
        return NULL;
    size_t set[SPM_MAX_TX] = {0};
    for (size_t i = 0; i < active; i++)
        set[i] = i;
    for (size_t label = 0; label < scheme->info.size; label++) {
        if (label > 0 && label % ((size_t)1 << symbol_bits) == 0)
            next_set(set, active, n_tx);
        spm_complex symbols[SPM_MAX_TX];
        spm_write_symbols(&alphabet, label, active, (float)sqrt(1 / (double)active),
                          symbols, 1);
        for (size_t i = 0; i < active; i++)
            scheme->codewords[label * n_tx + set[i]] = symbols[i];
    }
    scheme->d_min_floor =
        spm_constellation_floor(&alphabet, active < n_tx, 1) / (double)active;
    return spm_scheme_finish_uniform(scheme, spec->error);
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
