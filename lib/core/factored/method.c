// SPDX-License-Identifier: GPL-3.0-or-later
#include "factored/method.h"

#include <spatialmod/detect.h>

#include "common/error.h"
#include "common/numbers.h"

#include <stdio.h>

enum { USUAL_SURVIVORS = 32, USUAL_ROUNDS = 10, N_ALGORITHMS = SPM_EP + 1 };

// Patterns. ML then takes some ten milliseconds for a codeword, and cannot be
// interrupted.
enum { MAX_SEARCHED = 1 << 24 };

// In the order of spm_algorithm.
static const spm_spec_form forms[N_ALGORITHMS] = {
    {"ml", "", "ml"},
    {"mrc", "", "mrc"},
    {"zf", "", "zf"},
    {"mmse", "", "mmse"},
    {"ob-mmse", "", "ob-mmse"},
    {"k-best", "k", "k-best:k=16"},
    {"ep", "rounds", "ep:rounds=10"},
};

// Why it does not suit, or NULL.
static const char* objection(spm_algorithm algorithm, const spm_scheme* scheme,
                             size_t n_rx, bool soft)
{
    const spm_factors* factors = scheme->factors;
    if (factors && factors->n_patterns > MAX_SEARCHED && algorithm != SPM_MRC &&
        algorithm < SPM_K_BEST)
        return "it would go through more than 2^24 patterns for each codeword";
    if (algorithm == SPM_ML)
        return soft && !scheme->codewords && factors && factors->active > 1
                   ? "its LLRs sum over a table, and this scheme is too large for one"
                   : NULL;
    if (scheme->trellis)
        return "the Viterbi decoder reads the samples of a trellis code";
    if (!factors)
        return "it needs equally likely codewords that are a pattern of antennas times "
               "symbols, as those of ssk, gssk, sm, gsm and smx are";
    if (soft && scheme->fec && !scheme->rule.unmap_fixed)
        return "under fec it needs 2^n codewords";
    if (factors->tau > 1 && algorithm != SPM_MRC)
        return "it needs tau=1";
    if (algorithm == SPM_ZF && n_rx < factors->active)
        return "it needs a receive antenna for each antenna that is on";
    return NULL;
}

static bool refuse(spm_algorithm algorithm, const spm_scheme* scheme, size_t n_rx,
                   bool soft, spm_error* error)
{
    char others[64] = "";
    for (spm_algorithm other = 0; other < (spm_algorithm)N_ALGORITHMS; other++) {
        const size_t n = strlen(others);
        if (!objection(other, scheme, n_rx, soft))
            snprintf(others + n, sizeof others - n, "%s%s", n ? ", " : "",
                     forms[other].name);
    }
    spm_invalid(error,
                "the detector %s does not suit %.100s with n_rx=%zu, since %s: use %s",
                forms[algorithm].name, scheme->info.text, n_rx,
                objection(algorithm, scheme, n_rx, soft), others);
    return false;
}

bool spm_choose_detector(spm_detector_choice* self, const char* text,
                         const spm_scheme* scheme, size_t n_rx, bool soft,
                         spm_error* error)
{
    if (!spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error))
        return false;
    if (!text || !*text)
        text = forms[objection(SPM_ML, scheme, n_rx, soft) ? SPM_K_BEST : SPM_ML].name;
    spm_spec spec;
    const spm_spec_form* form = spm_spec_parse(&spec, text, "detector", forms,
                                               N_ALGORITHMS, sizeof *forms, error);
    if (!form)
        return false;
    self->algorithm = (spm_algorithm)(form - forms);
    self->survivors = spm_spec_count_or(&spec, "k", 1, SPM_MAX_K, USUAL_SURVIVORS);
    self->rounds = spm_spec_count_or(&spec, "rounds", 1, 1000, USUAL_ROUNDS);
    return !spec.failed && (!objection(self->algorithm, scheme, n_rx, soft) ||
                            refuse(self->algorithm, scheme, n_rx, soft, error));
}

const char* spm_choice_name(const spm_detector_choice* self)
{
    return forms[self->algorithm].name;
}

// H^H H and H^H y for n columns of r rows, and Cholesky's factorisation with one
// substitution.
static double factorisation(double n, double r)
{
    return 2 * r * n * n + 4 * r * n + 2 * n * n * n / 3 + 2 * n * n;
}

// The estimate of each antenna under Gaussian priors on the others, and the weights of
// its symbols.
static double ep_round(double n, double r, double n_points)
{
    const double m = fmin(n, r);
    return 4 * m * m * n + 2 * m * m * m / 3 + 12 * m * n + 6 * n * n_points;
}

static double k_best_nodes(const spm_factors* factors, size_t survivors)
{
    const double n_points = ldexp(1, (int)factors->alphabet.bits);
    const double children = n_points + (factors->active < factors->n_tx);
    double operations = 0;
    double paths = 1;
    for (size_t later = factors->n_tx; later-- > 0;) {
        operations += 4 * paths * children;
        paths = fmin(paths * children, (double)survivors);
        operations += 4 * paths * (double)later;
    }
    return operations;
}

// By the rule of docs/detectors.md.
static double count_operations(const spm_detector_choice* self, const spm_scheme* scheme,
                               size_t n_rx, double tried)
{
    const spm_scheme_info* info = &scheme->info;
    const double r = (double)n_rx;
    const double n = (double)info->n_tx;
    const double tau = (double)info->tau;
    const double a = info->mean_active;
    const double matching = n * (4 * r * tau + 2 * r + 2 * tau + 1);
    if (self->algorithm == SPM_MRC || (self->algorithm == SPM_ML && scheme->sequential))
        return matching + 2 * a * tau;
    if (self->algorithm == SPM_ML)
        return (double)info->size * r * tau * (4 * a + 2);

    const spm_factors* factors = scheme->factors;
    const double pattern = factorisation(a, r) + 2 * a * a + r * (4 * a + 2);
    const double round = ep_round(n, r, ldexp(1, (int)factors->alphabet.bits));
    const double reduction = r > n ? factorisation(n, r) : 0;
    switch (self->algorithm) {
    case SPM_OB_MMSE:
        return matching + tried * pattern;
    case SPM_K_BEST:
        return reduction + round + factorisation(n, fmin(n, r)) +
               k_best_nodes(factors, self->survivors);
    case SPM_EP:
        return reduction + (double)self->rounds * round;
    default:
        return (double)factors->n_patterns * pattern;
    }
}

spm_status spm_detector_describe(const spm_scheme* scheme, size_t n_rx,
                                 const char* method, bool soft, double tried,
                                 spm_detector_info* info, spm_error* error)
{
    spm_detector_choice choice;
    if (!spm_choose_detector(&choice, method, scheme, n_rx, soft, error))
        return SPM_INVALID;
    *info = (spm_detector_info){spm_choice_name(&choice),
                                count_operations(&choice, scheme, n_rx, tried)};
    return SPM_OK;
}
