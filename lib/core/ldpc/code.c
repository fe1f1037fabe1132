// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc/code.h"

#include "ldpc/matrices.h"

#include <string.h>

static const struct {
    const char* name;
    size_t n_layers;
} rates[SPM_LDPC_RATES] = {{"1/2", 12}, {"2/3", 8}, {"3/4", 6}, {"5/6", 4}};

size_t spm_ldpc_find_rate(const char* name)
{
    size_t rate = 0;
    while (rate < SPM_LDPC_RATES && strcmp(rates[rate].name, name) != 0)
        rate++;
    return rate;
}

void spm_ldpc_code_init(spm_ldpc_code* code, size_t rate, size_t length)
{
    const size_t z = SPM_LDPC_MIN_Z * (length + 1);
    const size_t n_layers = rates[rate].n_layers;
    *code = (spm_ldpc_code){z, SPM_LDPC_COLUMNS * z, (SPM_LDPC_COLUMNS - n_layers) * z,
                            .n_layers = n_layers};
    uint8_t n_edges = 0;
    for (size_t layer = 0; layer < n_layers; layer++) {
        const int8_t* shifts = spm_base_matrices[length][rate][layer];
        for (size_t column = 0; column < SPM_LDPC_COLUMNS; column++) {
            if (shifts[column] >= 0)
                code->edges[n_edges++] =
                    (spm_edge){(uint8_t)column, (uint8_t)shifts[column]};
        }
        code->first_edge[layer + 1] = n_edges;
    }
}

// sum[r] ^= column[(r + shift) mod z]
static void add_shifted(const uint8_t* restrict column, size_t shift, size_t z,
                        uint8_t* restrict sum)
{
    for (size_t r = 0; r < z - shift; r++)
        sum[r] ^= column[r + shift];
    for (size_t r = 0; r < shift; r++)
        sum[z - shift + r] ^= column[r];
}

// The parity part is dual-diagonal (Richardson and Urbanke's encoder). In the sum of all
// layers every parity column cancels but the first, which is left unshifted. Each layer
// then has one column that is not yet known, its last.
void spm_ldpc_add_parity(const spm_ldpc_code* code, uint8_t* word)
{
    const size_t z = code->z;
    const size_t first_parity = SPM_LDPC_COLUMNS - code->n_layers;
    uint8_t sums[SPM_LDPC_MAX_LAYERS][SPM_LDPC_MAX_Z] = {0};
    const spm_edge* rest[SPM_LDPC_MAX_LAYERS];
    memset(word + code->k, 0, z);
    for (size_t layer = 0; layer < code->n_layers; layer++) {
        const spm_edge* edge = code->edges + code->first_edge[layer];
        for (; edge->column < first_parity; edge++)
            add_shifted(word + edge->column * z, edge->shift, z, sums[layer]);
        rest[layer] = edge;
        add_shifted(sums[layer], 0, z, word + code->k);
    }
    for (size_t layer = 0; layer + 1 < code->n_layers; layer++) {
        const spm_edge* last = code->edges + code->first_edge[layer + 1] - 1;
        for (const spm_edge* edge = rest[layer]; edge < last; edge++)
            add_shifted(word + edge->column * z, edge->shift, z, sums[layer]);
        memcpy(word + last->column * z, sums[layer], z);
    }
}
