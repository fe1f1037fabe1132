// SPDX-License-Identifier: GPL-3.0-or-later
// Generalised SM: the first bits choose a set of antennas, and each of those sends a
// symbol of its own. With every antenna in the set, that is spatial multiplexing.
#include "common/numbers.h"
#include "scheme/constructors.h"
#include "scheme/patterns.h"

static spm_scheme* write_codewords(spm_spec* spec, const spm_pattern_shape* shape,
                                   const spm_pattern* patterns)
{
    const size_t n_tx = shape->n_tx;
    const size_t active = shape->active;
    const size_t symbol_bits = active * shape->alphabet->bits;
    spm_scheme* scheme = spm_scheme_begin(
        spec->text, (size_t)1 << (shape->bits + symbol_bits), n_tx, 1, spec->error);
    if (!scheme)
        return NULL;
    for (size_t label = 0; label < scheme->info.size; label++) {
        const uint8_t* antennas = patterns[label >> symbol_bits].antennas;
        spm_complex symbols[SPM_MAX_ACTIVE];
        spm_write_symbols(shape->alphabet, label, active, (float)sqrt(1 / (double)active),
                          symbols, 1);
        for (size_t slot = 0; slot < active; slot++)
            scheme->codewords[label * n_tx + antennas[slot]] = symbols[slot];
    }
    scheme->d_min_floor =
        spm_constellation_floor(shape->alphabet, active < n_tx, 1) / (double)active;
    return spm_scheme_finish_uniform(scheme, spec->error);
}

static spm_scheme* build(spm_spec* spec, size_t n_tx, size_t active, const char* advice)
{
    const spm_constellation alphabet = spm_spec_constellation(spec);
    double sets = 1;
    for (size_t i = 0; i < active; i++)
        sets = sets * (double)(n_tx - i) / (double)(i + 1);
    const spm_pattern_shape shape = {n_tx, active, (size_t)ilogb(sets), &alphabet};
    if (!spm_spec_check_size(spec, 1, shape.bits + active * alphabet.bits, advice))
        return NULL;
    spm_pool pool = {0};
    const spm_pattern* patterns = spm_spec_patterns(spec, &shape, &pool);
    spm_scheme* scheme = patterns ? write_codewords(spec, &shape, patterns) : NULL;
    spm_pool_free(&pool);
    return scheme;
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
