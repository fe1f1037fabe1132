// SPDX-License-Identifier: GPL-3.0-or-later
// Layered belief propagation on one LDPC codeword, with lanes over the z checks of a
// layer.
//
// A column of posteriors is stored twice in a row, so that any cyclic shift of it is one
// plain load. It stays in the shift of the layer that last wrote it. Lanes past z repeat
// the first checks.
//
// The check node is Jones, Valles, Smith and Villasenor's approximate min*, over the
// three least reliable inputs: the least gets the box-plus of the other two, and every
// other edge that of all three. An offset on the third stands for the inputs that are
// left out.
#pragma once

#include "ldpc/beliefs.h"
#include "simd/vector_bytes.h"

enum { MAX_WIDTH = (SPM_LDPC_MAX_Z + BYTE_LANES - 1) / BYTE_LANES };

typedef struct {
    _Alignas(64) int8_t levels[SPM_LDPC_COLUMNS][5 * SPM_PADDED_Z / 2];
    uint8_t shifts[SPM_LDPC_COLUMNS];
} ldpc_columns;

// The vectors that hold z lanes.
SPM_INLINE size_t width_of(size_t z)
{
    return (z + BYTE_LANES - 1) / BYTE_LANES;
}

SPM_INLINE const int8_t* shifted_column(const ldpc_columns* columns, size_t z,
                                        spm_edge edge)
{
    const size_t ahead = (size_t)edge.shift - columns->shifts[edge.column];
    return columns->levels[edge.column] + (ahead < z ? ahead : ahead + z);
}

// ln(1 + e^-x) in levels, as the line (3 - x) / 4 rounded down.
SPM_INLINE ubvec jacobian(ubvec x)
{
    return ubvec_excess(ubvec_all(3 * SPM_LEVELS_PER_NAT), x) >> 2;
}

// The magnitude of 2 atanh(tanh(a / 2) tanh(b / 2)), for a and b below 128.
SPM_INLINE ubvec box_plus(ubvec a, ubvec b)
{
    const ubvec least = ubvec_min(a, b);
    return ubvec_excess(least + jacobian(a + b), jacobian(ubvec_max(a, b) - least));
}

typedef struct {
    bvec sign;
    ubvec least[3]; // magnitudes, in ascending order
} check_inputs;

SPM_INLINE void take_input(check_inputs* check, bvec input)
{
    const ubvec size = bvec_abs(input);
    check->sign ^= input;
    check->least[2] = ubvec_min(check->least[2], ubvec_max(check->least[1], size));
    check->least[1] = ubvec_min(check->least[1], ubvec_max(check->least[0], size));
    check->least[0] = ubvec_min(check->least[0], size);
}

// Between its two loops, `messages` holds the inputs of the checks.
SPM_INLINE void update_layer(ldpc_columns* columns, size_t z, const spm_edge* edges,
                             size_t degree, bvec* messages)
{
    const size_t width = width_of(z);
    const ubvec max_message = ubvec_all(SPM_MAX_MESSAGE);
    check_inputs checks[MAX_WIDTH];
    SPM_UNROLL
    for (size_t v = 0; v < width; v++)
        checks[v] = (check_inputs){{0}, {ubvec_all(127), ubvec_all(127), ubvec_all(127)}};
    for (size_t e = 0; e < degree; e++) {
        const int8_t* column = shifted_column(columns, z, edges[e]);
        SPM_UNROLL
        for (size_t v = 0; v < width; v++) {
            bvec* message = &messages[e * width + v];
            *message = bvec_subtract(bvec_load(column + v * BYTE_LANES), *message);
            take_input(&checks[v], *message);
        }
    }
    ubvec to_least[MAX_WIDTH];
    ubvec to_others[MAX_WIDTH];
    SPM_UNROLL
    for (size_t v = 0; v < width; v++) {
        const ubvec rest = box_plus(
            checks[v].least[1], ubvec_excess(checks[v].least[2], ubvec_all(SPM_OFFSET)));
        to_least[v] = ubvec_min(rest, max_message);
        to_others[v] = ubvec_min(box_plus(checks[v].least[0], rest), max_message);
    }
    for (size_t e = 0; e < degree; e++) {
        const spm_edge edge = edges[e];
        int8_t* column = columns->levels[edge.column];
        columns->shifts[edge.column] = edge.shift;
        SPM_UNROLL
        for (size_t v = 0; v < width; v++) {
            const bvec input = messages[e * width + v];
            const ubvec size = ubvec_select(bvec_abs(input) == checks[v].least[0],
                                            to_least[v], to_others[v]);
            const bvec posterior =
                bvec_add(input, bvec_with_sign(size, checks[v].sign ^ input));
            // Only as much of the message as the posterior had room for.
            messages[e * width + v] = posterior - input;
            bvec_store(column + v * BYTE_LANES, posterior);
            bvec_store(column + z + v * BYTE_LANES, posterior);
        }
    }
}

