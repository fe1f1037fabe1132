// SPDX-License-Identifier: GPL-3.0-or-later
// The search for good trellis codes.
//
// A candidate is the bits of its coefficients, with the memory spread evenly over the
// rows, which makes the shortest event as long as it can be. A sampled Chernoff bound
// sorts them cheaply. The best few are then compared by their exact diversity and a finer
// bound.
#include "analysis/events.h"
#include "common/error.h"
#include "common/numbers.h"
#include "linalg/solvers.h"
#include "mapping/bits.h"
#include "scheme/scheme.h"

#include <math.h>

enum {
    TRIALS = 1 << 16,
    FINALISTS = 48,
    PATIENCE = 400, // trials without a gain, after which a climb starts again
    RANK_BUDGET = 1 << 22,
    MAX_INPUTS = 4,
};

// 15 dB with one receive antenna, where these codes reach useful error rates.
static const double DESIGN_SNR = 31.6;

typedef struct {
    spm_generator g;
    double bound;
} candidate;

typedef struct {
    size_t degrees[SPM_MAX_TRELLIS_INPUTS];
    size_t states;
    size_t n_coefficients;
    spm_trellis trellis;
    uint16_t* next;
    uint16_t* output;
    spm_event_walk walk;
    double sum;
    double cutoff;
    candidate finalists[FINALISTS]; // the best first
    bool (*go_on)(void* context);
    void* context;
    bool cancelled;
} code_search;

static bool may_go_on(code_search* search)
{
    search->cancelled =
        search->cancelled || (search->go_on && !search->go_on(search->context));
    return !search->cancelled;
}

static bool add_to_bound(void* context, double complex* gram, size_t n, double chance,
                         size_t wrong_bits)
{
    code_search* search = context;
    const double gain = DESIGN_SNR / 4 / search->walk.codebook->power;
    search->sum += chance * (double)wrong_bits / spm_det_one_plus(gram, n, gain);
    return search->sum < search->cutoff;
}

// The bound, or infinity for one above the cutoff and for a matrix that is no such code.
static double rate_code(code_search* search, const spm_generator* g, size_t samples,
                        double cutoff)
{
    spm_trellis_init(&search->trellis, g, search->next, search->output);
    if (search->trellis.info.states != search->states ||
        spm_trellis_is_catastrophic(&search->trellis.info))
        return INFINITY;
    search->sum = 0;
    search->cutoff = cutoff;
    search->walk.max_sent = samples;
    return spm_walk_events(&search->walk) ? search->sum : INFINITY;
}

static void flip(const code_search* search, spm_generator* g, size_t coefficient)
{
    size_t row = 0;
    size_t power = coefficient / g->n;
    for (; power > search->degrees[row]; row++)
        power -= search->degrees[row] + 1;
    g->entries[row][coefficient % g->n] ^= (uint16_t)(1U << power);
}

// Rates a code, and keeps it if it is among the best. Returns its bound.
static double consider(code_search* search, const spm_generator* g, double cutoff)
{
    candidate* finalists = search->finalists;
    const double bound =
        rate_code(search, g, 8, fmax(cutoff, finalists[FINALISTS - 1].bound));
    size_t place = 0;
    while (place < FINALISTS && finalists[place].bound < bound * (1 - 1e-9))
        place++;
    // An equal bound is nearly always the same code with its antennas renamed.
    if (place < FINALISTS && finalists[place].bound > bound * (1 + 1e-9)) {
        memmove(finalists + place + 1, finalists + place,
                (FINALISTS - 1 - place) * sizeof *finalists);
        finalists[place] = (candidate){*g, bound};
    }
    return bound;
}

static void try_all(code_search* search, spm_generator g)
{
    // In the order of a Gray code, each differs from the last in one coefficient.
    for (size_t i = 1; i < (size_t)1 << search->n_coefficients && may_go_on(search);
         i++) {
        flip(search, &g, (size_t)__builtin_ctzl(i));
        consider(search, &g, 0);
    }
}

static void climb(code_search* search, spm_generator g)
{
    double bound = INFINITY;
    size_t idle = 0;
    for (size_t trial = 0; trial < TRIALS / 4 && may_go_on(search); trial++) {
        bound = idle++ < PATIENCE ? bound : INFINITY;
        spm_generator changed = g;
        const size_t n_flips =
            isinf(bound) ? search->n_coefficients + trial % 2 : 1 + trial % 3;
        for (size_t i = 0; i < n_flips; i++)
            flip(search, &changed, spm_scrambler_word(trial, i) % search->n_coefficients);
        const double found = consider(search, &changed, bound);
        if (found < bound * (1 - 1e-9)) {
            g = changed;
            bound = found;
            idle = 0;
        }
    }
}

