// SPDX-License-Identifier: GPL-3.0-or-later
// Threshold accepting, a form of annealing, on a model of the union bound on the BER.
//
// A pair of patterns costs the bits that confusing them would spoil: once for each
// antenna that they share, and NEAR times more if they share all but one. So the pairs
// that count meet in groups, those of an antenna or of a face (a pattern less one
// antenna), and the counts of a group price a move without a look at any other pattern.
#include "scheme/pattern_search.h"

#include "common/numbers.h"

// Costs are in half bits. NEAR, HEAT and CROWDING were found by trial, on 4 to 32
// antennas.
enum {
    LABEL_BITS = 16,
    NEAR = 64,
    HEAT = 8 * NEAR,     // the first threshold
    CROWDING = 4 * NEAR, // at the end, for any pair that shares an antenna
    MOVES_PER_PATTERN = 4000,
    MAX_WORK = 1 << 20, // moves times active antennas
};

typedef struct {
    int32_t members;
    int32_t ones[LABEL_BITS];
} group;

typedef struct {
    spm_pattern_shape shape;
    spm_pattern* patterns;
    bool may_select;
    uint32_t choose[SPM_MAX_TX + 1][SPM_MAX_ACTIVE + 1];
    int64_t crowding;
    int64_t misalignment; // for a pair that has one antenna in two slots
    group antennas[SPM_MAX_TX];
    int32_t in_slot[SPM_MAX_TX][SPM_MAX_ACTIVE];
    group* faces;
    bool* taken; // by a pattern's rank
    uint64_t random;
} search;

// Knuth's generator for MMIX.
static size_t draw(search* self, size_t n)
{
    self->random = self->random * 6364136223846793005U + 1442695040888963407U;
    return (self->random >> 32) * n >> 32;
}

static spm_pattern sorted(const spm_pattern* pattern, size_t active)
{
    spm_pattern result = {{0}};
    for (size_t slot = 0; slot < active; slot++) {
        size_t place = 0;
        for (size_t other = 0; other < active; other++)
            place += pattern->antennas[other] < pattern->antennas[slot];
        result.antennas[place] = pattern->antennas[slot];
    }
    return result;
}

// Of rising antennas in the combinatorial number system, without one of them or with all.
static size_t rank(const search* self, const spm_pattern* rising, size_t without)
{
    size_t sum = 0;
    for (size_t i = 0; i < self->shape.active; i++) {
        if (i != without)
            sum += self->choose[rising->antennas[i]][i + (i < without)];
    }
    return sum;
}

// Adds a member (+1) or removes one (-1), and returns what it costs with the others:
// their labels' differences, one symbol, and a bit more so that the SER counts too.
static int64_t tally(const search* self, group* restrict all,
                     const int32_t* restrict label, int32_t sign)
{
    const int32_t leaves = sign < 0;
    const int32_t others = all->members - leaves;
    int32_t cost = others * (2 + (int32_t)self->shape.alphabet->bits);
    for (size_t bit = 0; bit < LABEL_BITS; bit++) {
        const int32_t ones = all->ones[bit] - (leaves & label[bit]);
        cost += 2 * (ones + (-label[bit] & (others - 2 * ones)));
        all->ones[bit] += sign & -label[bit];
    }
    all->members += sign;
    return cost;
}

// Adds or removes the pattern of a label, and returns the change in cost.
static int64_t count(search* self, size_t label, int32_t sign)
{
    const spm_pattern* pattern = &self->patterns[label];
    const spm_pattern rising = sorted(pattern, self->shape.active);
    int32_t bits[LABEL_BITS];
    for (size_t bit = 0; bit < LABEL_BITS; bit++)
        bits[bit] = (int32_t)(label >> bit & 1);
    int64_t cost = 0;
    for (size_t slot = 0; slot < self->shape.active; slot++) {
        group* antenna = &self->antennas[pattern->antennas[slot]];
        int32_t* aligned = &self->in_slot[pattern->antennas[slot]][slot];
        cost += self->crowding * (antenna->members - (sign < 0)) +
                self->misalignment * (antenna->members - *aligned);
        *aligned += sign;
        cost += tally(self, antenna, bits, sign);
        cost += NEAR * tally(self, &self->faces[rank(self, &rising, slot)], bits, sign);
    }
    self->taken[rank(self, &rising, SPM_MAX_ACTIVE)] = sign > 0;
    return sign * cost;
}

// Returns whether that makes a pattern which is not in use.
static bool replace(const search* self, spm_pattern* pattern, size_t slot, size_t antenna)
{
    if (memchr(pattern->antennas, (int)antenna, self->shape.active))
        return false;
    pattern->antennas[slot] = (uint8_t)antenna;
    const spm_pattern rising = sorted(pattern, self->shape.active);
    return !self->taken[rank(self, &rising, SPM_MAX_ACTIVE)];
}

