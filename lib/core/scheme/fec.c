// SPDX-License-Identifier: GPL-3.0-or-later
// docs/air-format.md describes the choices that are made here, and recordings depend on
// them.
#include "scheme/fec.h"

#include "common/error.h"
#include "common/numbers.h"
#include "common/spec.h"

#include <stdio.h>
#include <stdlib.h>

static bool uses_antenna(const spm_scheme* scheme, size_t k, size_t t)
{
    const uint8_t* first = scheme->antennas + scheme->first_antenna[k];
    return memchr(first, (int)t, scheme->first_antenna[k + 1] - scheme->first_antenna[k]);
}

// Whether antenna t is on or off by a parity check on the n_bits that the labels have so
// far. Gaussian elimination over GF(2), with a constant 1 for odd checks.
static bool is_implied(const spm_scheme* scheme, const spm_alphabet* data, size_t t)
{
    uint32_t pivots[SPM_MAX_DEMAPPED_BITS + 3] = {0};
    for (size_t k = 0; k < data->size; k++) {
        uint32_t row = data->letters[k].label << 2 | 2 | uses_antenna(scheme, k, t);
        while (row && pivots[spm_bit_width(row)])
            row ^= pivots[spm_bit_width(row)];
        if (row == 1)
            return false;
        pivots[spm_bit_width(row)] = row;
    }
    return true;
}

// A detector mostly confuses patterns that differ in few antennas, and these labels then
// differ in few bits. Returns false if they would need more than `most` bits.
static bool label_by_pattern(const spm_scheme* scheme, spm_alphabet* data, size_t most)
{
    for (size_t t = 0; t < scheme->info.n_tx; t++) {
        if (is_implied(scheme, data, t))
            continue;
        if (data->n_bits++ == most)
            return false;
        for (size_t k = 0; k < data->size; k++)
            data->letters[k].label =
                data->letters[k].label << 1 | uses_antenna(scheme, k, t);
    }
    return true;
}

// Returns whether the labels all differ.
static bool invert_labels(spm_fec* fec)
{
    memset(fec->by_label, 0, sizeof *fec->by_label << fec->data.n_bits);
    for (uint32_t k = 0; k < fec->data.size; k++) {
        uint32_t* entry = &fec->by_label[fec->data.letters[k].label];
        if (*entry)
            return false;
        *entry = k + 1;
    }
    return true;
}

// Patterns serve if they cost at most a quarter more bits than indices do. Single
// antennas are all equally far apart, so there they gain nothing.
static void label_data(spm_scheme* scheme, spm_fec* fec, bool reversed)
{
    const size_t size = scheme->info.size;
    const size_t index_bits = spm_bit_width(size - 1);
    const size_t most = index_bits + index_bits / 4;
    spm_alphabet* data = &fec->data;
    *data =
        (spm_alphabet){size, 0, spm_pool_take(&scheme->pool, size, sizeof(spm_letter))};
    fec->by_label = spm_pool_take(&scheme->pool, (size_t)1 << most, sizeof(uint32_t));
    if (scheme->pool.failed)
        return;
    for (uint32_t k = 0; k < size; k++)
        data->letters[k] = (spm_letter){k, 0, (float)-log(scheme->priors[k])};
    if (reversed && !scheme->one_antenna && label_by_pattern(scheme, data, most) &&
        invert_labels(fec))
        return;
    data->n_bits = index_bits;
    for (uint32_t k = 0; k < size; k++)
        data->letters[k].label = k;
    invert_labels(fec);
}

// More bits on a parity codeword raise the rate, and fewer lower the energy per bit.
// Under shaping, about one bit less than a data codeword carries keeps both near the
// rule's own. The lower limit bounds a frame's length.
static size_t count_parity_bits(const spm_scheme* scheme, size_t label_bits)
{
    const double carried = scheme->info.rate * (double)scheme->info.tau;
    const bool shaped = scheme->info.labels || scheme->rule.shortens;
    const size_t bits =
        shaped ? (size_t)(carried - 0.5) : spm_bit_width(scheme->info.size / 2);
    return spm_max(bits, spm_ceil_div(label_bits, 8));
}

static int by_cost(const void* left, const void* right)
{
    const spm_letter* a = left;
    const spm_letter* b = right;
    if (a->cost != b->cost)
        return a->cost < b->cost ? -1 : 1;
    return a->codeword < b->codeword ? -1 : 1;
}

static void choose_parity(spm_scheme* scheme, spm_fec* fec)
{
    const size_t size = scheme->info.size;
    const size_t n_bits = count_parity_bits(scheme, fec->data.n_bits);
    spm_letter* letters = spm_pool_take(&scheme->pool, size, sizeof *letters);
    if (!letters)
        return;
    // Coarse enough that two maths libraries agree on the order.
    const double scale = 1009 / (scheme->peak * scheme->peak);
    for (uint32_t k = 0; k < size; k++)
        letters[k] = (spm_letter){k, 0, (float)round(scheme->energies[k] * scale)};
    qsort(letters, size, sizeof *letters, by_cost);
    fec->parity = (spm_alphabet){(size_t)1 << n_bits, n_bits, letters};
    for (uint32_t v = 0; v < fec->parity.size; v++)
        letters[v] = (spm_letter){letters[v].codeword, v, 0};
}

