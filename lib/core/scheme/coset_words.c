// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/coset_words.h"

#include "common/numbers.h"

#include <stdlib.h>

// Patterns that may be tried against the checks, which takes a few seconds.
static const double MAX_TRIALS = 0x1p32;

bool spm_coset_is_small(const spm_coset* coset)
{
    return coset->d_min > 4 && coset->n_tx <= SPM_SMALL_CODE_LENGTH &&
           coset->n_tx - coset->n_checks <= SPM_SMALL_CODE_BITS;
}

// Word i - 1 of a systematic code's coset becomes word i, in Gray's order. Word 0 is the
// syndrome itself.
static uint64_t next_word(const spm_coset* coset, uint64_t word, size_t i)
{
    if (i == 0)
        return coset->syndrome;
    const size_t position = coset->n_checks + (size_t)__builtin_ctzl(i);
    return word ^ (uint64_t)1 << position ^ coset->checks[position];
}

void spm_coset_count_small(spm_coset* coset, size_t max_weight)
{
    uint32_t counts[SPM_SMALL_CODE_LENGTH + 1] = {0};
    uint64_t word = 0;
    for (size_t i = 0; i >> (coset->n_tx - coset->n_checks) == 0; i++) {
        word = next_word(coset, word, i);
        counts[__builtin_popcountll(word)]++;
    }
    for (size_t weight = 1; weight <= max_weight; weight++)
        coset->counts[weight] = counts[weight];
}

static int by_weight_and_positions(const void* left, const void* right)
{
    const uint64_t a = *(const uint64_t*)left;
    const uint64_t b = *(const uint64_t*)right;
    const int heavier = __builtin_popcountll(a) - __builtin_popcountll(b);
    if (heavier || a == b)
        return heavier;
    return a >> __builtin_ctzll(a ^ b) & 1 ? -1 : 1;
}

static bool write_small(const spm_coset* coset, size_t size, spm_complex* words,
                        spm_error* error)
{
    const size_t n_tx = coset->n_tx;
    int heaviest = 0;
    size_t n = 0;
    while (n < size)
        n += (size_t)coset->counts[++heaviest];
    spm_pool pool = {0};
    uint64_t* light = spm_pool_take(&pool, n, sizeof *light);
    if (!spm_pool_ok(&pool, error))
        return false;
    uint64_t word = 0;
    for (size_t i = 0, found = 0; found < n; i++) {
        word = next_word(coset, word, i);
        if (word && __builtin_popcountll(word) <= heaviest)
            light[found++] = word;
    }
    qsort(light, n, sizeof *light, by_weight_and_positions);
    for (size_t i = 0; i < size * n_tx; i++)
        words[i] = (float)(light[i / n_tx] >> (n_tx - 1 - i % n_tx) & 1);
    spm_pool_free(&pool);
    return true;
}

// Writes up to `room` words of one weight, and returns how many.
static size_t write_weight(const spm_coset* coset, size_t weight, size_t room,
                           spm_complex* words)
{
    const size_t n_tx = coset->n_tx;
    size_t positions[SPM_MAX_TX] = {0};
    size_t depth = 0; // positions chosen so far
    size_t next = 0;
    uint64_t missing = coset->syndrome;
    size_t written = 0;
    while (written < room) {
        while (depth + 1 == weight && next < n_tx && coset->checks[next] != missing)
            next++;
        if (depth < weight && next + (weight - depth) <= n_tx) {
            missing ^= coset->checks[next];
            positions[depth++] = next++;
            continue;
        }
        if (depth == 0)
            break;
        if (depth == weight) {
            for (size_t i = 0; i < weight; i++)
                words[written * n_tx + n_tx - 1 - positions[i]] = 1;
            written++;
        }
        next = positions[--depth];
        missing ^= coset->checks[next++];
    }
    return written;
}

static double count_trials(const spm_coset* coset, size_t size)
{
    double trials = 0;
    double patterns = 1;
    double missing = (double)size;
    for (size_t weight = 1; weight <= coset->n_tx && missing > 0; weight++) {
        patterns *= (double)(coset->n_tx - weight + 1) / (double)weight;
        if (coset->counts[weight] > 0)
            trials += patterns * spm_lesser(1, missing / coset->counts[weight]);
        missing -= coset->counts[weight];
    }
    return trials;
}

bool spm_coset_write(const spm_coset* coset, size_t size, spm_complex* words,
                     spm_spec* spec)
{
    if (spm_coset_is_small(coset))
        return write_small(coset, size, words, spec->error);
    const double trials = count_trials(coset, size);
    if (trials > MAX_TRIALS)
        return spm_spec_refuse(
            spec,
            "finding %zu codewords with n_tx=%zu and d_min=%zu takes "
            "2^%.3g trials, and the limit is 2^%g: lower one of the three",
            size, coset->n_tx, coset->d_min, log2(trials), log2(MAX_TRIALS));
    size_t written = 0;
    for (size_t weight = 1; weight <= coset->n_tx; weight++) {
        const double room = spm_lesser((double)(size - written), coset->counts[weight]);
        written +=
            write_weight(coset, weight, (size_t)room, words + written * coset->n_tx);
    }
    return true;
}