typedef struct {
    size_t n;
    size_t labels[2];
    spm_pattern patterns[2];
} move;

// Returns false if it has drawn a move that cannot be made.
static bool propose(search* self, move* next)
{
    enum { TRADE_LABELS, TRADE_SLOTS, TRADE_ANTENNAS, NEW_ANTENNA, N_KINDS };
    const spm_pattern_shape* shape = &self->shape;
    const size_t size = (size_t)1 << shape->bits;
    const size_t a = draw(self, size);
    const size_t b = a ^ (draw(self, 2) ? 1 + draw(self, size - 1)
                                        : (size_t)1 << draw(self, shape->bits));
    const size_t slot = draw(self, shape->active);
    const size_t other = draw(self, shape->active);
    const spm_pattern first = self->patterns[a];
    const spm_pattern second = self->patterns[b];
    *next = (move){2, {a, b}, {first, second}};
    switch (draw(self, self->may_select ? N_KINDS : TRADE_ANTENNAS)) {
    case TRADE_LABELS:
        *next = (move){2, {a, b}, {second, first}};
        return true;
    case TRADE_ANTENNAS:
        return replace(self, &next->patterns[0], slot, second.antennas[other]) &&
               replace(self, &next->patterns[1], other, first.antennas[slot]);
    case TRADE_SLOTS:
        if (self->misalignment || !self->may_select) {
            next->n = 1;
            next->patterns[0].antennas[slot] = first.antennas[other];
            next->patterns[0].antennas[other] = first.antennas[slot];
            return slot != other;
        }
        // fall through
    default:
        next->n = 1;
        return replace(self, &next->patterns[0], slot, draw(self, shape->n_tx));
    }
}

// Makes a move, and turns it into the one that undoes it. Returns the change in cost.
static int64_t make(search* self, move* next)
{
    int64_t change = 0;
    for (size_t i = 0; i < next->n; i++)
        change += count(self, next->labels[i], -1);
    for (size_t i = 0; i < next->n; i++) {
        const spm_pattern old = self->patterns[next->labels[i]];
        self->patterns[next->labels[i]] = next->patterns[i];
        next->patterns[i] = old;
        change += count(self, next->labels[i], 1);
    }
    return change;
}

// As the threshold falls, an even use of the antennas counts for more, and in the last
// eighth for far more. With few moves for each pattern it starts low, since heat would
// melt more of the start than could be mended.
static void anneal(search* self)
{
    const size_t size = (size_t)1 << self->shape.bits;
    const size_t n_moves =
        spm_min(MOVES_PER_PATTERN * size, MAX_WORK / self->shape.active);
    const size_t heat =
        (HEAT + 2 * (size_t)self->misalignment) * (n_moves / size) / MOVES_PER_PATTERN;
    for (size_t label = 0; label < size; label++)
        count(self, label, 1);
    for (size_t done = 0; done < n_moves; done++) {
        const size_t threshold = heat * (n_moves - done) / n_moves;
        self->crowding = (int64_t)(CROWDING * done / n_moves)
                         << (done > n_moves / 8 * 7 ? 4 : 0);
        move next;
        if (propose(self, &next) && make(self, &next) > (int64_t)threshold)
            make(self, &next);
    }
}

static void set_up(search* self, size_t attempt, spm_pool* pool)
{
    const size_t n_tx = self->shape.n_tx;
    const size_t active = self->shape.active;
    // Entries that overflow belong to no rank.
    for (size_t n = 0; n <= n_tx; n++) {
        self->choose[n][0] = 1;
        for (size_t k = 1; n > 0 && k <= active; k++)
            self->choose[n][k] = self->choose[n - 1][k - 1] + self->choose[n - 1][k];
    }
    // Such a pair spoils half the bits of one more symbol. Of those that have an antenna,
    // a pattern is near to (active - 1) (n_tx - active).
    const size_t near =
        NEAR * (active - 1) * (n_tx - active) / self->choose[n_tx - 1][active - 1];
    self->misalignment = (int64_t)(self->shape.alphabet->bits * (1 + near) << attempt);
    self->random = attempt;
    self->faces =
        spm_pool_take(pool, self->choose[n_tx][active - 1], sizeof *self->faces);
    self->taken = spm_pool_take(pool, self->choose[n_tx][active], sizeof *self->taken);
}

void spm_search_patterns(const spm_pattern_shape* shape, size_t attempt, bool may_select,
                         spm_pattern* patterns, spm_pool* pool)
{
    search* self = spm_pool_take(pool, 1, sizeof *self);
    if (!self)
        return;
    self->shape = *shape;
    self->patterns = patterns;
    self->may_select = may_select;
    set_up(self, attempt, pool);
    if (!pool->failed)
        anneal(self);
}
