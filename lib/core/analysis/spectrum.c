// SPDX-License-Identifier: GPL-3.0-or-later
// Sorting a scheme's pairwise errors into classes.
#include "analysis/spectrum.h"

#include "analysis/events.h"
#include "common/error.h"
#include "common/numbers.h"
#include "linalg/solvers.h"
#include "mapping/bits.h"
#include "scheme/scheme.h"

#include <math.h>
#include <string.h>

enum {
    MAX_EVENTS = 1 << 17,
    MAX_CLASSES = 1 << 19,
    SLOTS = 2 * MAX_CLASSES,
    MAX_UNCODED = 4096, // codewords; their pairs take seconds
};

struct spm_spectrum {
    spm_pool pool;
    spm_spectrum_info info;
    spm_error_class* classes;
    uint64_t* keys;      // [MAX_CLASSES]
    uint32_t* slots;     // [SLOTS]: a hash table of classes, counted from 1
    double* eigenvalues; // where the next class keeps its own
    double bits_per_step;
    bool differential;
};

// Mixes in a number's first 24 bits, so that rounding seldom splits a class.
static uint64_t mix_in(uint64_t key, double value)
{
    const float rounded = (float)value;
    uint32_t bits = 0;
    memcpy(&bits, &rounded, sizeof bits);
    return spm_scrambler_word(key ^ bits, 0);
}

// Returns false if there is no room for another class.
static bool add(spm_spectrum* spectrum, double complex* gram, size_t n, double log_odds,
                double chance, size_t wrong_bits)
{
    const size_t rank = spm_eigenvalues(gram, n, spectrum->eigenvalues);
    uint64_t key = mix_in(0, log_odds);
    for (size_t i = 0; i < rank; i++)
        key = mix_in(key, spectrum->eigenvalues[i]);
    size_t slot = key % SLOTS;
    while (spectrum->slots[slot] && spectrum->keys[spectrum->slots[slot] - 1] != key)
        slot = (slot + 1) % SLOTS;
    if (!spectrum->slots[slot]) {
        if (spectrum->info.size == MAX_CLASSES)
            return false;
        spectrum->keys[spectrum->info.size] = key;
        spectrum->classes[spectrum->info.size] =
            (spm_error_class){rank, spectrum->eigenvalues, log_odds, 0, 0};
        spectrum->slots[slot] = (uint32_t)++spectrum->info.size;
        spectrum->eigenvalues += rank;
    }
    spm_error_class* found = &spectrum->classes[spectrum->slots[slot] - 1];
    found->symbols += chance;
    found->bits += chance * (double)wrong_bits / spectrum->bits_per_step;
    return true;
}

static bool add_event(void* context, double complex* gram, size_t n, double chance,
                      size_t wrong_bits)
{
    return add(context, gram, n, 0, chance, wrong_bits);
}

static bool list_events(spm_spectrum* spectrum, spm_event_walk* walk, spm_error* error)
{
    walk->max_paths = MAX_EVENTS / 4;
    if (!spm_walk_events(walk)) {
        spm_invalid(
            error, "there are over %zu error events of up to %zu steps: lower the length",
            walk->max_paths, walk->length);
        return false;
    }
    walk->max_sent = MAX_EVENTS / walk->n_paths;
    walk->visit = add_event;
    walk->context = spectrum;
    spm_walk_events(walk);
    spectrum->info.sampled = walk->sampled;
    return true;
}

static bool list_pairs(spm_spectrum* spectrum, const spm_event_walk* scratch,
                       spm_error* error)
{
    const spm_scheme_info* info = scratch->codebook;
    const bool fixed = info->labels && info->min_bits == info->max_bits;
    spectrum->bits_per_step = fixed ? (double)info->max_bits : NAN;
    for (size_t x = 0; x < info->size; x++) {
        for (size_t y = 0; y < info->size; y++) {
            // With equal priors, both orders of a pair are one class.
            const bool even = info->priors[x] == info->priors[y];
            if (even && y <= x)
                continue;
            spm_codeword_difference(info, x, y, scratch->difference);
            const size_t n =
                spm_gram(scratch->difference, info->tau, info->n_tx, scratch->gram);
            if (!add(spectrum, scratch->gram, n,
                     even ? 0 : log(info->priors[x] / info->priors[y]),
                     info->priors[x] * (even ? 2 : 1),
                     (size_t)__builtin_popcountl(x ^ y))) {
                spm_invalid(
                    error,
                    "%.100s has over %d different distances: a bound takes no more",
                    info->text, MAX_CLASSES);
                return false;
            }
        }
    }
    return true;
}

spm_spectrum* spm_spectrum_create(const spm_scheme* scheme, size_t length,
                                  spm_error* error)
{
    const spm_trellis_info* trellis = spm_scheme_get_trellis(scheme, NULL);
    const size_t shortest = trellis ? spm_cheapest_event(trellis, true) : 1;
    spm_event_walk walk = {.codebook = &scheme->info,
                           .trellis = trellis,
                           .length = length && trellis ? length : shortest};
    if (!spm_scheme_has_table(scheme, "a union bound", error) ||
        !spm_check_range("length", walk.length, shortest, SPM_MAX_EVENT_STEPS, error) ||
        (!trellis && !spm_check_range("a bound's codewords", scheme->info.size, 2,
                                      MAX_UNCODED, error)))
        return NULL;
    spm_spectrum* spectrum = spm_object_create(sizeof *spectrum, error);
    if (!spectrum)
        return NULL;
    spm_pool* pool = &spectrum->pool;
    const size_t most_rank = spm_min(walk.length * scheme->info.tau, scheme->info.n_tx);
    spectrum->classes = spm_pool_take(pool, MAX_CLASSES, sizeof *spectrum->classes);
    spectrum->keys = spm_pool_take(pool, MAX_CLASSES, sizeof *spectrum->keys);
    spectrum->slots = spm_pool_take(pool, SLOTS, sizeof *spectrum->slots);
    spectrum->eigenvalues =
        spm_pool_take(pool, (MAX_CLASSES + 1) * most_rank, sizeof(double));
    spectrum->bits_per_step = trellis ? (double)trellis->k : 0;
    spectrum->differential = scheme->info.differential;
    spectrum->info =
        (spm_spectrum_info){.classes = spectrum->classes, .length = walk.length};
    spm_event_walk_allocate(&walk, pool);
    const bool ok =
        spm_pool_ok(pool, error) && (trellis ? list_events(spectrum, &walk, error)
                                             : list_pairs(spectrum, &walk, error));
    return ok ? spectrum : spm_object_destroy(spectrum);
}

void spm_spectrum_destroy(spm_spectrum* spectrum)
{
    spm_object_destroy(spectrum);
}

const spm_spectrum_info* spm_spectrum_get_info(const spm_spectrum* spectrum)
{
    return &spectrum->info;
}

bool spm_spectrum_is_differential(const spm_spectrum* spectrum)
{
    return spectrum->differential;
}