static void count_parity(spm_scheme* scheme, spm_fec* fec)
{
    spm_scheme_info* info = &scheme->info;
    const spm_ldpc_code* code = &fec->codes[SPM_LDPC_LENGTHS - 1];
    const double redundancy = (double)(code->n - code->k) / (double)code->k;
    fec->info = (spm_fec_info){fec->name, fec->data.n_bits, fec->parity.n_bits, code->k};
    fec->data_bits = info->rate * (double)info->tau;
    if (!spm_fec_is_reversed(fec)) {
        info->rate /= 1 + redundancy;
        return;
    }
    // Labels of uneven length need a margin, for frames that take more codewords than
    // most.
    const size_t n_data = code->k / spm_max(1, fec->data.n_bits);
    fec->info.frame_bits = (size_t)((double)n_data * fec->data_bits *
                                    (info->min_bits < info->max_bits ? 0.92 : 1));
    if (!scheme->rule.shortens && !info->labels)
        fec->info.frame_bits = n_data / info->group * info->max_bits;
    const double data_share =
        1 / (1 + redundancy * (double)fec->data.n_bits / (double)fec->parity.n_bits);
    info->rate *= data_share;
    for (size_t k = 0; k < info->size; k++)
        scheme->priors[k] *= data_share;
    for (size_t v = 0; v < fec->parity.size; v++)
        scheme->priors[fec->parity.letters[v].codeword] +=
            (1 - data_share) / (double)fec->parity.size;
    spm_scheme_average(scheme);
}

// Returns the number of the code's rate, or SPM_LDPC_RATES if it cannot be added.
static size_t check_fec(const spm_scheme* scheme, const char* name, spm_error* error)
{
    const size_t rate =
        strncmp(name, "ldpc-", 5) == 0 ? spm_ldpc_find_rate(name + 5) : SPM_LDPC_RATES;
    if (rate == SPM_LDPC_RATES)
        spm_invalid(
            error,
            "fec=%.60s is unknown: use one of ldpc-1/2, ldpc-2/3, ldpc-3/4, ldpc-5/6",
            name);
    else if (!spm_scheme_check_uncoded(scheme, "put fec on a scheme without one",
                                       error) ||
             !spm_scheme_check_no_fec(scheme, "it takes one code only", error))
        return SPM_LDPC_RATES;
    return rate;
}

spm_scheme* spm_scheme_add_fec(spm_scheme* scheme, const char* name, spm_error* error)
{
    const size_t rate = check_fec(scheme, name, error);
    spm_fec* fec = spm_pool_take(&scheme->pool, 1, sizeof *fec);
    if (rate == SPM_LDPC_RATES || !spm_pool_ok(&scheme->pool, error))
        return spm_object_destroy(scheme);
    snprintf(fec->name, sizeof fec->name, "%s", name);
    for (size_t length = 0; length < SPM_LDPC_LENGTHS; length++)
        spm_ldpc_code_init(&fec->codes[length], rate, length);
    const bool reversed = !spm_scheme_has_fixed_labels(scheme, "", NULL);
    if (reversed &&
        !spm_scheme_has_table(scheme, "fec on other than 2^n codewords", error))
        return spm_object_destroy(scheme);
    fec->data = (spm_alphabet){scheme->info.size, scheme->info.max_bits, NULL};
    if (scheme->codewords)
        label_data(scheme, fec, reversed);
    if (reversed)
        choose_parity(scheme, fec);
    if (!spm_pool_ok(&scheme->pool, error))
        return spm_object_destroy(scheme);
    count_parity(scheme, fec);
    scheme->has_optimum = false; // its rate and power would leave out the parity
    scheme->fec = fec;
    return scheme;
}

// A table's rule follows from its labels, or from its size. Any other is in its text.
spm_scheme* spm_scheme_create_with_fec(const spm_scheme* scheme, const char* fec,
                                       spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    char name[SPM_SPEC_LENGTH];
    char text[8 * SPM_SPEC_LENGTH];
    if (!spm_spec_tidy(fec ? fec : "", "fec", name, error) ||
        check_fec(scheme, name, error) == SPM_LDPC_RATES)
        return NULL;
    snprintf(text, sizeof text, "%.2000s,fec=%s", info->text, name);
    if (scheme->adapt || scheme->has_optimum || info->differential)
        return spm_scheme_create(text, error);
    spm_scheme* copy = spm_scheme_copy_table(scheme, text, error);
    return copy ? spm_scheme_add_fec(copy, name, error) : NULL;
}

const spm_fec_info* spm_scheme_get_fec(const spm_scheme* scheme)
{
    return scheme->fec ? &scheme->fec->info : NULL;
}
