// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/scheme.h"

#include "common/error.h"
#include "common/numbers.h"
#include "mapping/huffman.h"

#include <math.h>
#include <string.h>

static const char* copy_text(spm_pool* pool, const char* text)
{
    char* copy = spm_pool_take(pool, strlen(text) + 1, 1);
    return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

spm_scheme* spm_scheme_begin(const char* text, size_t size, size_t n_tx, size_t tau,
                             spm_error* error)
{
    if (!spm_check_range("n_tx", n_tx, 1, SPM_MAX_TX, error) ||
        !spm_check_range("codewords", size, 2, SPM_MAX_CODEWORDS, error) ||
        !spm_check_range("tau", tau, 1, SPM_MAX_TAU, error) ||
        !spm_check_range("codewords*n_tx*tau", size * n_tx * tau, 2, SPM_MAX_ENTRIES,
                         error))
        return NULL;
    spm_scheme* scheme = spm_object_create(sizeof *scheme, error);
    if (!scheme)
        return NULL;
    spm_pool* pool = &scheme->pool;
    scheme->codewords = spm_pool_take(pool, size * n_tx * tau, sizeof(spm_complex));
    scheme->priors = spm_pool_take(pool, size, sizeof(double));
    scheme->energies = spm_pool_take(pool, size, sizeof(double));
    scheme->active = spm_pool_take(pool, size, sizeof *scheme->active);
    scheme->antenna_uses = spm_pool_take(pool, size, sizeof *scheme->antenna_uses);
    scheme->antennas = spm_pool_take(pool, size * n_tx, sizeof *scheme->antennas);
    scheme->first_antenna = spm_pool_take(pool, size + 1, sizeof *scheme->first_antenna);
    scheme->info = (spm_scheme_info){.text = copy_text(pool, text),
                                     .size = size,
                                     .n_tx = n_tx,
                                     .tau = tau,
                                     .codewords = scheme->codewords,
                                     .priors = scheme->priors};
    return spm_pool_ok(pool, error) ? scheme : spm_object_destroy(scheme);
}

static void survey_codeword(spm_scheme* scheme, size_t k)
{
    const size_t tau = scheme->info.tau;
    const spm_complex* x = scheme->codewords + k * scheme->info.n_tx * tau;
    uint16_t active[SPM_MAX_TAU] = {0};
    uint32_t end = scheme->first_antenna[k];
    for (size_t t = 0; t < scheme->info.n_tx; t++, x += tau) {
        bool used = false;
        for (size_t slot = 0; slot < tau; slot++) {
            if (x[slot] == 0)
                continue;
            used = true;
            scheme->antenna_uses[k]++;
            scheme->energies[k] += spm_norm(x[slot]);
            scheme->peak = fmax(scheme->peak, sqrt(spm_norm(x[slot])));
            scheme->active[k] = (uint16_t)spm_max(scheme->active[k], ++active[slot]);
        }
        if (used)
            scheme->antennas[end++] = (uint8_t)t;
    }
    scheme->first_antenna[k + 1] = end;
}

void spm_scheme_average(spm_scheme* scheme)
{
    spm_scheme_info* info = &scheme->info;
    const double tau = (double)info->tau;
    info->power = info->mean_active = 0;
    for (size_t k = 0; k < info->size; k++) {
        info->power += scheme->priors[k] * scheme->energies[k] / tau;
        info->mean_active += scheme->priors[k] * scheme->antenna_uses[k] / tau;
    }
}

static void survey_table(spm_scheme* scheme)
{
    spm_scheme_info* info = &scheme->info;
    scheme->one_antenna = true;
    for (size_t k = 0; k < info->size; k++) {
        survey_codeword(scheme, k);
        scheme->one_antenna &= scheme->first_antenna[k + 1] == k + 1;
        info->max_active = spm_max(info->max_active, scheme->active[k]);
    }
    spm_scheme_average(scheme);
}

static void survey_factors(spm_scheme* scheme)
{
    const spm_factors* factors = scheme->factors;
    const size_t n_points = (size_t)1 << factors->alphabet.bits;
    spm_scheme_info* info = &scheme->info;
    info->max_active = factors->active;
    info->mean_active = (double)factors->active;
    for (size_t v = 0; v < n_points; v++) {
        const double energy = spm_norm(factors->alphabet.points[v]);
        info->power += energy * info->mean_active / (double)n_points;
        scheme->peak = spm_greater(scheme->peak, sqrt(energy));
    }
}

// Derives the rest of the description from the codewords, the priors and the rule.
static spm_scheme* summarise(spm_scheme* scheme, double bits_per_codeword)
{
    spm_scheme_info* info = &scheme->info;
    (scheme->codewords ? survey_table : survey_factors)(scheme);
    info->rate = bits_per_codeword / (double)info->tau;
    info->group = scheme->rule.group;
    info->min_bits = scheme->rule.min_bits;
    info->max_bits = scheme->rule.max_bits;
    return scheme;
}

// Takes labels that already live in the scheme's pool.
static spm_scheme* adopt_labels(spm_scheme* scheme, const char* const* labels,
                                spm_error* error)
{
    if (!spm_pool_ok(&scheme->pool, error) || !labels ||
        !spm_prefix_rule(&scheme->rule, labels, scheme->info.size, &scheme->pool, error))
        return spm_object_destroy(scheme);
    scheme->info.labels = labels;
    double mean_length = 0;
    for (size_t k = 0; k < scheme->info.size; k++) {
        const int length = (int)strlen(labels[k]);
        scheme->priors[k] = ldexp(1, -length);
        mean_length += scheme->priors[k] * length;
    }
    return summarise(scheme, mean_length);
}

spm_scheme* spm_scheme_finish_labelled(spm_scheme* scheme, const char* const* labels,
                                       spm_error* error)
{
    const char** copies = spm_pool_take(&scheme->pool, scheme->info.size, sizeof *copies);
    for (size_t k = 0; copies && k < scheme->info.size; k++)
        copies[k] = copy_text(&scheme->pool, labels[k]);
    return adopt_labels(scheme, copies, error);
}

spm_scheme* spm_scheme_finish_huffman(spm_scheme* scheme, const double* weights,
                                      spm_error* error)
{
    const char* const* labels =
        spm_huffman_labels(weights, scheme->info.size, &scheme->pool, error);
    return labels ? adopt_labels(scheme, labels, error) : spm_object_destroy(scheme);
}

static const char* const* count_in_binary(size_t size, size_t n_bits, spm_pool* pool)
{
    const char** labels = spm_pool_take(pool, size, sizeof *labels);
    char* digits = spm_pool_take(pool, size, n_bits + 1);
    for (size_t k = 0; !pool->failed && k < size; k++, digits++) {
        labels[k] = digits;
        for (size_t bit = n_bits; bit-- > 0;)
            *digits++ = (char)('0' + (k >> bit & 1));
    }
    return labels;
}

spm_scheme* spm_scheme_finish_uniform(spm_scheme* scheme, spm_error* error)
{
    const size_t size = scheme->info.size;
    for (size_t k = 0; scheme->priors && k < size; k++)
        scheme->priors[k] = 1 / (double)size;
    if (size & (size - 1))
        spm_radix_rule(&scheme->rule, size);
    else
        spm_binary_rule(&scheme->rule, spm_bit_width(size - 1));
    if (scheme->codewords && scheme->rule.unmap_fixed)
        scheme->info.labels = count_in_binary(size, scheme->rule.max_bits, &scheme->pool);
    return spm_pool_ok(&scheme->pool, error)
               ? summarise(scheme,
                           (double)scheme->rule.max_bits / (double)scheme->rule.group)
               : spm_object_destroy(scheme);
}

spm_scheme* spm_scheme_from_factors(const char* text, const spm_factors* factors,
                                    spm_error* error)
{
    const size_t n_tx = factors->n_tx;
    const size_t tau = factors->tau;
    const size_t size = factors->n_patterns
                        << factors->active * tau * factors->alphabet.bits;
    const bool fits = size <= SPM_MAX_CODEWORDS && size * n_tx * tau <= SPM_MAX_ENTRIES;
    spm_scheme* scheme = fits ? spm_scheme_begin(text, size, n_tx, tau, error)
                              : spm_object_create(sizeof *scheme, error);
    if (!scheme)
        return NULL;
    if (!fits)
        scheme->info =
            (spm_scheme_info){copy_text(&scheme->pool, text), size, n_tx, .tau = tau};
    scheme->factors = spm_factors_complete(factors, &scheme->pool);
    if (!spm_pool_ok(&scheme->pool, error))
        return spm_object_destroy(scheme);
    for (size_t k = 0; fits && k < size; k++) {
        spm_sparse_codeword word;
        for (size_t i = spm_factors_codeword(scheme->factors, k, &word); i-- > 0;)
            scheme->codewords[k * n_tx * tau + word.entries[i]] = word.symbols[i];
    }
    scheme->d_min_floor =
        spm_constellation_floor(&factors->alphabet, factors->n_patterns > 1, tau);
    return spm_scheme_finish_uniform(scheme, error);
}

double spm_scheme_energy(const spm_scheme* scheme, size_t k)
{
    if (scheme->codewords)
        return scheme->energies[k];
    spm_sparse_codeword word;
    double energy = 0;
    for (size_t i = spm_factors_codeword(scheme->factors, k, &word); i-- > 0;)
        energy += spm_norm(word.symbols[i]);
    return energy;
}

spm_scheme* spm_scheme_finish_rule(spm_scheme* scheme, const spm_rule* rule,
                                   spm_pool* tables)
{
    spm_pool_absorb(&scheme->pool, tables);
    scheme->rule = *rule;
    return summarise(scheme, (double)rule->max_bits / (double)rule->group);
}

spm_scheme* spm_scheme_copy_table(const spm_scheme* scheme, const char* text,
                                  spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    spm_scheme* copy =
        scheme->factors
            ? spm_scheme_from_factors(text, scheme->factors, error)
            : spm_scheme_begin(text, info->size, info->n_tx, info->tau, error);
    if (!copy)
        return NULL;
    copy->d_min_floor = scheme->d_min_floor;
    copy->sequential = scheme->sequential;
    if (scheme->factors)
        return copy;
    memcpy(copy->codewords, info->codewords,
           info->size * info->n_tx * info->tau * sizeof(spm_complex));
    return info->labels ? spm_scheme_finish_labelled(copy, info->labels, error)
                        : spm_scheme_finish_uniform(copy, error);
}

bool spm_scheme_has_table(const spm_scheme* scheme, const char* user, spm_error* error)
{
    if (!scheme->codewords)
        spm_invalid(error,
                    "%.100s has 2^%.4g codewords and no table, which %s needs. A table "
                    "holds %d codewords and 2^24 entries at most: use a smaller scheme",
                    scheme->info.text, log2((double)scheme->info.size), user,
                    SPM_MAX_CODEWORDS);
    return scheme->codewords != NULL;
}

bool spm_scheme_check_fading(const spm_scheme* scheme, const spm_fading* fading,
                             spm_error* error)
{
    const size_t n_tx = spm_fading_n_tx(fading);
    if (n_tx != scheme->info.n_tx)
        spm_invalid(error,
                    "the channel has n_tx=%zu, but %.100s has %zu: they must be equal",
                    n_tx, scheme->info.text, scheme->info.n_tx);
    return n_tx == scheme->info.n_tx;
}

bool spm_scheme_check_uncoded(const spm_scheme* scheme, const char* advice,
                              spm_error* error)
{
    if (scheme->trellis)
        spm_invalid(error, "%.100s has a trellis: %s", scheme->info.text, advice);
    return !scheme->trellis;
}

bool spm_scheme_check_no_fec(const spm_scheme* scheme, const char* advice,
                             spm_error* error)
{
    if (scheme->fec)
        spm_invalid(error, "%.100s has fec: %s", scheme->info.text, advice);
    return !scheme->fec;
}

bool spm_scheme_has_fixed_labels(const spm_scheme* scheme, const char* user,
                                 spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    const bool fixed = scheme->rule.unmap_fixed != NULL;
    if (!fixed)
        spm_invalid(error,
                    "%.100s has no labels of one length: %s needs 2^n equally likely "
                    "codewords, but the key fec puts a code on any scheme",
                    info->text, user);
    return fixed;
}

bool spm_scheme_check_frames(const spm_scheme* scheme, size_t frame_bits,
                             spm_error* error)
{
    if (!spm_check_range("frame_bits", frame_bits, 0, SPM_MAX_FRAME_BITS, error))
        return false;
    if (frame_bits && scheme->info.differential) {
        spm_invalid(error,
                    "frame_bits=%zu needs the idle symbol, which would leave the next "
                    "block of %.100s without a reference: use frame_bits=0",
                    frame_bits, scheme->info.text);
        return false;
    }
    for (size_t k = 0; frame_bits && !scheme->factors && k < scheme->info.size; k++) {
        if (scheme->energies[k] == 0) {
            spm_invalid(
                error,
                "frame_bits=%zu needs the all-zero symbol to end frames, but it is "
                "codeword %zu of this scheme: use frame_bits=0",
                frame_bits, k);
            return false;
        }
    }
    return true;
}

void spm_scheme_destroy(spm_scheme* scheme)
{
    spm_object_destroy(scheme);
}

const spm_scheme_info* spm_scheme_get_info(const spm_scheme* scheme)
{
    return &scheme->info;
}

const spm_optimum* spm_scheme_get_optimum(const spm_scheme* scheme)
{
    return scheme->has_optimum ? &scheme->optimum : NULL;
}

double spm_scheme_d_min(const spm_scheme* scheme)
{
    const size_t length = scheme->info.n_tx * scheme->info.tau;
    if (!scheme->codewords)
        return spm_constellation_distance(&scheme->factors->alphabet,
                                          scheme->factors->n_patterns > 1,
                                          scheme->info.tau);
    double least = INFINITY;
    for (size_t a = 1; a < scheme->info.size && least > scheme->d_min_floor; a++) {
        const spm_complex* x = scheme->codewords + a * length;
        for (const spm_complex* other = scheme->codewords; other < x; other += length) {
            double distance = 0;
            for (size_t i = 0; i < length && distance < least; i++)
                distance += spm_norm((double complex)x[i] - other[i]);
            least = distance < least ? distance : least;
        }
    }
    return least;
}
