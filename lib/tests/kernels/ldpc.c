// SPDX-License-Identifier: GPL-3.0-or-later
// These kernels work in integers, so every path must match the reference to the bit.
#include "harness.h"

#include "ldpc/beliefs.h"

static int held(int value, int least, int most)
{
    return value < least ? least : value > most ? most : value;
}

static void check_quantise(trial* t)
{
    static const float odd[] = {NAN, INFINITY, -INFINITY, 1e30F};
    float* llrs = random_floats(t, t->n);
    for (size_t i = 0; i < t->n; i++)
        llrs[i] = pick(t, 0, 7) ? 15 * llrs[i] : odd[pick(t, 0, COUNT(odd) - 1)];
    int8_t* levels = buffer(t, t->n, 1);
    t->kernels->quantise_llrs(llrs, t->n, levels);
    for (size_t i = 0; i < t->n; i++) {
        const double level = isnan(llrs[i]) ? 0 : rintf(-SPM_LEVELS_PER_NAT * llrs[i]);
        assert_near(levels[i],
                    fabs(level) > SPM_MAX_LEVEL ? copysign(SPM_MAX_LEVEL, level) : level,
                    0);
    }
}

typedef struct {
    spm_ldpc_code code;
    int posteriors[SPM_LDPC_MAX_BITS];
    int messages[SPM_LDPC_MAX_EDGES][SPM_LDPC_MAX_Z];
} model;

static int* bit_at(model* m, size_t edge, size_t check)
{
    const spm_edge own = m->code.edges[edge];
    return &m->posteriors[own.column * m->code.z + (check + own.shift) % m->code.z];
}

static int jacobian(int x)
{
    return held(3 * SPM_LEVELS_PER_NAT - x, 0, INT8_MAX) / 4;
}

static int box_plus(int a, int b)
{
    return held((a < b ? a : b) + jacobian(a + b) - jacobian(abs(a - b)), 0, INT8_MAX);
}

static void update_check(model* m, size_t first, size_t end, size_t check)
{
    int least[4] = {INT8_MAX, INT8_MAX, INT8_MAX};
    bool negative = false;
    for (size_t e = first; e < end; e++) {
        int* input = bit_at(m, e, check);
        *input = held(*input - m->messages[e][check], INT8_MIN, INT8_MAX);
        negative ^= *input < 0;
        size_t place = 3;
        for (; place > 0 && least[place - 1] > abs(*input); place--)
            least[place] = least[place - 1];
        least[place] = abs(*input);
    }
    const int rest = box_plus(least[1], held(least[2] - SPM_OFFSET, 0, INT8_MAX));
    for (size_t e = first; e < end; e++) {
        const int input = *bit_at(m, e, check);
        const int size = held(abs(input) == least[0] ? rest : box_plus(least[0], rest), 0,
                              SPM_MAX_MESSAGE);
        *bit_at(m, e, check) =
            held(input + (negative != (input < 0) ? -size : size), INT8_MIN, INT8_MAX);
        m->messages[e][check] = *bit_at(m, e, check) - input;
    }
}

static size_t count_failures(model* m)
{
    const uint8_t* first = m->code.first_edge;
    size_t failures = 0;
    for (size_t i = 0; i < m->code.n - m->code.k; i++) {
        bool odd = false;
        for (size_t e = first[i / m->code.z]; e < first[i / m->code.z + 1]; e++)
            odd ^= *bit_at(m, e, i % m->code.z) < 0;
        failures += odd;
    }
    return failures;
}

static size_t iterate(model* m, size_t iterations)
{
    const uint8_t* first = m->code.first_edge;
    for (; iterations > 0 && count_failures(m) > 0; iterations--) {
        for (size_t i = 0; i < m->code.n - m->code.k; i++)
            update_check(m, first[i / m->code.z], first[i / m->code.z + 1],
                         i % m->code.z);
    }
    return count_failures(m);
}

// Each round takes another code. Some words decode and some do not, and a few levels
// begin at the ends of their range.
static void check_iterate(trial* t)
{
    model* m = buffer(t, 1, sizeof *m);
    spm_ldpc_code_init(&m->code, t->round % SPM_LDPC_RATES, t->round / SPM_LDPC_RATES);
    uint8_t* word = buffer(t, m->code.n, 1);
    for (size_t i = 0; i < m->code.k; i++)
        word[i] = (uint8_t)pick(t, 0, 1);
    spm_ldpc_add_parity(&m->code, word);
    spm_beliefs* beliefs = spm_pool_take(&t->pool, 1, sizeof *beliefs);
    memset(beliefs->messages, 99, sizeof beliefs->messages);
    for (size_t i = 0; i < m->code.n; i++) {
        const int level =
            pick(t, 0, 15) ? (int)(pick(t, 0, 20) + pick(t, 0, 20)) - 8 : 128;
        m->posteriors[i] = held(word[i] ? -level : level, INT8_MIN, INT8_MAX);
        beliefs->posteriors[i] = (int8_t)m->posteriors[i];
    }
    for (size_t iterations = 0; iterations <= 4; iterations += 2) {
        assert_int_equal(t->kernels->ldpc_iterate(&m->code, beliefs, iterations),
                         iterate(m, iterations));
        for (size_t i = 0; i < m->code.n; i++)
            assert_int_equal(beliefs->posteriors[i], m->posteriors[i]);
    }
}

const kernel_check ldpc_checks[] = {
    CHECK(quantise_llrs, check_quantise), CHECK(ldpc_iterate, check_iterate), {0}};
