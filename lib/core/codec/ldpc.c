// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC codes without a scheme, for callers of the library. A frame has the blocks
// that fec would give it, one after another and not interleaved.
#include <spatialmod/ldpc.h>

#include "codec/fec_layout.h"
#include "common/error.h"
#include "ldpc/beliefs.h"

#include <math.h>
#include <string.h>

struct spm_ldpc {
    spm_pool pool;
    const spm_kernels* kernels;
    spm_fec fec;           // with one bit to a symbol
    spm_fec_layout layout; // of the last frame
    spm_beliefs beliefs;
    float scaled[SPM_LDPC_MAX_BITS];
};

spm_ldpc* spm_ldpc_create(const char* rate, spm_error* error)
{
    const size_t number = spm_ldpc_find_rate(rate ? rate : "");
    if (number == SPM_LDPC_RATES) {
        spm_invalid(error, "rate='%.60s' is unknown: use one of 1/2, 2/3, 3/4, 5/6",
                    rate ? rate : "");
        return NULL;
    }
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_ldpc* ldpc = kernels ? spm_object_create(sizeof *ldpc, error) : NULL;
    if (!ldpc)
        return NULL;
    ldpc->kernels = kernels;
    ldpc->fec.data.n_bits = 1;
    for (size_t length = 0; length < SPM_LDPC_LENGTHS; length++)
        spm_ldpc_code_init(&ldpc->fec.codes[length], number, length);
    return ldpc;
}

void spm_ldpc_destroy(spm_ldpc* ldpc)
{
    spm_object_destroy(ldpc);
}

size_t spm_ldpc_k(const spm_ldpc* ldpc, size_t n)
{
    for (size_t length = 0; length < SPM_LDPC_LENGTHS; length++) {
        if (ldpc->fec.codes[length].n == n)
            return ldpc->fec.codes[length].k;
    }
    return 0;
}

size_t spm_ldpc_n(const spm_ldpc* ldpc, size_t k)
{
    return k ? spm_fec_layout_of(&ldpc->fec, k).n_sent : 0;
}

static const spm_fec_layout* lay_out(spm_ldpc* ldpc, size_t k)
{
    if (k != ldpc->layout.n_source)
        ldpc->layout = k ? spm_fec_layout_of(&ldpc->fec, k) : (spm_fec_layout){0};
    return &ldpc->layout;
}

void spm_ldpc_encode(spm_ldpc* ldpc, const uint8_t* bits, size_t k, uint8_t* coded)
{
    const spm_fec_layout* layout = lay_out(ldpc, k);
    for (size_t block = 0; block < layout->n_blocks; block++) {
        const size_t z = layout->code->z;
        uint8_t rows[SPM_LDPC_COLUMNS];
        uint8_t word[SPM_LDPC_MAX_BITS] = {0};
        spm_fec_sent_rows(layout, block, rows);
        for (size_t c = 0; c * z < layout->code->k; bits += rows[c++]) {
            for (size_t row = 0; row < rows[c]; row++)
                word[c * z + row] = bits[row] & 1;
        }
        spm_ldpc_add_parity(layout->code, word);
        for (size_t c = 0; c < SPM_LDPC_COLUMNS; coded += rows[c++])
            memcpy(coded, word + c * z, rows[c]);
    }
}

// Returns the number of LLRs that the block has.
static size_t load_block(spm_ldpc* ldpc, const uint8_t* rows, const float* llrs)
{
    size_t n = 0;
    const spm_ldpc_code* code = ldpc->layout.code;
    int8_t* levels = ldpc->beliefs.posteriors;
    // Columns that are sent whole are quantised together.
    for (size_t first = 0, c = 0; c < SPM_LDPC_COLUMNS; c++) {
        if (rows[c] == code->z && c + 1 < SPM_LDPC_COLUMNS)
            continue;
        const size_t end = c * code->z + rows[c];
        ldpc->kernels->quantise_llrs(llrs + n, end - first, levels + first);
        memset(levels + end, end < code->k ? SPM_KNOWN_ZERO : 0, code->z - rows[c]);
        n += end - first;
        first = (c + 1) * code->z;
    }
    ldpc->beliefs.resumes = false;
    return n;
}

// Belief propagation needs LLRs of the right size, and hard decisions or raw samples have
// none. This gives them the mean that true ones have where the code begins to work, which
// is about 1.5 / (1 - rate). Returns false if they are near that already.
static bool rescale(const spm_ldpc_code* code, const float* llrs, size_t n, float* scaled)
{
    const float largest = 1e12F;
    double sum = 0;
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        scaled[i] =
            isnan(llrs[i]) ? 0 : copysignf(fminf(fabsf(llrs[i]), largest), llrs[i]);
        sum += fabsf(scaled[i]);
        count += scaled[i] != 0;
    }
    const double factor =
        1.5 * (double)code->n / (double)(code->n - code->k) * (double)count / sum;
    for (size_t i = 0; i < n; i++)
        scaled[i] = (float)(scaled[i] * factor);
    return count > 0 && fabs(log(factor)) > 0.5;
}

bool spm_ldpc_decode(spm_ldpc* ldpc, const float* llrs, size_t k, size_t iterations,
                     uint8_t* bits)
{
    const spm_fec_layout* layout = lay_out(ldpc, k);
    const spm_ldpc_code* code = layout->code;
    bool all_hold = true;
    for (size_t block = 0; block < layout->n_blocks; block++) {
        uint8_t rows[SPM_LDPC_COLUMNS];
        spm_fec_sent_rows(layout, block, rows);
        const size_t n = load_block(ldpc, rows, llrs);
        bool holds = !ldpc->kernels->ldpc_iterate(code, &ldpc->beliefs, iterations);
        uint8_t* end = spm_read_decisions(code, &ldpc->beliefs, rows, bits);
        // LLRs that are too small to quantise give the codeword of zeros.
        if (!(holds && memchr(bits, 1, (size_t)(end - bits))) &&
            rescale(code, llrs, n, ldpc->scaled)) {
            load_block(ldpc, rows, ldpc->scaled);
            const bool held = holds;
            holds = !ldpc->kernels->ldpc_iterate(code, &ldpc->beliefs, iterations);
            if (holds || held)
                spm_read_decisions(code, &ldpc->beliefs, rows, bits);
        }
        all_hold &= holds;
        llrs += n;
        bits = end;
    }
    return all_hold;
}
