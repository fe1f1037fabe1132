// SPDX-License-Identifier: GPL-3.0-or-later
#include "mapping/enumerative.h"

#include "common/error.h"
#include "common/numbers.h"
#include "mapping/bits.h"

#include <gmp.h>

enum {
    MAX_BITS = 1 << 14,
    MAX_LIMBS = MAX_BITS / GMP_NUMB_BITS + 2,
    MAX_TABLE_BYTES = 256 << 20
};

typedef struct {
    spm_class classes[SPM_MAX_TX];
    size_t first[SPM_MAX_TX + 1]; // codeword of each class
    size_t n_classes;
    size_t n_shells; // excess energies that a sequence can have
    // counts[n] + e * limbs[n] is the number of sequences of n symbols with the excess e.
    mp_limb_t** counts;
    mp_size_t* limbs;
    uint8_t* class_of; // each codeword
} tables;

static const mp_limb_t* count_of(const tables* self, size_t n, size_t excess)
{
    return self->counts[n] + excess * (size_t)self->limbs[n];
}

// Of the sequences of n symbols with this excess, those that begin in a class.
static void count_branch(const tables* self, size_t n, size_t excess, size_t c,
                         mp_limb_t* count)
{
    const mp_size_t used = self->limbs[n - 1];
    const mp_limb_t carry =
        mpn_mul_1(count, count_of(self, n - 1, excess - self->classes[c].excess), used,
                  self->classes[c].count);
    count[used] = carry;
}

static uint8_t scrambling_byte(spm_cursor cursor, size_t i)
{
    return cursor.scramble
               ? (uint8_t)(spm_scrambler_word(cursor.position, i / 8) >> (56 - i % 8 * 8))
               : 0;
}

// The first bit is the lowest, so that a block of any length fills whole limbs from the
// bottom.
static void read_number(const uint8_t* bits, size_t n_bits, spm_cursor cursor,
                        mp_limb_t* number)
{
    uint8_t* bytes = (uint8_t*)number;
    for (size_t i = 0; 8 * i < n_bits; i++)
        bytes[i] = (uint8_t)spm_pack8(bits + 8 * i) ^ scrambling_byte(cursor, i);
    if (n_bits % 8)
        bytes[n_bits / 8] >>= 8 - n_bits % 8;
}

static void map_block(const tables* self, size_t n, mp_limb_t* number, int32_t* indices)
{
    size_t excess = 0;
    for (; mpn_cmp(number, count_of(self, n, excess), self->limbs[n]) >= 0; excess++)
        mpn_sub_n(number, number, count_of(self, n, excess), self->limbs[n]);
    for (; n > 0; n--) {
        mp_limb_t branch[MAX_LIMBS + 1];
        size_t c = 0;
        for (;; c++) {
            count_branch(self, n, excess, c, branch);
            if (mpn_cmp(number, branch, self->limbs[n]) < 0)
                break;
            mpn_sub_n(number, number, branch, self->limbs[n]);
        }
        *indices++ =
            (int32_t)(self->first[c] + mpn_divrem_1(number, 0, number, self->limbs[n],
                                                    self->classes[c].count));
        excess -= self->classes[c].excess;
    }
}

static size_t map(const spm_rule* rule, spm_cursor* cursor, const uint8_t* bits,
                  size_t n_bits, size_t enough, int32_t* indices)
{
    size_t used = 0;
    for (; used < enough && used + rule->max_bits <= n_bits; used += rule->max_bits) {
        mp_limb_t number[MAX_LIMBS] = {0};
        read_number(bits + used, rule->max_bits, *cursor, number);
        map_block(rule->tables, rule->group, number, indices);
        indices += rule->group;
        cursor->position += rule->group;
    }
    return used;
}

// Returns false if the sequence has more energy than any that is sent.
static bool number_block(const tables* self, size_t length, const int32_t* indices,
                         mp_limb_t* number)
{
    size_t excess = 0;
    for (size_t n = 1; n <= length; n++) {
        const size_t index = (size_t)indices[length - n];
        const size_t own = self->class_of[index];
        excess += self->classes[own].excess;
        if (excess >= self->n_shells)
            return false;
        mpn_mul_1(number, number, self->limbs[n], self->classes[own].count);
        mpn_add_1(number, number, self->limbs[n], index - self->first[own]);
        for (size_t c = 0; c < own; c++) {
            mp_limb_t branch[MAX_LIMBS + 1];
            count_branch(self, n, excess, c, branch);
            mpn_add_n(number, number, branch, self->limbs[n]);
        }
    }
    while (excess > 0)
        mpn_add_n(number, number, count_of(self, length, --excess), self->limbs[length]);
    return true;
}

static size_t unmap(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                    uint8_t* bits, bool* possible)
{
    const tables* self = rule->tables;
    const size_t n_bits = rule->max_bits;
    mp_limb_t number[MAX_LIMBS] = {0};
    mp_size_t used =
        number_block(self, rule->group, indices, number) ? self->limbs[rule->group] : -1;
    while (used > 0 && number[used - 1] == 0)
        used--;
    if (used < 0 || (used > 0 && mpn_sizeinbase(number, used, 2) > n_bits))
        *possible = false;
    const uint8_t* bytes = (const uint8_t*)number;
    for (size_t i = 0; 8 * i < n_bits; i++) {
        const unsigned shift = 8 * i + 8 > n_bits ? 8 - n_bits % 8 : 0;
        const uint64_t eight =
            spm_spread8((uint8_t)(bytes[i] << shift) ^ scrambling_byte(cursor, i));
        memcpy(bits + 8 * i, &eight, sizeof eight);
    }
    return n_bits;
}

