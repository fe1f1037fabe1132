// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/frame.h"

#include "codec/fec_encoder.h"
#include "common/numbers.h"

#include <string.h>

static size_t most_mapped(const spm_rule* rule, size_t n_bits)
{
    return rule->shortens ? spm_ceil_div(n_bits * rule->group, rule->max_bits)
                          : spm_ceil_div(n_bits, rule->min_bits) * rule->group;
}

spm_fec_layout spm_frame_longest(const spm_scheme* scheme, size_t n_bits)
{
    const spm_fec* fec = scheme->fec;
    return spm_fec_layout_of(fec,
                             spm_fec_is_reversed(fec)
                                 ? most_mapped(&scheme->rule, n_bits) * fec->data.n_bits
                                 : n_bits);
}

size_t spm_frame_max_symbols(const spm_scheme* scheme, size_t n_bits)
{
    if (scheme->trellis)
        return spm_ceil_div(n_bits, scheme->trellis->info.k) + spm_frame_tail(scheme);
    return scheme->fec ? spm_frame_longest(scheme, n_bits).n_symbols
                       : most_mapped(&scheme->rule, n_bits);
}

double spm_frame_mean_symbols(const spm_scheme* scheme, size_t n_bits)
{
    const spm_fec* fec = scheme->fec;
    if (!fec)
        return (double)n_bits / (scheme->info.rate * (double)scheme->info.tau) +
               (double)spm_frame_tail(scheme);
    const size_t n_data = (size_t)ceil((double)n_bits / fec->data_bits);
    return (double)spm_fec_layout_of(fec, n_data * fec->data.n_bits).n_symbols;
}

bool spm_frame_fits(const spm_scheme* scheme, size_t n_bits, size_t n_symbols)
{
    const size_t most = spm_frame_max_symbols(scheme, n_bits);
    if (scheme->trellis)
        return n_symbols == most;
    return n_symbols <= most &&
           (!scheme->fec || spm_fec_source_bits(scheme->fec, n_bits, n_symbols) > 0);
}

size_t spm_frame_scratch(const spm_scheme* scheme, size_t n_bits)
{
    return scheme->fec ? spm_frame_longest(scheme, n_bits).n_sent + SPM_UNSENT_PLACES : 0;
}

size_t spm_frame_map(const spm_scheme* scheme, uint64_t position, const uint8_t* bits,
                     size_t n_bits, uint8_t* scratch, int32_t* indices, size_t* carried)
{
    if (scheme->trellis) {
        const spm_trellis_info* code = &scheme->trellis->info;
        const size_t steps = spm_ceil_div(n_bits, code->k);
        const size_t state = spm_trellis_encode(code, 0, bits, steps, indices);
        spm_trellis_encode(code, state, NULL, code->tail, indices + steps);
        *carried = steps * code->k;
        return steps + code->tail;
    }
    const spm_fec* fec = scheme->fec;
    size_t n_source = *carried = n_bits;
    if (!fec || spm_fec_is_reversed(fec)) {
        const spm_rule* rule = &scheme->rule;
        spm_cursor cursor = {position, true};
        *carried = spm_rule_map(rule, &cursor, bits, n_bits + rule->max_bits, n_bits,
                                n_bits, indices);
        if (!fec)
            return cursor.position - position;
        n_source = (cursor.position - position) * fec->data.n_bits;
    }
    const spm_fec_layout layout = spm_fec_layout_of(fec, n_source);
    spm_fec_encode(&layout, bits, scratch, indices);
    return layout.n_symbols;
}

bool spm_frame_unmap(const spm_scheme* scheme, uint64_t position, const int32_t* indices,
                     size_t n_symbols, uint8_t* bits, size_t n_bits)
{
    const spm_rule* rule = &scheme->rule;
    size_t n = 0;
    size_t used = 0;
    bool possible = true;
    if (rule->unmap_fixed) {
        used = spm_min(n_symbols, spm_ceil_div(n_bits, rule->max_bits));
        n = used * rule->max_bits;
        rule->unmap_fixed(rule, (spm_cursor){position, true}, indices, used, bits);
    }
    for (spm_rule next = *rule; n < n_bits; used += next.group) {
        if (rule->shortens)
            next = spm_rule_within(rule, n_bits - n);
        if (used + next.group > n_symbols)
            break;
        n += next.unmap(&next, (spm_cursor){position + used, true}, indices + used,
                        bits + n, &possible);
    }
    if (n < n_bits)
        memset(bits + n, 0, n_bits - n);
    return possible && n >= n_bits && used == n_symbols;
}
