// SPDX-License-Identifier: GPL-3.0-or-later
// Spatial modulation: one antenna sends tau PSK or QAM symbols. The hybrid mapping is
// from Yang and others, "Hybrid Bit-to-Symbol Mapping for Spatial Modulation".
#include <spatialmod/analysis.h>

#include "scheme/constellation.h"
#include "scheme/constructors.h"

#include <stdio.h>
#include <string.h>

enum { CONVENTIONAL, HYBRID, AUTO, BY_CHANNEL, AUTO_SAMPLES = 1 << 15 };

typedef struct {
    size_t n_tx;
    size_t tau;
    bool sequential;
    spm_constellation alphabet;
} layout;

static spm_scheme* build(const layout* shape, const char* text, bool hybrid,
                         spm_error* error)
{
    const spm_factors factors = {
        shape->n_tx, 1, shape->tau, shape->n_tx, shape->alphabet, .hybrid = hybrid};
    spm_scheme* scheme = spm_scheme_from_factors(text, &factors, error);
    if (scheme)
        scheme->sequential = shape->sequential;
    return scheme;
}

// Hybrid labels win when the nearest two received points tend to come from different
// antennas.
static spm_scheme* choose(const layout* shape, const char* text, const spm_fading* fading,
                          size_t samples, spm_error* error)
{
    spm_scheme* scheme = build(shape, text, false, error);
    double p_diff = 0;
    if (!scheme || spm_scheme_p_diff(scheme, fading, samples, &p_diff, error) != SPM_OK)
        return spm_object_destroy(scheme);
    if (p_diff <= 0.5)
        return scheme;
    spm_scheme_destroy(scheme);
    return build(shape, text, true, error);
}

static spm_scheme* choose_under(const layout* shape, const char* text,
                                const spm_fading_config* config, spm_error* error)
{
    spm_fading* fading = spm_fading_create(config, error);
    spm_scheme* scheme =
        fading ? choose(shape, text, fading, config->model ? AUTO_SAMPLES : 1, error)
               : NULL;
    spm_fading_destroy(fading);
    return scheme;
}

static spm_scheme* adapt(const void* settings, const char* text, const spm_complex* h,
                         size_t n_rx, spm_error* error)
{
    const layout* shape = settings;
    const spm_fading_config known = {
        .n_rx = n_rx, .n_tx = shape->n_tx, .matrices = h, .n_matrices = 1};
    return choose_under(shape, text, &known, error);
}

static spm_scheme* build_auto(const layout* shape, spm_spec* spec)
{
    const char* given = spm_spec_find(spec, "channel");
    char model[SPM_SPEC_LENGTH];
    // A model with commas in it stands in brackets.
    snprintf(model, sizeof model, "%s", given ? given + (*given == '[') : "rayleigh");
    model[strcspn(model, "]")] = '\0';
    const spm_fading_config config = {
        .n_rx = spm_spec_count_or(spec, "n_rx", 1, SPM_MAX_RX, 1),
        .n_tx = shape->n_tx,
        .model = model};
    return spec->failed ? NULL : choose_under(shape, spec->text, &config, spec->error);
}

spm_scheme* spm_build_sm(spm_spec* spec)
{
    layout shape = {.n_tx = spm_spec_count(spec, "n_tx", 1, SPM_MAX_TX)};
    shape.alphabet = spm_spec_constellation(spec);
    shape.tau = spm_spec_count_or(spec, "tau", 1, SPM_MAX_TAU, 1);
    shape.sequential = spm_spec_choice(spec, "detector", "joint, sequential");
    const size_t mapping =
        spm_spec_choice(spec, "mapping", "conventional, hybrid, auto, channel");
    const size_t feedback_bits = spm_spec_feedback_bits(spec);
    if (mapping != CONVENTIONAL && (shape.n_tx & (shape.n_tx - 1)))
        spm_spec_refuse(
            spec, "n_tx=%zu must be a power of two for any mapping but conventional",
            shape.n_tx);
    if (mapping != AUTO &&
        (spm_spec_find(spec, "n_rx") || spm_spec_find(spec, "channel")))
        spm_spec_refuse(spec,
                        "n_rx and channel are for mapping=auto alone: leave them out");
    if (mapping != BY_CHANNEL && spm_spec_find(spec, "feedback_bits"))
        spm_spec_refuse(spec, "feedback_bits is for mapping=channel alone: leave it out");
    if (!(mapping < AUTO ? spm_spec_check_index : spm_spec_check_size)(
            spec, shape.n_tx, shape.tau * shape.alphabet.bits, "tau or mod"))
        return NULL;
    if (mapping == AUTO)
        return build_auto(&shape, spec);
    spm_scheme* scheme = build(&shape, spec->text, mapping == HYBRID, spec->error);
    if (!scheme || mapping != BY_CHANNEL)
        return scheme;
    return spm_scheme_make_adaptive(scheme, adapt, &shape, sizeof shape, feedback_bits,
                                    spec->error);
}
