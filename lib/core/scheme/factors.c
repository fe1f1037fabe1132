// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/factors.h"

#include "common/numbers.h"

// The most patterns of one weight that a table's own may be chosen from. Detectors go
// through all of those.
enum { MAX_LISTED_RANKS = 1 << 18 };

// Only values up to n_tx choose active are read, so the others may overflow.
static const uint64_t* pascals_triangle(size_t n_tx, size_t active, spm_pool* pool)
{
    const size_t width = n_tx + 1;
    uint64_t* rows = spm_pool_take(pool, (active + 1) * width, sizeof *rows);
    for (size_t i = 0; rows && i < (active + 1) * width; i++)
        rows[i] = i < width ? 1 : i % width ? rows[i - 1] + rows[i - 1 - width] : 0;
    return rows;
}

uint64_t spm_factors_rank(const spm_factors* self, const uint8_t* rising_antennas)
{
    uint64_t later = 0;
    for (size_t i = 0; i < self->active; i++)
        later += spm_choose(self, self->n_tx - 1 - rising_antennas[i], self->active - i);
    return spm_choose(self, self->n_tx, self->active) - 1 - later;
}

static uint64_t rank_of_listed(const spm_factors* self, size_t label)
{
    uint8_t rising[SPM_MAX_SLOTS] = {0};
    spm_factors_sort(self, self->listed + label * self->active, rising);
    return spm_factors_rank(self, rising);
}

static void index_list(spm_factors* self, spm_pool* pool)
{
    const size_t n_bytes = self->n_patterns * self->active;
    self->n_ranks = 0;
    for (size_t label = 0; label < self->n_patterns; label++)
        self->n_ranks = spm_max(self->n_ranks, rank_of_listed(self, label) + 1);
    uint8_t* listed = spm_pool_take(pool, n_bytes, 1);
    int32_t* by_rank = spm_pool_take(pool, self->n_ranks, sizeof *by_rank);
    if (pool->failed)
        return;
    self->listed = memcpy(listed, self->listed, n_bytes);
    self->by_rank = memset(by_rank, 0xFF, self->n_ranks * sizeof *by_rank);
    for (size_t label = 0; label < self->n_patterns; label++)
        by_rank[rank_of_listed(self, label)] = (int32_t)label;
}

const spm_factors* spm_factors_complete(const spm_factors* given, spm_pool* pool)
{
    spm_factors* self = spm_pool_take(pool, 1, sizeof *self);
    const uint64_t* binomials = pascals_triangle(given->n_tx, given->active, pool);
    if (pool->failed)
        return NULL;
    *self = *given;
    self->binomials = binomials;
    self->symbol_bits = self->active * self->tau * self->alphabet.bits;
    self->n_ranks = self->n_patterns;
    if (self->listed)
        index_list(self, pool);
    return pool->failed ? NULL : self;
}

void spm_factors_pattern(const spm_factors* self, size_t label, uint8_t* antennas)
{
    if (self->listed) {
        memcpy(antennas, self->listed + label * self->active, self->active);
        return;
    }
    size_t t = 0;
    for (size_t left = self->active - 1; left > 0; left--) {
        for (; label >= spm_choose(self, self->n_tx - 1 - t, left); t++)
            label -= spm_choose(self, self->n_tx - 1 - t, left);
        *antennas++ = (uint8_t)t++;
    }
    *antennas = (uint8_t)(t + label);
}

size_t spm_factors_codeword(const spm_factors* self, size_t index,
                            spm_sparse_codeword* codeword)
{
    uint8_t antennas[SPM_MAX_SLOTS];
    spm_factors_pattern(self,
                        self->hybrid ? (index ^ index >> 1) % self->n_tx
                                     : index >> self->symbol_bits,
                        antennas);
    size_t n = 0;
    for (size_t i = 0; i < self->active; i++) {
        for (size_t use = 0; use < self->tau; use++)
            codeword->entries[n++] =
                (uint32_t)(spm_factors_column(self, antennas[i]) * self->tau + use);
    }
    spm_write_symbols(&self->alphabet, self->hybrid ? index / self->n_tx : index, n, 1,
                      codeword->symbols, 1);
    return n;
}

