// SPDX-License-Identifier: GPL-3.0-or-later
// Codewords at a squared distance d are confused with probability Q(sqrt(2 T d)), where T
// is the fading SNR times a constant. By Craig's formula that is the mean of exp(-t d)
// over the angle in t = T / sin^2(angle). The sum of exp(-t d) over all symbols has a
// factor for each antenna, so a few sums over the pairs of patterns give the whole bound.
#include "scheme/pattern_bound.h"

#include "common/numbers.h"

enum {
    MAX_PAIRS = 1 << 24,
    STEPS = 4, // to an octave of t
    LOWEST = -20 * STEPS,
    POINTS = 32 * STEPS,
};

// Of the terms' magnitudes: what the integration may be off by.
static const double MARGIN = 0.01;

static void add_pairs(const spm_pattern_shape* shape, const spm_pattern* patterns,
                      size_t sent, spm_pattern_pairs* found)
{
    uint8_t slots[SPM_MAX_TX] = {0}; // counted from 1
    for (size_t slot = 0; slot < shape->active; slot++)
        slots[patterns[sent].antennas[slot]] = (uint8_t)(slot + 1);
    for (size_t other = 0; other >> shape->bits == 0; other++) {
        unsigned shared_here = 0; // a bit for each slot, from bit 1
        unsigned shared_there = 0;
        size_t shared = 0;
        int64_t aligned = 0;
        for (size_t slot = 1; slot <= shape->active; slot++) {
            const uint8_t here = slots[patterns[other].antennas[slot - 1]];
            shared_here |= 1U << here;
            shared_there |= (unsigned)(here != 0) << slot;
            shared += here != 0;
            aligned += here == slot;
        }
        found->sharing[shared].pairs++;
        found->sharing[shared].label_bits += __builtin_popcountl(sent ^ other);
        found->sharing[shared].aligned += aligned;
        found->sharing[shared].crossed +=
            __builtin_popcount(shared_here & shared_there) - aligned;
    }
}

spm_pattern_pairs spm_count_pattern_pairs(const spm_pattern_shape* shape,
                                          const spm_pattern* patterns)
{
    const size_t size = (size_t)1 << shape->bits;
    spm_pattern_pairs found = {0};
    for (size_t sent = 0; sent < size; sent += size * size / MAX_PAIRS | 1)
        add_pairs(shape, patterns, sent, &found);
    return found;
}

// What an antenna adds at one t: [0] if only one of the patterns has it, [1] if both do.
typedef struct {
    double factor[2];  // the mean of exp(-t d)
    double ones[2][8]; // under that weight, how often each bit of its symbol is 1
    double wrong;      // and in how many bits the symbols on a shared antenna differ
} antenna;

static antenna weigh(const spm_constellation* alphabet, double t)
{
    const size_t size = (size_t)1 << alphabet->bits;
    antenna sums = {0};
    for (size_t a = 0; a < size; a++) {
        double weights[2] = {exp(-t * spm_norm(alphabet->points[a])) / (double)size, 0};
        for (size_t b = 0; b < size; b++) {
            const double weight =
                exp(-t * spm_norm(alphabet->points[a] - alphabet->points[b])) /
                (double)(size * size);
            weights[1] += weight;
            sums.wrong += weight * __builtin_popcountl(a ^ b);
        }
        for (size_t kind = 0; kind < 2; kind++) {
            sums.factor[kind] += weights[kind];
            for (size_t bit = 0; bit < alphabet->bits; bit++)
                sums.ones[kind][bit] += weights[kind] * (double)(a >> bit & 1);
        }
    }
    sums.wrong /= sums.factor[1];
    for (size_t i = 0; i < 2 * alphabet->bits; i++)
        sums.ones[i % 2][i / 2] /= spm_greater(sums.factor[i % 2], 1e-300);
    return sums;
}

// The bits in which the symbols on two different antennas of these kinds differ.
static double apart(const antenna* each, size_t first, size_t second)
{
    double bits = 0;
    for (size_t bit = 0; bit < 8; bit++) {
        const double p = each->ones[first][bit];
        const double q = each->ones[second][bit];
        bits += p + q - 2 * p * q;
    }
    return bits;
}

typedef struct {
    double symbols[POINTS];
    double bits[POINTS];
} excess;

static void add_excess(const spm_pattern_shape* shape, const spm_pattern_pairs* ours,
                       const spm_pattern_pairs* theirs, int point, excess* sums)
{
    const antenna each = weigh(shape->alphabet, exp2((LOWEST + point + 0.5) / STEPS));
    const double active = (double)shape->active;
    for (size_t s = 0; s < shape->active; s++) {
        const double weight = pow(each.factor[1], (double)s) *
                              pow(each.factor[0], 2 * (active - (double)s));
        const double pairs = (double)(ours->sharing[s].pairs - theirs->sharing[s].pairs);
        const double aligned =
            (double)(ours->sharing[s].aligned - theirs->sharing[s].aligned);
        const double crossed =
            (double)(ours->sharing[s].crossed - theirs->sharing[s].crossed);
        const double mixed = 2 * ((double)s * pairs - aligned - crossed);
        sums->symbols[point] += weight * pairs;
        sums->bits[point] +=
            weight *
            ((double)(ours->sharing[s].label_bits - theirs->sharing[s].label_bits) +
             aligned * each.wrong + crossed * apart(&each, 1, 1) +
             mixed * apart(&each, 0, 1) +
             (active * pairs - aligned - crossed - mixed) * apart(&each, 0, 0));
    }
}

// Whether the mean over the angle is not above 0, for T at the low edge of each point.
static bool stays_below(const double* values)
{
    for (int first = 0; first < POINTS; first++) {
        double sum = 0;
        for (int i = 0; first + i < POINTS; i++) {
            const double angles =
                asin(exp2(-i / (2.0 * STEPS))) - asin(exp2(-(i + 1) / (2.0 * STEPS)));
            sum += angles * (values[first + i] + MARGIN * fabs(values[first + i]));
        }
        // The floor is for rounding, where t is so small that the terms cancel.
        if (sum > 1e-12 * fabs(values[first]))
            return false;
    }
    return true;
}

bool spm_pattern_bounds_hold(const spm_pattern_shape* shape,
                             const spm_pattern_pairs* ours,
                             const spm_pattern_pairs* theirs)
{
    excess sums = {0};
    for (int point = 0; point < POINTS; point++)
        add_excess(shape, ours, theirs, point, &sums);
    return stays_below(sums.symbols) && stays_below(sums.bits);
}
