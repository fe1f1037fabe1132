// SPDX-License-Identifier: GPL-3.0-or-later
// A codebook as a product: a pattern of active antennas, times a symbol in each slot.
// SSK, GSSK, SM, generalised SM and multiplexing are so, and need no table.
//
// An index is the pattern's label, and then the labels of its symbols. Patterns are
// ranked in lexicographic order, by the combinatorial number system.
#pragma once

#include "common/pool.h"
#include "scheme/constellation.h"

// Each slot carries a bit or more, or is one of GSSK's 17 at most.
enum { SPM_MAX_SLOTS = SPM_MAX_INDEX_BITS };

typedef struct spm_factors {
    size_t n_tx;
    size_t active; // antennas in a pattern
    size_t tau;    // symbols that each sends; 1 if there are several antennas
    size_t n_patterns;
    spm_constellation alphabet; // as it is sent; one point for SSK and GSSK
    bool mirrored;              // patterns count the antennas from the right
    bool hybrid;                // indices are those of spm_hybrid_index()
    // [n_patterns][active]: the antennas by label and slot. NULL if the label is the
    // rank.
    const uint8_t* listed;

    // Set by spm_factors_complete().
    size_t symbol_bits;        // of all slots
    size_t n_ranks;            // up to the last that is in use
    const int32_t* by_rank;    // [n_ranks], if listed: the label, or -1
    const uint64_t* binomials; // [active + 1][n_tx + 1]
} spm_factors;

// A copy in the pool, or NULL if memory ran out.
const spm_factors* spm_factors_complete(const spm_factors* given, spm_pool* pool);

// The factors of a table whose rows are in the order of such indices, or NULL.
const spm_factors* spm_factors_find(const spm_scheme_info* table, spm_pool* pool);

// n choose k, for k up to `active`.
static inline uint64_t spm_choose(const spm_factors* self, size_t n, size_t k)
{
    return self->binomials[k * (self->n_tx + 1) + n];
}

// The column of H for a pattern's antenna.
static inline size_t spm_factors_column(const spm_factors* self, size_t antenna)
{
    return self->mirrored ? self->n_tx - 1 - antenna : antenna;
}

// The label of the pattern of a rank, or -1 if it is not in use.
static inline int32_t spm_factors_label(const spm_factors* self, uint64_t rank)
{
    return rank >= self->n_ranks ? -1
           : self->by_rank       ? self->by_rank[rank]
                                 : (int32_t)rank;
}

// Where the symbols of a pattern's antenna stand in an index. `place` is the antenna's in
// rising order.
static inline size_t spm_factors_shift(const spm_factors* self, int32_t label,
                                       size_t antenna, size_t place)
{
    if (self->listed) {
        const uint8_t* antennas = self->listed + (size_t)label * self->active;
        for (place = 0; antennas[place] != antenna;)
            place++;
    }
    return (self->active - 1 - place) * self->alphabet.bits;
}

// Puts a pattern's antennas in rising order.
static inline void spm_factors_sort(const spm_factors* self, const uint8_t* antennas,
                                    uint8_t* rising)
{
    for (size_t i = 0; i < self->active; i++) {
        size_t place = 0;
        for (size_t j = 0; j < self->active; j++)
            place += antennas[j] < antennas[i];
        rising[place] = antennas[i];
    }
}

uint64_t spm_factors_rank(const spm_factors* self, const uint8_t* rising_antennas);

// Writes a pattern's antennas, by slot.
void spm_factors_pattern(const spm_factors* self, size_t label, uint8_t* antennas);

// Yang and others' hybrid label is the symbols, and then bits that each give one of the
// antenna's when XORed with the bit before.
static inline uint32_t spm_hybrid_index(const spm_factors* self, uint32_t index)
{
    const uint32_t n_tx = (uint32_t)self->n_tx;
    const uint32_t symbols = index & ((1U << self->symbol_bits) - 1);
    uint32_t bits = index >> self->symbol_bits;
    for (int shift = 1; shift < 8; shift *= 2)
        bits ^= bits >> shift;
    return symbols * n_tx + (symbols & 1 ? n_tx - 1 - bits : bits);
}

// A codeword's entries that are not zero, by slot.
typedef struct {
    uint32_t entries[SPM_MAX_SLOTS]; // places in [n_tx][tau]
    spm_complex symbols[SPM_MAX_SLOTS];
} spm_sparse_codeword;

// Returns the number of slots.
size_t spm_factors_codeword(const spm_factors* self, size_t index,
                            spm_sparse_codeword* codeword);