// Writes the antennas of codeword k, if they fit, and returns their number.
static size_t list_antennas(const spm_scheme_info* table, size_t k, uint8_t* antennas)
{
    size_t n = 0;
    for (size_t t = 0; t < table->n_tx; t++) {
        if (table->codewords[k * table->n_tx + t] != 0 && n++ < SPM_MAX_SLOTS)
            antennas[n - 1] = (uint8_t)t;
    }
    return n;
}

// A slot's antenna is the one that changes with the slot's lowest bit.
static void guess_list(const spm_scheme_info* table, const spm_factors* guess,
                       uint8_t* listed)
{
    const size_t bits = guess->alphabet.bits;
    for (size_t label = 0; label < guess->n_patterns; label++, listed += guess->active) {
        const size_t first = label << guess->active * bits;
        const spm_complex* x = table->codewords + first * table->n_tx;
        uint8_t antennas[SPM_MAX_SLOTS] = {0};
        list_antennas(table, first, antennas);
        memcpy(listed, antennas, guess->active);
        for (size_t slot = 0; bits && slot < guess->active; slot++) {
            const spm_complex* other =
                x + (table->n_tx << (guess->active - 1 - slot) * bits);
            for (size_t i = 0; i < guess->active; i++)
                listed[slot] =
                    x[antennas[i]] != other[antennas[i]] ? antennas[i] : listed[slot];
        }
    }
}

static bool describes(const spm_factors* guess, const spm_scheme_info* table)
{
    for (size_t k = 0; k < table->size; k++) {
        spm_sparse_codeword word;
        spm_complex x[SPM_MAX_TX] = {0};
        for (size_t i = spm_factors_codeword(guess, k, &word); i-- > 0;) {
            if (word.symbols[i] == 0 || x[word.entries[i]] != 0)
                return false;
            x[word.entries[i]] = word.symbols[i];
        }
        for (size_t t = 0; t < table->n_tx; t++) {
            if (x[t] != table->codewords[k * table->n_tx + t])
                return false;
        }
    }
    return true;
}

const spm_factors* spm_factors_find(const spm_scheme_info* table, spm_pool* pool)
{
    uint8_t first[SPM_MAX_SLOTS];
    uint8_t other[SPM_MAX_SLOTS];
    const size_t active = table->tau == 1 ? list_antennas(table, 0, first) : 0;
    double ranks = 1;
    for (size_t i = 0; i < active; i++)
        ranks = ranks * (double)(table->n_tx - i) / (double)(i + 1);
    if (active == 0 || active > SPM_MAX_SLOTS || ranks > MAX_LISTED_RANKS)
        return NULL;
    size_t run = 1;
    while (run < table->size && list_antennas(table, run, other) == active &&
           memcmp(first, other, active) == 0)
        run++;
    const size_t bits = (spm_bit_width(run) - 1) / active;
    if (run != (size_t)1 << bits * active || bits > 8 || table->size % run)
        return NULL;

    spm_pool scratch = {0};
    uint8_t* listed = spm_pool_take(&scratch, table->size / run, active);
    spm_factors guess = {table->n_tx,
                         active,
                         1,
                         table->size / run,
                         {.bits = bits},
                         .listed = listed,
                         .symbol_bits = bits * active};
    const spm_factors* found = NULL;
    if (listed) {
        guess_list(table, &guess, listed);
        for (size_t v = 0; v < (size_t)1 << bits; v++)
            guess.alphabet.points[v] =
                table->codewords[v * table->n_tx + listed[active - 1]];
        found = describes(&guess, table) ? spm_factors_complete(&guess, pool) : NULL;
    }
    spm_pool_free(&scratch);
    // Two labels of one pattern would hide each other.
    for (size_t label = 0; found && label < found->n_patterns; label++) {
        if (found->by_rank[rank_of_listed(found, label)] != (int32_t)label)
            return NULL;
    }
    return found;
}