// The checks that the decisions fail. Without `all`, it stops at the first layer with
// any.
SPM_INLINE size_t count_failures(const spm_ldpc_code* code, size_t z,
                                 const ldpc_columns* columns, bool all)
{
    size_t failures = 0;
    for (size_t layer = 0; layer < code->n_layers && (all || !failures); layer++) {
        bvec sums[MAX_WIDTH] = {0};
        for (size_t e = code->first_edge[layer]; e < code->first_edge[layer + 1]; e++) {
            const int8_t* column = shifted_column(columns, z, code->edges[e]);
            SPM_UNROLL
            for (size_t v = 0; v < width_of(z); v++)
                sums[v] ^= bvec_load(column + v * BYTE_LANES);
        }
        SPM_UNROLL
        for (size_t v = 0; v < width_of(z); v++) {
            const size_t left = z - v * BYTE_LANES;
            failures += (size_t)__builtin_popcountll(
                bvec_signs(sums[v]) &
                (left < 64 ? ((uint64_t)1 << left) - 1 : UINT64_MAX));
        }
    }
    return failures;
}

SPM_INLINE size_t propagate(const spm_ldpc_code* code, size_t z, spm_beliefs* beliefs,
                            size_t iterations)
{
    const size_t width = width_of(z);
    const size_t padded = width * BYTE_LANES;
    bvec* messages = (bvec*)beliefs->messages;
    ldpc_columns columns;
    for (size_t c = 0; c < SPM_LDPC_COLUMNS; c++) {
        columns.shifts[c] = 0;
        SPM_UNROLL
        for (size_t at = 0; at < z + padded; at += z)
            memcpy(columns.levels[c] + at, beliefs->posteriors + c * z, padded);
    }
    if (!beliefs->resumes)
        memset(messages, 0, code->first_edge[code->n_layers] * padded);
    beliefs->resumes = true;
    size_t failures = count_failures(code, z, &columns, iterations == 0);
    while (failures && iterations-- > 0) {
        for (size_t layer = 0; layer < code->n_layers; layer++) {
            const size_t first = code->first_edge[layer];
            update_layer(&columns, z, code->edges + first,
                         code->first_edge[layer + 1] - first, messages + first * width);
        }
        failures = count_failures(code, z, &columns, iterations == 0);
    }
    for (size_t c = 0; c < SPM_LDPC_COLUMNS; c++)
        memcpy(beliefs->posteriors + c * z,
               shifted_column(&columns, z, (spm_edge){(uint8_t)c, 0}), padded);
    return failures;
}

// Iterates until the posteriors' signs are a codeword, at most `iterations` times.
// Returns the number of checks that still fail.
static size_t ldpc_iterate(const spm_ldpc_code* code, spm_beliefs* beliefs,
                           size_t iterations)
{
    // Constant sizes let the loops over a column unroll.
    if (code->z == SPM_LDPC_MIN_Z)
        return propagate(code, SPM_LDPC_MIN_Z, beliefs, iterations);
    if (code->z == SPM_LDPC_MAX_Z)
        return propagate(code, SPM_LDPC_MAX_Z, beliefs, iterations);
    return propagate(code, 2 * SPM_LDPC_MIN_Z, beliefs, iterations);
}

SPM_INLINE ivec levels_of(vec llrs)
{
    const vec scaled =
        vec_select(vec_abs(llrs) >= 0, llrs * -SPM_LEVELS_PER_NAT, vec_all(0));
    const vec held =
        vec_min(vec_max(scaled, vec_all(-SPM_MAX_LEVEL)), vec_all(SPM_MAX_LEVEL));
    // Adding 1.5 * 2^23 leaves the nearest whole number in the low bits.
    return (ivec)(held + 0x1.8p23F);
}

// From n LLRs, ln P(1) / P(0), to the channel's levels. NaN becomes 0.
static void quantise_llrs(const float* llrs, size_t n, int8_t* levels)
{
    size_t i = 0;
    for (; i + BYTE_LANES <= n; i += BYTE_LANES) {
        ivec words[4];
        SPM_UNROLL
        for (size_t j = 0; j < 4; j++)
            words[j] = levels_of(vec_load(llrs + i + j * LANES));
        bvec_store(levels + i, bvec_low_bytes(words));
    }
    for (; i < n; i++)
        levels[i] = (int8_t)levels_of(vec_all(llrs[i]))[0];
}
