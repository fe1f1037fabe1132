// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/coset.h"

#include "common/numbers.h"
#include "scheme/bch.h"
#include "scheme/coset_words.h"

#include <math.h>

enum {
    MAX_COUNTS = 1 << 23,    // by weight and syndrome
    MAX_SAMPLED = 1 << 12,   // cosets of a small code,
    SAMPLED_WORDS = 1 << 26, // and their words in all
};

static void set_checks(spm_coset* coset)
{
    if (coset->d_min > 4) {
        coset->n_checks = spm_bch_checks(coset->n_tx, coset->d_min, coset->checks);
        return;
    }
    size_t all = 0;
    for (size_t i = 0; i < coset->n_tx; i++) {
        // Any 1, 2 or 3 of these columns are independent, in that order.
        const size_t columns[] = {1, i + 1, 2 * i + 1};
        coset->checks[i] = columns[coset->d_min - 2];
        all |= coset->checks[i];
    }
    coset->n_checks = spm_bit_width(all);
}

// Fills counts[weight][syndrome], adding one position at a time.
static void count_words(const spm_coset* coset, size_t max_weight, size_t n_syndromes,
                        double* counts)
{
    counts[0] = 1;
    for (size_t i = 0; i < coset->n_tx; i++) {
        for (size_t weight = spm_min(i + 1, max_weight); weight > 0; weight--) {
            double* row = counts + weight * n_syndromes;
            const double* lighter = row - n_syndromes;
            for (size_t s = 0; s < n_syndromes; s++)
                row[s] += lighter[s ^ coset->checks[i]];
        }
    }
}

typedef struct {
    spm_coset* best;
    double least;
    double (*cost)(const spm_coset* coset, void* context);
    void* context;
} contest;

static void offer(contest* all, const spm_coset* candidate)
{
    const double value = all->cost(candidate, all->context);
    // The margin keeps rounding from choosing differently on two machines.
    if (value + 1e-9 < all->least) {
        all->least = value;
        *all->best = *candidate;
    }
}

static void offer_all(contest* all, size_t max_weight, spm_spec* spec)
{
    spm_coset candidate = *all->best;
    const size_t n_syndromes = (size_t)1 << candidate.n_checks;
    spm_pool pool = {0};
    double* counts = spm_pool_take(&pool, (max_weight + 1) * n_syndromes, sizeof *counts);
    if (!spm_pool_ok(&pool, spec->error)) {
        spec->failed = true;
        return;
    }
    count_words(&candidate, max_weight, n_syndromes, counts);
    // With d_min 2 the paper's alphabet is the words of odd weight.
    for (size_t s = candidate.d_min == 2; s < n_syndromes; s++) {
        candidate.syndrome = s;
        for (size_t weight = 1; weight <= max_weight; weight++)
            candidate.counts[weight] = counts[weight * n_syndromes + s];
        offer(all, &candidate);
    }
    spm_pool_free(&pool);
}

// Coset i has a word of i positions, modulo the number of checks, from Knuth's generator
// for MMIX.
static void offer_sample(contest* all, size_t max_weight)
{
    spm_coset candidate = *all->best;
    const size_t n_checks = spm_max(1, candidate.n_checks);
    const size_t n = spm_min(MAX_SAMPLED, SAMPLED_WORDS >> (candidate.n_tx - n_checks));
    uint64_t random = 0;
    for (size_t i = 0; i < n; i++) {
        candidate.syndrome = 0;
        for (size_t weight = 0; weight < i % n_checks; weight++) {
            random = random * 6364136223846793005U + 1442695040888963407U;
            candidate.syndrome |= (uint64_t)1 << (random >> 32) % n_checks;
        }
        spm_coset_count_small(&candidate, max_weight);
        offer(all, &candidate);
    }
}

bool spm_coset_choose(spm_coset* coset, size_t max_weight,
                      double (*cost)(const spm_coset* coset, void* context),
                      void* context, spm_spec* spec)
{
    set_checks(coset);
    contest all = {coset, INFINITY, cost, context};
    if (ldexp((double)max_weight + 1, (int)coset->n_checks) <= MAX_COUNTS)
        offer_all(&all, max_weight, spec);
    else if (spm_coset_is_small(coset))
        offer_sample(&all, max_weight);
    else
        spm_spec_refuse(
            spec,
            "n_tx=%zu with d_min=%zu has 2^%zu cosets of 2^%zu words, too many to "
            "search: the limit is 2^%d cosets times antennas on, or 2^%d words on up "
            "to %d antennas; lower n_tx, d_min or any max_active",
            coset->n_tx, coset->d_min, coset->n_checks, coset->n_tx - coset->n_checks,
            ilogb(MAX_COUNTS), SPM_SMALL_CODE_BITS, SPM_SMALL_CODE_LENGTH);
    return all.least < INFINITY;
}

size_t spm_coset_enough_weight(const spm_coset* coset, size_t size)
{
    uint64_t columns[SPM_MAX_TX];
    if (coset->d_min <= 4)
        return coset->n_tx;
    const int n_checks = (int)spm_bch_checks(coset->n_tx, coset->d_min, columns);
    double words = ldexp(1, -n_checks); // of one weight, in the mean coset
    size_t weight = 0;
    for (; words < (double)size && weight < coset->n_tx; weight++)
        words *= (double)(coset->n_tx - weight) / (double)(weight + 1);
    return spm_min(weight + 2, coset->n_tx);
}

double spm_coset_size(const spm_coset* coset)
{
    double size = 0;
    for (size_t weight = 1; weight <= coset->n_tx; weight++)
        size += coset->counts[weight];
    return size;
}

spm_scheme* spm_coset_scheme(const spm_coset* coset, size_t size, spm_spec* spec)
{
    spm_scheme* scheme = spm_scheme_begin(spec->text, size, coset->n_tx, 1, spec->error);
    if (!scheme)
        return NULL;
    if (!spm_coset_write(coset, size, scheme->codewords, spec))
        return spm_object_destroy(scheme);
    scheme->d_min_floor = (double)coset->d_min;
    return scheme;
}

size_t spm_spec_d_min(spm_spec* spec, size_t n_tx)
{
    return spm_spec_count_or(spec, "d_min", 2, spm_max(4, n_tx), 2);
}

size_t spm_spec_bits(spm_spec* spec)
{
    const size_t most = spm_bit_width(SPM_MAX_CODEWORDS) - 1;
    const size_t bits = spm_spec_count(spec, "bits", 1, SPM_MAX_TX);
    if (bits > most)
        spm_spec_refuse(
            spec,
            "bits=%zu needs 2^%zu codewords, and the limit is %d: use bits=%zu "
            "or less",
            bits, bits, SPM_MAX_CODEWORDS, most);
    return bits;
}
