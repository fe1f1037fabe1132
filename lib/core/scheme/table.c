// SPDX-License-Identifier: GPL-3.0-or-later
// A scheme from the user's own table.
#include "common/error.h"
#include "scheme/scheme.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const float* parts; // real and imaginary
    size_t n_parts;
    const char* label;
    size_t number;
} row;

static int by_codeword(const void* left, const void* right)
{
    const row* a = left;
    const row* b = right;
    for (size_t i = 0; i < a->n_parts; i++) {
        if (a->parts[i] != b->parts[i])
            return a->parts[i] < b->parts[i] ? -1 : 1;
    }
    return 0;
}

static int by_label(const void* left, const void* right)
{
    return strcmp(((const row*)left)->label, ((const row*)right)->label);
}

static void list_rows(const spm_table* table, row* rows)
{
    const size_t length = table->n_tx * table->tau;
    for (size_t k = 0; k < table->size; k++)
        rows[k] = (row){(const float*)(table->codewords + k * length), 2 * length,
                        table->labels ? table->labels[k] : "", k};
}

static bool check_distinct(const spm_table* table, row* rows, spm_error* error)
{
    list_rows(table, rows);
    qsort(rows, table->size, sizeof *rows, by_codeword);
    for (size_t k = 1; k < table->size; k++) {
        if (by_codeword(&rows[k - 1], &rows[k]) == 0) {
            spm_invalid(
                error,
                "codewords %zu and %zu, counted from 0, are equal: no receiver could "
                "tell them apart",
                rows[k - 1].number, rows[k].number);
            return false;
        }
    }
    return true;
}

static bool check_priors(const spm_table* table, spm_error* error)
{
    if (!table->priors)
        return true;
    double sum = 0;
    for (size_t k = 0; k < table->size; k++) {
        const double prior = table->priors[k];
        if (!(prior > 0 && prior < 1)) {
            spm_invalid(error, "prior %zu is %g: each must be above 0 and below 1", k,
                        prior);
            return false;
        }
        const double implied =
            table->labels ? ldexp(1, -(int)strlen(table->labels[k])) : prior;
        if (fabs(prior - implied) > 1e-3) {
            spm_invalid(
                error,
                "prior %zu is %g, but its label '%.60s' is sent with probability %g: "
                "give labels or priors, not both",
                k, prior, table->labels[k], implied);
            return false;
        }
        sum += prior;
    }
    if (fabs(sum - 1) > 0.02) { // leaves room for priors that were rounded
        spm_invalid(error, "the priors sum to %g: they must sum to 1", sum);
        return false;
    }
    return true;
}

static bool has_fixed_labels(const spm_table* table)
{
    for (size_t k = 1; table->labels && k < table->size; k++) {
        if (strlen(table->labels[k]) != strlen(table->labels[0]))
            return false;
    }
    return table->labels != NULL;
}

static bool has_uneven_priors(const spm_table* table)
{
    for (size_t k = 1; table->priors && k < table->size; k++) {
        if (table->priors[k] != table->priors[0])
            return true;
    }
    return false;
}

static spm_scheme* fill(spm_scheme* scheme, const spm_table* table, spm_pool* scratch,
                        spm_error* error)
{
    const size_t length = table->n_tx * table->tau;
    row* rows = spm_pool_take(scratch, table->size, sizeof *rows);
    const char** labels = spm_pool_take(scratch, table->size, sizeof *labels);
    if (!spm_pool_ok(scratch, error) ||
        !spm_check_finite("the codewords", table->codewords, table->size * length,
                          error) ||
        !check_priors(table, error) || !check_distinct(table, rows, error))
        return spm_object_destroy(scheme);

    list_rows(table, rows);
    if (has_fixed_labels(table))
        qsort(rows, table->size, sizeof *rows, by_label);
    for (size_t k = 0; k < table->size; k++) {
        memcpy(scheme->codewords + k * length, rows[k].parts,
               length * sizeof(spm_complex));
        labels[k] = rows[k].label;
    }
    if (table->labels)
        return spm_scheme_finish_labelled(scheme, labels, error);
    if (has_uneven_priors(table))
        return spm_scheme_finish_huffman(scheme, table->priors, error);
    return spm_scheme_finish_uniform(scheme, error);
}

spm_scheme* spm_scheme_create_from_table(const spm_table* table, spm_error* error)
{
    spm_scheme* scheme = spm_scheme_begin(table->text ? table->text : "table",
                                          table->size, table->n_tx, table->tau, error);
    if (!scheme)
        return NULL;
    spm_pool scratch = {0};
    scheme = fill(scheme, table, &scratch, error);
    spm_pool_free(&scratch);
    if (scheme && scheme->info.min_bits == scheme->info.max_bits)
        scheme->factors = spm_factors_find(&scheme->info, &scheme->pool);
    return scheme;
}
