// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// 3GPP TS 36.101, annex B.2: extended pedestrian A, vehicular A and typical urban.
static const char STANDARD_NAMES[] = "epa, eva, etu";
static const struct {
    size_t n_paths;
    double nanoseconds[9];
    double gains[9]; // dB
} STANDARD[] = {
    {7, {0, 30, 70, 90, 110, 190, 410}, {0, -1, -2, -3, -8, -17.2, -20.8}},
    {9,
     {0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
     {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
    {9, {0, 50, 120, 200, 230, 500, 1600, 2300, 5000}, {-1, -1, -1, 0, 0, 0, -3, -5, -7}},
};

// Reads "[a,b,c]", and returns how many numbers it has.
static size_t read_list(spm_spec* spec, const char* key, double least, double most,
                        double* numbers)
{
    const char* text = spm_spec_find(spec, key);
    const size_t length = strlen(text);
    if (text[0] != '[' || text[length - 1] != ']' || length == 2 || strstr(text, "[,") ||
        strstr(text, ",,") || strstr(text, ",]"))
        spm_spec_refuse(spec, "%s=%.60s must be a list of numbers in brackets", key,
                        text);
    size_t n = 0;
    for (size_t at = 1; at < length && !spec->failed; n++) {
        if (n == SPM_MAX_PATHS) {
            spm_spec_refuse(spec, "%s has too many paths: the limit is %d", key,
                            SPM_MAX_PATHS);
            break;
        }
        // Each entry is read as a key of its own, which a refusal then names.
        char name[32];
        spm_spec entry = {
            .name = spec->name, .keys = {name}, .n_pairs = 1, .error = spec->error};
        snprintf(name, sizeof name, "%s[%zu]", key, n);
        size_t width = strcspn(text + at, ",");
        width -= at + width == length;
        entry.values[0] = memcpy(entry.pieces, text + at, width);
        numbers[n] = spm_spec_real(&entry, name, least, most);
        spec->failed = entry.failed;
        at += width + 1;
    }
    return n;
}

static void read_own(spm_delay_profile* profile, spm_spec* spec, double* gains)
{
    profile->n_paths = read_list(spec, "delays", 0, SPM_MAX_PATH_DELAY, profile->delays);
    const size_t n_gains = read_list(spec, "gains", -200, 200, gains);
    if (n_gains != profile->n_paths)
        spm_spec_refuse(spec,
                        "there are %zu delays and %zu gains: give one of each for "
                        "every path",
                        profile->n_paths, n_gains);
}

static void read_standard(spm_delay_profile* profile, spm_spec* spec, double* gains)
{
    const size_t row = spm_spec_choice(spec, "profile", STANDARD_NAMES);
    profile->n_paths = STANDARD[row].n_paths;
    for (size_t p = 0; p < profile->n_paths; p++) {
        profile->delays[p] = STANDARD[row].nanoseconds[p] * 1e-9;
        gains[p] = STANDARD[row].gains[p];
    }
}

void spm_delay_profile_read(spm_delay_profile* profile, spm_spec* spec)
{
    double gains[SPM_MAX_PATHS] = {0};
    const bool named = spm_spec_find(spec, "profile");
    const bool has_delays = spm_spec_find(spec, "delays");
    const bool has_gains = spm_spec_find(spec, "gains");
    if (named && !has_delays && !has_gains)
        read_standard(profile, spec, gains);
    else if (!named && has_delays && has_gains)
        read_own(profile, spec, gains);
    else
        spm_spec_refuse(spec, "give either profile=epa, eva or etu, or seconds and dB "
                              "as in delays=[0,30e-9],gains=[0,-3]");
    double total = 0;
    for (size_t p = 0; p < profile->n_paths; p++)
        total += profile->powers[p] = pow(10, gains[p] / 10);
    for (size_t p = 0; p < profile->n_paths; p++)
        profile->powers[p] /= total;
}