static const spm_generator* choose(code_search* search, spm_pool* pool)
{
    const spm_generator* best = NULL;
    size_t best_rank = 0;
    double best_bound = INFINITY;
    for (size_t i = 0;
         i < FINALISTS && search->finalists[i].bound < INFINITY && may_go_on(search);
         i++) {
        const spm_generator* g = &search->finalists[i].g;
        const double bound = rate_code(search, g, 256, INFINITY);
        spm_pool scratch = {0};
        bool exact = false;
        const size_t rank = spm_least_rank(search->walk.codebook, &search->trellis.info,
                                           RANK_BUDGET, &exact, &scratch);
        pool->failed |= scratch.failed;
        spm_pool_free(&scratch);
        if (rank > best_rank || (rank == best_rank && bound < best_bound * (1 - 1e-9))) {
            best = g;
            best_rank = rank;
            best_bound = bound;
        }
    }
    return best;
}

static spm_scheme* run(code_search* search, const spm_scheme* scheme, size_t k,
                       spm_pool* pool, spm_error* error)
{
    const spm_generator zero = {.k = k, .n = scheme->info.max_bits};
    const size_t memory = spm_bit_width(search->states) - 1;
    for (size_t row = 0; row < k; row++)
        search->degrees[row] = (memory + row) / k;
    search->n_coefficients = (memory + k) * zero.n;
    for (size_t i = 0; i < FINALISTS; i++)
        search->finalists[i].bound = INFINITY;
    search->next = spm_pool_take(pool, search->states << k, sizeof *search->next);
    search->output = spm_pool_take(pool, search->states << k, sizeof *search->output);
    // Events whose wrong bits lie within the first six or so.
    search->walk = (spm_event_walk){.codebook = &scheme->info,
                                    .trellis = &search->trellis.info,
                                    .length = search->degrees[k - 1] + spm_max(6 / k, 1),
                                    .max_paths = SIZE_MAX,
                                    .visit = add_to_bound,
                                    .context = search};
    spm_event_walk_allocate(&search->walk, pool);
    if (!spm_pool_ok(pool, error))
        return NULL;
    (ldexp(1, (int)search->n_coefficients) <= TRIALS ? try_all : climb)(search, zero);
    const spm_generator* best = choose(search, pool);
    if (!spm_pool_ok(pool, error))
        return NULL;
    if (search->cancelled) {
        spm_fail(error, SPM_CANCELLED);
        return NULL;
    }
    if (!best) {
        spm_invalid(error, "found no code of %zu states that is not catastrophic",
                    search->states);
        return NULL;
    }
    char code[SPM_CODE_LENGTH];
    spm_generator_format(best, code);
    return spm_scheme_create_coded(scheme, code, error);
}

spm_scheme* spm_trellis_search(const spm_scheme* scheme, size_t k, size_t states,
                               bool (*go_on)(void* context), void* context,
                               spm_error* error)
{
    if (!spm_scheme_check_uncoded(scheme, "search on a scheme without one", error) ||
        !spm_scheme_check_no_fec(scheme, "search on a scheme without it", error) ||
        !spm_scheme_has_fixed_labels(scheme, "a code", error) ||
        !spm_check_range("a search's label bits", scheme->info.max_bits, 2, 8, error) ||
        !spm_check_range("a search's input bits", k, 1,
                         spm_min(scheme->info.max_bits - 1, MAX_INPUTS), error) ||
        !spm_check_range("states", states, 2, SPM_MAX_STATES, error))
        return NULL;
    if (states & (states - 1)) {
        spm_invalid(error, "states=%zu must be a power of two", states);
        return NULL;
    }
    spm_pool pool = {0};
    code_search* search = spm_pool_take(&pool, 1, sizeof *search);
    if (!spm_pool_ok(&pool, error))
        return NULL;
    search->states = states;
    search->go_on = go_on;
    search->context = context;
    spm_scheme* found = run(search, scheme, k, &pool, error);
    spm_pool_free(&pool);
    return found;
}
