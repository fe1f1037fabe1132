// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/generator.h"

#include "common/error.h"
#include "common/numbers.h"
#include "common/spec.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char* whole;
    const char* at;
    bool octal;
    spm_error* error;
} reader;

static bool refuse(const reader* in, const char* rule)
{
    spm_invalid(in->error,
                "code=%.120s is wrong at '%.12s': %s, as in [0,1+D,D;D,0,1], or [5,7] in "
                "octal",
                in->whole, in->at, rule);
    return false;
}

static bool skip(reader* in, const char* token)
{
    const bool found = strncmp(in->at, token, strlen(token)) == 0;
    in->at += found ? strlen(token) : 0;
    return found;
}

// Returns max + 1 for no number, or one that is too large.
static size_t read_digits(reader* in, size_t base, size_t max)
{
    const char* start = in->at;
    size_t value = 0;
    for (; *in->at >= '0' && *in->at < '0' + (int)base; in->at++)
        value = spm_min(value * base + (size_t)(*in->at - '0'), max + 1);
    if (in->at > start && value <= max)
        return value;
    in->at = start;
    return max + 1;
}

static bool read_entry(reader* in, uint16_t* entry)
{
    const size_t widest = (2U << SPM_MAX_MEMORY) - 1;
    if (in->octal) {
        *entry = (uint16_t)read_digits(in, 8, widest);
        return *entry <= widest ||
               refuse(in, "an entry is an octal number up to 777, for up to 256 states");
    }
    if (skip(in, "0"))
        return true;
    do {
        size_t power = 0;
        if (skip(in, "d"))
            power =
                skip(in, "^") || skip(in, "**") ? read_digits(in, 10, SPM_MAX_MEMORY) : 1;
        else if (!skip(in, "1"))
            return refuse(in, "an entry is 0, or a sum of 1, D, D^2 and so on");
        if (power > SPM_MAX_MEMORY)
            return refuse(in, "a power of D is 0 to 8, for up to 256 states");
        if (*entry >> power & 1)
            return refuse(in, "each power of D stands once in an entry");
        *entry |= (uint16_t)(1U << power);
    } while (skip(in, "+"));
    return true;
}

// An octal number has D^0 as its top bit.
static void reverse_row(spm_generator* g, size_t row)
{
    const size_t degree = spm_generator_degree(g, row);
    for (size_t j = 0; j < g->n; j++) {
        unsigned reversed = 0;
        for (size_t d = 0; d <= degree; d++)
            reversed |= (g->entries[row][j] >> d & 1U) << (degree - d);
        g->entries[row][j] = (uint16_t)reversed;
    }
}

static bool read_row(reader* in, spm_generator* g)
{
    if (g->k == SPM_MAX_TRELLIS_INPUTS)
        return refuse(in, "the limit is 8 rows");
    size_t n = 0;
    do {
        if (n == SPM_MAX_TRELLIS_OUTPUTS)
            return refuse(in, "the limit is 16 columns");
        if (!read_entry(in, &g->entries[g->k][n++]))
            return false;
    } while (skip(in, ","));
    if (g->k > 0 && n != g->n)
        return refuse(in, "every row has the same number of entries");
    g->n = n;
    if (in->octal)
        reverse_row(g, g->k);
    g->k++;
    return true;
}

bool spm_generator_parse(spm_generator* g, const char* text, spm_error* error)
{
    *g = (spm_generator){0};
    char tidied[SPM_SPEC_LENGTH];
    if (!spm_spec_tidy(text ? text : "", "code", tidied, error))
        return false;
    reader in = {tidied, tidied, !strchr(tidied, 'd'), error};
    const bool nested = skip(&in, "[[");
    if (!nested && !skip(&in, "["))
        return refuse(&in, "a matrix stands in square brackets");
    do {
        if (!read_row(&in, g))
            return false;
    } while (skip(&in, nested ? "],[" : ";"));
    if (!skip(&in, nested ? "]]" : "]") || *in.at)
        return refuse(&in, *in.at == '/'
                               ? "a code with feedback is not supported: give polynomials"
                               : "commas part the entries and semicolons the rows");

    size_t memory = 0;
    for (size_t row = 0; row < g->k; row++)
        memory += spm_generator_degree(g, row);
    if (memory >= 1 && memory <= SPM_MAX_MEMORY)
        return true;
    spm_invalid(error,
                "code=%.120s has 2^%zu states, and must have 2 to %d: the degrees of its "
                "rows must add up to between 1 and %d",
                tidied, memory, SPM_MAX_STATES, SPM_MAX_MEMORY);
    return false;
}

size_t spm_generator_degree(const spm_generator* g, size_t row)
{
    unsigned all = 1;
    for (size_t j = 0; j < g->n; j++)
        all |= g->entries[row][j];
    return spm_bit_width(all) - 1;
}

void spm_generator_format(const spm_generator* g, char* text)
{
    static const char* const powers[] = {"1",   "D",   "D^2", "D^3", "D^4",
                                         "D^5", "D^6", "D^7", "D^8"};
    // The limit on the memory keeps it within the length.
    for (size_t row = 0; row < g->k; row++) {
        for (size_t j = 0; j < g->n; j++) {
            const unsigned entry = g->entries[row][j];
            text = stpcpy(text, j ? "," : row ? ";" : "[");
            text = stpcpy(text, entry ? "" : "0");
            for (size_t d = 0; entry >> d; d++) {
                if (entry >> d & 1)
                    text = stpcpy(stpcpy(text, powers[d]), entry >> d > 1 ? "+" : "");
            }
        }
    }
    stpcpy(text, "]");
}
