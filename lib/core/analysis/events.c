// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/events.h"

#include "common/numbers.h"
#include "linalg/solvers.h"
#include "mapping/bits.h"

#include <math.h>

void spm_event_walk_allocate(spm_event_walk* walk, spm_pool* pool)
{
    const size_t n_rows = walk->length * walk->codebook->tau;
    const size_t n = spm_min(n_rows, walk->codebook->n_tx);
    walk->difference =
        spm_pool_take(pool, n_rows * walk->codebook->n_tx, sizeof(double complex));
    walk->gram = spm_pool_take(pool, n * n, sizeof(double complex));
}

void spm_codeword_difference(const spm_scheme_info* codebook, size_t x, size_t y,
                             double complex* difference)
{
    const size_t n_tx = codebook->n_tx;
    const size_t tau = codebook->tau;
    const spm_complex* a = codebook->codewords + x * n_tx * tau;
    const spm_complex* b = codebook->codewords + y * n_tx * tau;
    for (size_t slot = 0; slot < tau; slot++) {
        for (size_t t = 0; t < n_tx; t++)
            *difference++ = (double complex)a[t * tau + slot] - b[t * tau + slot];
    }
}

// Adds the error path, given by its branches, to each sent sequence.
static bool visit_path(spm_event_walk* walk, const size_t* path, size_t steps)
{
    const spm_trellis_info* trellis = walk->trellis;
    const spm_scheme_info* codebook = walk->codebook;
    const size_t input_mask = ((size_t)1 << trellis->k) - 1;
    const double all = ldexp((double)trellis->states, (int)(trellis->k * steps));
    const bool sample = all > (double)walk->max_sent;
    const size_t n_sent = sample ? walk->max_sent : (size_t)all;
    walk->sampled |= sample;
    size_t wrong_bits = 0;
    for (size_t i = 0; i < steps; i++)
        wrong_bits += (size_t)__builtin_popcountl(path[i] & input_mask);

    for (size_t number = 0; number < n_sent; number++) {
        const uint64_t draw = walk->n_paths * n_sent + number;
        size_t state =
            (sample ? spm_scrambler_word(draw, steps) : number) % trellis->states;
        size_t n_rows = 0;
        for (size_t i = 0; i < steps; i++) {
            const uint64_t input = sample ? spm_scrambler_word(draw, i)
                                          : number / trellis->states >> i * trellis->k;
            const size_t branch = state << trellis->k | (input & input_mask);
            const size_t sent = trellis->output[branch];
            if (trellis->output[path[i]]) {
                spm_codeword_difference(codebook, sent, sent ^ trellis->output[path[i]],
                                        walk->difference + n_rows * codebook->n_tx);
                n_rows += codebook->tau;
            }
            state = trellis->next[branch];
        }
        const size_t n = spm_gram(walk->difference, n_rows, codebook->n_tx, walk->gram);
        if (!walk->visit(walk->context, walk->gram, n, 1 / (double)n_sent, wrong_bits))
            return false;
    }
    return true;
}

// Zero inputs reach state 0 in the fewest steps, since they empty the registers.
static size_t steps_to_zero(const spm_trellis_info* trellis, size_t state)
{
    size_t steps = 0;
    for (; state != 0; steps++)
        state = trellis->next[state << trellis->k];
    return steps;
}

bool spm_walk_events(spm_event_walk* walk)
{
    const spm_trellis_info* trellis = walk->trellis;
    const size_t input_mask = ((size_t)1 << trellis->k) - 1;
    size_t path[SPM_MAX_EVENT_STEPS] = {1}; // branches, as state << k | input
    size_t step = 0;
    walk->n_paths = 0;
    for (;;) {
        const size_t state = trellis->next[path[step]];
        if (state == 0) {
            if (++walk->n_paths > walk->max_paths ||
                (walk->visit && !visit_path(walk, path, step + 1)))
                return false;
        } else if (step + 1 + steps_to_zero(trellis, state) <= walk->length) {
            path[++step] = state << trellis->k;
            continue;
        }
        while ((path[step] & input_mask) == input_mask) {
            if (step-- == 0)
                return true;
        }
        path[step]++;
    }
}

size_t spm_cheapest_event(const spm_trellis_info* trellis, bool count_all_steps)
{
    // Bellman and Ford's method. cost[0] is that of the way back into state 0.
    size_t cost[SPM_MAX_STATES];
    for (size_t s = 0; s < SPM_MAX_STATES; s++)
        cost[s] = SIZE_MAX / 2;
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t branch = 1; branch < trellis->states << trellis->k; branch++) {
            const size_t from = branch >> trellis->k;
            const size_t total =
                (from ? cost[from] : 0) + (count_all_steps || trellis->output[branch]);
            changed |= total < cost[trellis->next[branch]];
            cost[trellis->next[branch]] = spm_min(total, cost[trellis->next[branch]]);
        }
    }
    return cost[0];
}
