// SPDX-License-Identifier: GPL-3.0-or-later
// The least rank of an error event of any length.
//
// Two paths that have parted are a pair of states. The search holds the span of their
// differences so far, visits every pair that can be reached without leaving that span,
// and goes one level deeper for each branch that does leave it. The limit on the rank
// grows until two paths can meet.
#include "analysis/events.h"

#include "common/error.h"
#include "common/numbers.h"

#include <math.h>

enum { MAX_RANK = 16, BUDGET = 1 << 25 };

typedef struct {
    const spm_scheme_info* codebook;
    const spm_trellis_info* trellis;
    size_t limit;
    size_t budget;
    double complex* basis; // [rank][n_tx], orthonormal, with room for one more codeword
    uint32_t* queues;      // [rank][pairs]
    uint32_t* marks;       // [rank][pairs]: the visit that last queued each pair
    uint32_t visits;
} rank_search;

// Adds the difference of two codewords to a basis. Returns the new rank.
static size_t widen(const rank_search* search, size_t rank, size_t x, size_t y)
{
    const size_t n_tx = search->codebook->n_tx;
    double complex* row = search->basis + rank * n_tx;
    spm_codeword_difference(search->codebook, x, y, row);
    for (size_t slot = 0; slot < search->codebook->tau; slot++, row += n_tx) {
        for (const double complex* unit = search->basis;
             unit < search->basis + rank * n_tx; unit += n_tx) {
            double complex along = 0;
            for (size_t t = 0; t < n_tx; t++)
                along += row[t] * conj(unit[t]);
            for (size_t t = 0; along != 0 && t < n_tx; t++)
                row[t] -= along * unit[t];
        }
        double rest = 0;
        for (size_t t = 0; t < n_tx; t++)
            rest += spm_norm(row[t]);
        if (rest > 1e-10 * search->codebook->power) {
            for (size_t t = 0; t < n_tx; t++)
                search->basis[rank * n_tx + t] = row[t] * (1 / sqrt(rest));
            rank++;
        }
    }
    return rank;
}

// A pair is the sent path's state in the low byte, and the other path's above it.
// NOLINTNEXTLINE(misc-no-recursion): the rank grows with each level
static bool can_meet(rank_search* search, size_t rank, uint32_t start)
{
    const spm_trellis_info* trellis = search->trellis;
    const size_t k = trellis->k;
    uint32_t* queue = search->queues + (rank << 16);
    uint32_t* marks = search->marks + (rank << 16);
    const uint32_t visit = marks[start] = ++search->visits;
    size_t n_queued = 1;
    queue[0] = start;
    for (size_t i = 0; i < n_queued; i++) {
        for (size_t inputs = 0; inputs < (size_t)1 << 2 * k; inputs++) {
            const size_t sent = (queue[i] & 255U) << k | inputs >> k;
            const size_t other = (queue[i] >> 8) << k | (inputs & ((1U << k) - 1));
            if (sent == other)
                continue;
            if (search->budget == 0)
                return false;
            search->budget--;
            const size_t wider =
                widen(search, rank, trellis->output[sent], trellis->output[other]);
            const uint32_t pair =
                (uint32_t)trellis->next[other] << 8 | trellis->next[sent];
            if (wider > search->limit)
                continue;
            if (trellis->next[sent] == trellis->next[other] ||
                (wider > rank && can_meet(search, wider, pair)))
                return true;
            if (wider == rank && marks[pair] != visit) {
                marks[pair] = visit;
                queue[n_queued++] = pair;
            }
        }
    }
    return false;
}

size_t spm_least_rank(const spm_scheme_info* codebook, const spm_trellis_info* trellis,
                      size_t budget, bool* exact, spm_pool* pool)
{
    rank_search search = {
        codebook, trellis, 1,    budget / spm_ceil_div(codebook->n_tx * codebook->tau, 8),
        NULL,     NULL,    NULL, 0};
    search.basis = spm_pool_take(pool, (MAX_RANK + codebook->tau) * codebook->n_tx,
                                 sizeof *search.basis);
    search.queues = spm_pool_take(pool, (size_t)MAX_RANK << 16, sizeof *search.queues);
    search.marks = spm_pool_take(pool, (size_t)MAX_RANK << 16, sizeof *search.marks);
    *exact = false;
    for (; !pool->failed && search.limit < MAX_RANK; search.limit++) {
        for (uint32_t s = 0; s < trellis->states && !*exact; s++)
            *exact = can_meet(&search, 0, s << 8 | s);
        if (*exact || search.budget == 0)
            break;
    }
    return search.limit;
}

spm_status spm_trellis_analyse(const spm_scheme* scheme, spm_trellis_merit* merit,
                               spm_error* error)
{
    const spm_trellis_info* trellis = spm_scheme_get_trellis(scheme, error);
    if (!trellis)
        return SPM_INVALID;
    spm_pool pool = {0};
    merit->shortest_event = spm_cheapest_event(trellis, true);
    merit->free_distance = spm_cheapest_event(trellis, false);
    merit->diversity = spm_least_rank(spm_scheme_get_info(scheme), trellis, BUDGET,
                                      &merit->diversity_is_exact, &pool);
    const bool ok = spm_pool_ok(&pool, error);
    spm_pool_free(&pool);
    return ok ? SPM_OK : SPM_NO_MEMORY;
}
