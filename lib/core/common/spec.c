// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/spec.h"

#include "common/error.h"

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

bool spm_spec_refuse(spm_spec* spec, const char* format, ...)
{
    if (!spec->failed) {
        char reason[sizeof spec->error->message];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(reason, sizeof reason, format, arguments);
        va_end(arguments);
        spm_invalid(spec->error, "%s: %s", spec->name, reason);
    }
    spec->failed = true;
    return false;
}

static bool is_operand(char c)
{
    return (c >= '0' && c <= '9') || c == 'd';
}

// Returns whether all of the text fits in `size` bytes.
static bool tidy(const char* text, char* tidied, size_t size)
{
    size_t n = 0;
    bool spaced = false;
    for (int depth = 0; *text && n + 2 < size; text++) {
        // Not tolower(), which follows the locale.
        const char c = (char)(*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text);
        if (depth > 0 && spaced && is_operand(c) && is_operand(tidied[n - 1]))
            tidied[n++] = ',';
        depth += (c == '[') - (c == ']');
        spaced = strchr(" \t\r\n", c);
        if (!spaced)
            tidied[n++] = c;
    }
    tidied[n] = '\0';
    return !*text;
}

bool spm_spec_tidy(const char* text, const char* what, char* tidied, spm_error* error)
{
    const bool fits = tidy(text, tidied, SPM_SPEC_LENGTH);
    if (!fits)
        spm_invalid(error, "the %s '%.40s...' is too long: the limit is %d characters",
                    what, tidied, SPM_SPEC_LENGTH - 2);
    return fits;
}

// Ends the piece at its first separator outside brackets, and returns the rest or NULL.
static char* cut(char* piece, char separator)
{
    for (int depth = 0; *piece; piece++) {
        depth += (*piece == '[') - (*piece == ']');
        if (*piece == separator && depth <= 0) {
            *piece = '\0';
            return piece + 1;
        }
    }
    return NULL;
}

spm_status spm_text_settings(const char* text, spm_setting_callback take, void* user,
                             spm_error* error)
{
    // With a code appended, a scheme's text can be longer than SPM_SPEC_LENGTH.
    const size_t size = strlen(text) + 3;
    char* pieces = calloc(size, 1);
    if (!pieces)
        return spm_fail(error, SPM_NO_MEMORY);
    tidy(text, pieces, size);
    for (char* rest = cut(pieces, ':'); rest && *rest;) {
        char* key = rest;
        rest = cut(key, ',');
        const char* value = cut(key, '=');
        take(user, key, value ? value : "");
    }
    free(pieces);
    return SPM_OK;
}

// The place of a word in a list "a, b, c", or SIZE_MAX.
static size_t place_in(const char* list, const char* word)
{
    for (size_t place = 0; *list; place++) {
        const size_t length = strcspn(list, ",");
        if (length == strlen(word) && strncmp(list, word, length) == 0)
            return place;
        list += length;
        list += strspn(list, ", ");
    }
    return SIZE_MAX;
}

static bool read_pairs(spm_spec* spec, char* rest, const char* keys)
{
    while (rest && *rest) {
        char* key = rest;
        rest = cut(key, ',');
        const char* value = cut(key, '=');
        if (!value || !*value)
            return spm_spec_refuse(spec,
                                   "'%.60s' has no value: write key=value, as in %s", key,
                                   spec->example);
        if (place_in(keys, key) == SIZE_MAX)
            return spm_spec_refuse(spec, "unknown key '%.60s': the keys are %s", key,
                                   keys);
        if (spm_spec_find(spec, key))
            return spm_spec_refuse(spec, "%s is given twice: give each key once", key);
        if (spec->n_pairs == SPM_SPEC_PAIRS)
            return spm_spec_refuse(spec, "more than %d keys", SPM_SPEC_PAIRS);
        spec->keys[spec->n_pairs] = key;
        spec->values[spec->n_pairs++] = value;
    }
    return true;
}

const void* spm_spec_parse(spm_spec* spec, const char* text, const char* what,
                           const void* rows, size_t n_rows, size_t row_size,
                           spm_error* error)
{
    *spec = (spm_spec){.name = spec->pieces, .error = error};
    if (!spm_spec_tidy(text ? text : "", what, spec->text, error))
        return NULL;
    memcpy(spec->pieces, spec->text, sizeof spec->pieces);
    char* rest = cut(spec->pieces, ':');

    char examples[sizeof error->message] = "";
    for (size_t i = 0; i < n_rows; i++) {
        const spm_spec_form* form = (const void*)((const char*)rows + i * row_size);
        if (strcmp(form->name, spec->name) == 0) {
            spec->example = form->example;
            return read_pairs(spec, rest, form->keys) ? form : NULL;
        }
        const size_t used = strlen(examples);
        snprintf(examples + used, sizeof examples - used, "%s%s", i ? " | " : "",
                 form->example);
    }
    spm_invalid(error, "unknown %s '%.60s': write one like %s", what, spec->name,
                examples);
    return NULL;
}

const char* spm_spec_find(const spm_spec* spec, const char* key)
{
    for (size_t i = 0; i < spec->n_pairs; i++) {
        if (strcmp(spec->keys[i], key) == 0)
            return spec->values[i];
    }
    return NULL;
}

// NaN unless the whole text is a number. GRC and Qt set the user's locale, in which
// strtod() may want a decimal comma.
static double read_number(const char* text)
{
    const locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    const locale_t users = uselocale(plain);
    char* end = NULL;
    const double value = strtod(text, &end);
    uselocale(users);
    if (plain)
        freelocale(plain);
    return *end ? NAN : value;
}

static double read_key(spm_spec* spec, const char* key, double min, double max,
                       bool whole)
{
    const char* text = spm_spec_find(spec, key);
    if (!text) {
        spm_spec_refuse(spec, "%s is missing, as in %s", key, spec->example);
        return min;
    }
    const double value = read_number(text);
    if (!(value >= min && value <= max) || (whole && value != floor(value)))
        spm_spec_refuse(spec, "%s=%.60s must be a %snumber from %.10g to %.10g", key,
                        text, whole ? "whole " : "", min, max);
    return spec->failed ? min : value;
}

double spm_spec_real(spm_spec* spec, const char* key, double min, double max)
{
    return read_key(spec, key, min, max, false);
}

size_t spm_spec_count(spm_spec* spec, const char* key, size_t min, size_t max)
{
    return (size_t)read_key(spec, key, (double)min, (double)max, true);
}

size_t spm_spec_count_or(spm_spec* spec, const char* key, size_t min, size_t max,
                         size_t fallback)
{
    return spm_spec_find(spec, key) ? spm_spec_count(spec, key, min, max) : fallback;
}

size_t spm_spec_choice(spm_spec* spec, const char* key, const char* choices)
{
    const char* value = spm_spec_find(spec, key);
    const size_t place = value ? place_in(choices, value) : 0;
    if (place == SIZE_MAX)
        spm_spec_refuse(spec, "%s=%.60s is unknown: use one of %s", key, value, choices);
    return place == SIZE_MAX ? 0 : place;
}
