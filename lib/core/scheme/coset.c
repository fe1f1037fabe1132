// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/coset.h"

#include "common/numbers.h"

#include <math.h>

// Returns the number of syndromes.
static size_t set_checks(spm_coset* coset)
{
    size_t all = 0;
    for (size_t i = 0; i < coset->n_tx; i++) {
        // Any 1, 2 or 3 of these columns are independent, in that order.
        const size_t columns[] = {1, i + 1, 2 * i + 1};
        coset->checks[i] = (uint16_t)columns[coset->d_min - 2];
        all |= coset->checks[i];
    }
    return (size_t)1 << spm_bit_width(all);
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

bool spm_coset_choose(spm_coset* coset, size_t max_weight,
                      double (*cost)(const spm_coset* coset, void* context),
                      void* context, spm_spec* spec)
{
    const size_t n_syndromes = set_checks(coset);
    spm_pool pool = {0};
    double* counts = spm_pool_take(&pool, (max_weight + 1) * n_syndromes, sizeof *counts);
    if (!spm_pool_ok(&pool, spec->error)) {
        spec->failed = true;
        return false;
    }
    count_words(coset, max_weight, n_syndromes, counts);

    spm_coset candidate = *coset;
    double least = INFINITY;
    // With d_min 2 the paper's alphabet is the words of odd weight.
    for (size_t s = coset->d_min == 2; s < n_syndromes; s++) {
        candidate.syndrome = (uint16_t)s;
        for (size_t weight = 1; weight <= max_weight; weight++)
            candidate.counts[weight] = counts[weight * n_syndromes + s];
        const double value = cost(&candidate, context);
        // The margin keeps rounding from choosing differently on two machines.
        if (value + 1e-9 < least) {
            least = value;
            *coset = candidate;
        }
    }
    spm_pool_free(&pool);
    return least < INFINITY;
}

double spm_coset_size(const spm_coset* coset)
{
    double size = 0;
    for (size_t weight = 1; weight <= coset->n_tx; weight++)
        size += coset->counts[weight];
    return size;
}

// Writes up to `room` words of one weight, and returns how many.
static size_t write_words(const spm_coset* coset, size_t weight, size_t room,
                          spm_complex* words)
{
    const size_t n_tx = coset->n_tx;
    size_t positions[SPM_MAX_TX] = {0};
    size_t depth = 0; // positions chosen so far
    size_t next = 0;
    unsigned syndrome = 0;
    size_t written = 0;
    while (written < room) {
        if (depth < weight && next + (weight - depth) <= n_tx) {
            syndrome ^= coset->checks[next];
            positions[depth++] = next++;
            continue;
        }
        if (depth == 0)
            break;
        if (depth == weight && syndrome == coset->syndrome) {
            for (size_t i = 0; i < weight; i++)
                words[written * n_tx + n_tx - 1 - positions[i]] = 1;
            written++;
        }
        next = positions[--depth];
        syndrome ^= coset->checks[next++];
    }
    return written;
}

spm_scheme* spm_coset_scheme(const spm_coset* coset, size_t size, spm_spec* spec)
{
    spm_scheme* scheme = spm_scheme_begin(spec->text, size, coset->n_tx, 1, spec->error);
    if (!scheme)
        return NULL;
    size_t written = 0;
    for (size_t weight = 1; weight <= coset->n_tx; weight++) {
        const double room = fmin((double)(size - written), coset->counts[weight]);
        written += write_words(coset, weight, (size_t)room,
                               scheme->codewords + written * coset->n_tx);
    }
    scheme->d_min_floor = (double)coset->d_min;
    return scheme;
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
