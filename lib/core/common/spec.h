// SPDX-License-Identifier: GPL-3.0-or-later
// The text form "name:key=value,key=value" of schemes and fading models.
//
// Case and spaces are ignored, and a comma inside brackets belongs to the value. The
// first failure is recorded and sets `failed`; later calls then do nothing. So a
// constructor reads all of its keys and checks once.
#pragma once

#include <spatialmod/base.h>

enum { SPM_SPEC_LENGTH = 512, SPM_SPEC_PAIRS = 12 };

typedef struct {
    char text[SPM_SPEC_LENGTH];   // the tidied text
    char pieces[SPM_SPEC_LENGTH]; // the same, cut into the strings below
    const char* name;
    const char* keys[SPM_SPEC_PAIRS];
    const char* values[SPM_SPEC_PAIRS];
    size_t n_pairs;
    const char* example; // shown when a key is missing
    bool failed;
    spm_error* error;
} spm_spec;

// What may stand before the colon.
typedef struct {
    const char* name;
    const char* keys; // all that it takes, as "a, b, c"
    const char* example;
} spm_spec_form;

// Parses the text against a table of n_rows rows of row_size bytes, each of which begins
// with an spm_spec_form. Returns the row that it names, or NULL. `what` is for messages.
const void* spm_spec_parse(spm_spec* spec, const char* text, const char* what,
                           const void* rows, size_t n_rows, size_t row_size,
                           spm_error* error);

// Copies a text into SPM_SPEC_LENGTH bytes, in lower case and without spaces. Inside
// brackets, a space between two entries becomes a comma.
bool spm_spec_tidy(const char* text, const char* what, char* tidied, spm_error* error);

// The value of a key, or NULL.
const char* spm_spec_find(const spm_spec* spec, const char* key);

// The value of a key that must be there. After a failure these return `min`.
size_t spm_spec_count(spm_spec* spec, const char* key, size_t min, size_t max);
double spm_spec_real(spm_spec* spec, const char* key, double min, double max);

// The same for a key that may be left out.
size_t spm_spec_count_or(spm_spec* spec, const char* key, size_t min, size_t max,
                         size_t fallback);

// The place of a key's value among the choices "a, b, c"; 0 if it is left out.
size_t spm_spec_choice(spm_spec* spec, const char* key, const char* choices);

// Records a failure as "name: message". Returns false.
__attribute__((format(printf, 2, 3))) bool spm_spec_refuse(spm_spec* spec,
                                                           const char* format, ...);