// The counts in floating point, as shares of the 2^bits sequences that a block needs.
// They give the shells that the tables must have, and the priors.
typedef struct {
    double* shorter; // for one symbol less
    double* counts;
    size_t n_shells;
} estimate;

static void lengthen(estimate* guess, const tables* self, double scale)
{
    double* old = guess->counts;
    guess->counts = guess->shorter;
    guess->shorter = old;
    for (size_t e = 0; e < guess->n_shells; e++) {
        double sum = 0;
        for (size_t c = 0; c < self->n_classes && self->classes[c].excess <= e; c++)
            sum +=
                (double)self->classes[c].count * scale * old[e - self->classes[c].excess];
        guess->counts[e] = fmin(sum, 1e200);
    }
}

// Sets n_shells and the shares.
static void survey(tables* self, size_t block, size_t bits, estimate* guess)
{
    guess->counts[0] = 1;
    double scale = 1;
    for (size_t n = 1; n <= block; n++) {
        scale = ldexp(1, (int)((n - 1) * bits / block) - (int)(n * bits / block));
        lengthen(guess, self, scale);
        double total = 0;
        size_t e = 0;
        // The margin covers the rounding.
        while (e < guess->n_shells && total < 1 + 1e-9)
            total += guess->counts[e++];
        self->n_shells = spm_max(self->n_shells, e);
    }
    double left = 1;
    for (size_t e = 0; e < guess->n_shells && left > 1e-12; e++) {
        const double taken = fmin(left, guess->counts[e]);
        for (size_t c = 0;
             taken > 0 && c < self->n_classes && self->classes[c].excess <= e; c++)
            self->classes[c].share += taken / guess->counts[e] *
                                      (double)self->classes[c].count * scale *
                                      guess->shorter[e - self->classes[c].excess];
        left -= taken;
    }
}

// Enough for the sum of all shells of n symbols: no symbol has more choices than there
// are codewords.
static mp_size_t limbs_for(const tables* self, size_t n)
{
    return (mp_size_t)((double)n * log2((double)self->first[self->n_classes]) /
                           GMP_NUMB_BITS +
                       1e-6) +
           1;
}

static bool count_exactly(tables* self, size_t block, spm_pool* pool, spm_error* error)
{
    const double bytes = (double)(block * self->n_shells) *
                         (double)limbs_for(self, block) * sizeof(mp_limb_t) / 2;
    if (limbs_for(self, block) >= MAX_LIMBS || bytes > MAX_TABLE_BYTES) {
        spm_invalid(error,
                    "block=%zu needs numbers of %ld bits and a table of %.0f MiB, and "
                    "the limits are %d and %d: lower block",
                    block, (long)limbs_for(self, block) * GMP_NUMB_BITS,
                    bytes / (1 << 20), MAX_BITS, MAX_TABLE_BYTES >> 20);
        return false;
    }
    self->counts = spm_pool_take(pool, block + 1, sizeof(mp_limb_t*));
    self->limbs = spm_pool_take(pool, block + 1, sizeof *self->limbs);
    for (size_t n = 0; n <= block && !pool->failed; n++) {
        const size_t limbs = (size_t)(self->limbs[n] = limbs_for(self, n));
        mp_limb_t* count = self->counts[n] =
            spm_pool_take(pool, self->n_shells * limbs, sizeof *count);
        if (count)
            count[0] = n == 0;
        for (size_t e = 0; count && n > 0 && e < self->n_shells; e++, count += limbs) {
            for (size_t c = 0; c < self->n_classes && self->classes[c].excess <= e; c++) {
                mp_limb_t branch[MAX_LIMBS + 1];
                count_branch(self, n, e, c, branch);
                mpn_add_n(count, count, branch, (mp_size_t)limbs);
            }
        }
    }
    return spm_pool_ok(pool, error);
}

bool spm_enumerative_rule(spm_rule* rule, spm_class* classes, size_t n_classes,
                          size_t block, size_t bits, spm_pool* pool, spm_error* error)
{
    tables* self = spm_pool_take(pool, 1, sizeof *self);
    estimate guess = {.n_shells = block * classes[n_classes - 1].excess + 1};
    guess.shorter = spm_pool_take(pool, guess.n_shells, sizeof(double));
    guess.counts = spm_pool_take(pool, guess.n_shells, sizeof(double));
    if (!spm_pool_ok(pool, error))
        return false;
    memcpy(self->classes, classes, n_classes * sizeof *classes);
    self->n_classes = n_classes;
    survey(self, block, bits, &guess);
    while (self->classes[self->n_classes - 1].excess >= self->n_shells)
        self->n_classes--;
    for (size_t c = 0; c < self->n_classes; c++) {
        classes[c].share = self->classes[c].share;
        self->first[c + 1] = self->first[c] + classes[c].count;
    }
    const size_t size = self->first[self->n_classes];
    self->class_of = spm_pool_take(pool, size, 1);
    for (size_t c = 0; self->class_of && c < self->n_classes; c++)
        memset(self->class_of + self->first[c], (int)c, classes[c].count);
    *rule = (spm_rule){size, block, bits, bits, true, self, map, unmap, NULL};
    return count_exactly(self, block, pool, error);
}
