// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/trellis.h"

#include "common/error.h"
#include "common/numbers.h"
#include "scheme/scheme.h"

#include <stdio.h>
#include <string.h>

void spm_trellis_init(spm_trellis* trellis, const spm_generator* g, uint16_t* next,
                      uint16_t* output)
{
    size_t memory = 0;
    size_t tail = 0;
    for (size_t row = g->k; row-- > 0;) {
        trellis->degrees[row] = (uint8_t)spm_generator_degree(g, row);
        trellis->shifts[row] = (uint8_t)memory;
        memory += trellis->degrees[row];
        tail = spm_max(tail, trellis->degrees[row]);
    }
    trellis->info =
        (spm_trellis_info){NULL, g->k, g->n, (size_t)1 << memory, tail, next, output};
    for (unsigned branch = 0; branch < trellis->info.states << g->k; branch++) {
        unsigned to = 0;
        unsigned index = 0;
        for (size_t row = 0; row < g->k; row++) {
            const unsigned mask = (1U << trellis->degrees[row]) - 1;
            const unsigned held = branch >> g->k >> trellis->shifts[row] & mask;
            const unsigned taps = held << 1 | (branch >> (g->k - 1 - row) & 1);
            to |= (taps & mask) << trellis->shifts[row];
            for (size_t j = 0; j < g->n; j++)
                index ^= (unsigned)__builtin_parity(taps & g->entries[row][j])
                         << (g->n - 1 - j);
        }
        next[branch] = (uint16_t)to;
        output[branch] = (uint16_t)index;
    }
}

bool spm_trellis_is_catastrophic(const spm_trellis_info* trellis)
{
    // A path that sends only codeword 0 for as many steps as there are states has a
    // cycle.
    bool reached[SPM_MAX_STATES];
    memset(reached, true, sizeof reached);
    bool goes_on = true;
    for (size_t step = 0; step < trellis->states && goes_on; step++) {
        bool onward[SPM_MAX_STATES] = {0};
        goes_on = false;
        for (size_t branch = 1; branch < trellis->states << trellis->k; branch++) {
            if (reached[branch >> trellis->k] && trellis->output[branch] == 0)
                goes_on = onward[trellis->next[branch]] = true;
        }
        memcpy(reached, onward, sizeof reached);
    }
    return goes_on;
}

static bool check_fit(const spm_scheme* scheme, const spm_generator* g, const char* code,
                      spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    if (!spm_scheme_check_no_fec(scheme, "put a trellis on a scheme without it", error) ||
        !spm_scheme_has_fixed_labels(scheme, "a code", error) ||
        !spm_scheme_has_table(scheme, "a trellis code", error))
        return false;
    if (scheme->adapt || scheme->sequential || info->differential) {
        spm_invalid(error,
                    "%.100s cannot take a code, which needs one fixed codebook and joint "
                    "detection with a known channel: use fec",
                    info->text);
        return false;
    }
    if (info->max_bits != g->n)
        spm_invalid(
            error,
            "code=%.120s has %zu columns, but the %zu codewords need %zu: one for "
            "each bit of a label",
            code, g->n, info->size, info->max_bits);
    return info->max_bits == g->n;
}

spm_scheme* spm_scheme_add_trellis(spm_scheme* scheme, const char* code, spm_error* error)
{
    spm_generator g;
    if (!spm_generator_parse(&g, code, error) || !check_fit(scheme, &g, code, error))
        return spm_object_destroy(scheme);
    spm_pool* pool = &scheme->pool;
    spm_trellis* trellis = spm_pool_take(pool, 1, sizeof *trellis);
    uint16_t* next = spm_pool_take(pool, (size_t)SPM_MAX_STATES << g.k, sizeof *next);
    uint16_t* output = spm_pool_take(pool, (size_t)SPM_MAX_STATES << g.k, sizeof *output);
    char* text = spm_pool_take(pool, SPM_CODE_LENGTH, 1);
    if (!spm_pool_ok(pool, error))
        return spm_object_destroy(scheme);
    spm_trellis_init(trellis, &g, next, output);
    spm_generator_format(&g, text);
    trellis->info.code = text;
    if (spm_trellis_is_catastrophic(&trellis->info)) {
        spm_invalid(error,
                    "code=%.120s is catastrophic: some data with endless ones is sent as "
                    "zeros are, so a few symbol errors could spoil any number of bits. "
                    "The %s of G(D) must have no common factor but a power of D",
                    text, g.k == 1 ? "entries" : "largest minors");
        return spm_object_destroy(scheme);
    }
    scheme->trellis = trellis;
    scheme->info.rate = (double)g.k / (double)scheme->info.tau;
    return scheme;
}

spm_scheme* spm_scheme_create_coded(const spm_scheme* scheme, const char* code,
                                    spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    spm_generator g;
    if (!spm_scheme_check_uncoded(scheme, "put a code on a scheme without one", error) ||
        !spm_generator_parse(&g, code, error) || !check_fit(scheme, &g, code, error))
        return NULL;
    char polynomials[SPM_CODE_LENGTH];
    char text[2 * SPM_CODE_LENGTH];
    spm_generator_format(&g, polynomials);
    snprintf(text, sizeof text, "%.2000s,code=%s", info->text, polynomials);
    spm_scheme* copy = spm_scheme_copy_table(scheme, text, error);
    return copy ? spm_scheme_add_trellis(copy, code, error) : NULL;
}

const spm_trellis_info* spm_scheme_get_trellis(const spm_scheme* scheme, spm_error* error)
{
    if (spm_scheme_check_no_fec(scheme, SPM_FEC_USERS, error) && !scheme->trellis)
        spm_invalid(
            error, "%.100s has no trellis: use a scheme such as tc-ssk:rate=1/2,states=4",
            scheme->info.text);
    return scheme->trellis ? &scheme->trellis->info : NULL;
}

size_t spm_trellis_encode(const spm_trellis_info* trellis, size_t state,
                          const uint8_t* bits, size_t steps, int32_t* indices)
{
    const size_t k = trellis->k;
    state &= trellis->states - 1;
    for (size_t step = 0; step < steps; step++) {
        size_t branch = state;
        for (size_t i = 0; i < k; i++)
            branch = branch << 1 | (bits ? bits[step * k + i] & 1U : 0);
        indices[step] = trellis->output[branch];
        state = trellis->next[branch];
    }
    return state;
}
