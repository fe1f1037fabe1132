// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/modulate.h>

#include "common/error.h"
#include "common/numbers.h"
#include "scheme/scheme.h"

// Indices are read once per antenna, so they are taken in pieces that stay in the cache.
enum { PIECE = 1024 };

static void look_up(const spm_scheme* scheme, const int32_t* indices, size_t n,
                    spm_complex* const* x)
{
    const size_t size = scheme->info.size;
    const size_t n_tx = scheme->info.n_tx;
    const size_t tau = scheme->info.tau;
    for (size_t first = 0; first < n; first += PIECE) {
        const size_t end = spm_min(first + PIECE, n);
        for (size_t entry = 0; entry < n_tx * tau; entry++) {
            const spm_complex* column = scheme->codewords + entry;
            spm_complex* samples = x[entry / tau] + entry % tau;
            for (size_t i = first; i < end; i++) {
                const size_t k = (uint32_t)indices[i];
                samples[i * tau] = k < size ? column[k * n_tx * tau] : 0;
            }
        }
    }
}

static void compose(const spm_scheme* scheme, const int32_t* indices, size_t n,
                    spm_complex* const* x)
{
    const size_t tau = scheme->info.tau;
    for (size_t t = 0; n && t < scheme->info.n_tx; t++)
        memset(x[t], 0, n * tau * sizeof **x);
    for (size_t i = 0; i < n; i++) {
        const size_t k = (uint32_t)indices[i];
        if (k >= scheme->info.size)
            continue;
        spm_sparse_codeword word;
        for (size_t j = spm_factors_codeword(scheme->factors, k, &word); j-- > 0;)
            x[word.entries[j] / tau][i * tau + word.entries[j] % tau] = word.symbols[j];
    }
}

spm_status spm_modulate(const spm_scheme* scheme, const int32_t* indices, size_t n,
                        spm_complex* const* x, spm_error* error)
{
    const size_t size = scheme->info.size;
    (scheme->codewords ? look_up : compose)(scheme, indices, n, x);
    for (size_t i = 0; i < n; i++) {
        if (indices[i] != SPM_IDLE && (uint32_t)indices[i] >= size)
            return spm_invalid(
                error,
                "index %d names no codeword: use 0 to %zu, or %d for the idle "
                "symbol",
                indices[i], size - 1, SPM_IDLE);
    }
    return SPM_OK;
}
