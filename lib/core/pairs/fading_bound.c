// SPDX-License-Identifier: GPL-3.0-or-later
// The union bound from the pairs' moment generating functions.
#include <spatialmod/analysis.h>

#include "common/error.h"
#include "common/numbers.h"
#include "mapping/bits.h"
#include "pairs/pair_model.h"

// Pairs that differ take some 10 us for each group of rows and mode.
enum { MAX_PAIRS = 1 << 24, MAX_DISTINCT = 1 << 19, SLOTS = 2 * MAX_DISTINCT };

// The t at which the integrand below is least along the real axis, by golden section on
// ln t.
static double find_saddle(const spm_pair_model* model, const spm_pair* pair, double limit)
{
    const double golden = 0.381966;
    double high = log(spm_lesser(limit, 1e3 / pair->w_variance));
    double low = high - 30;
    double inner = high - golden * (high - low);
    double least = spm_pair_exponent(model, pair, exp(inner)) - inner;
    while (fabs(high - low) > 1e-3) {
        const double next = low + golden * (high - low);
        const double value = spm_pair_exponent(model, pair, exp(next)) - next;
        if (value < least) {
            high = inner;
            inner = next;
            least = value;
        } else {
            low = high;
            high = next;
        }
    }
    return exp(inner);
}

// The inverse Laplace transform: the integral of E exp(-t (D + noise_var L)) / t over a
// path through the saddle, where it neither oscillates nor cancels. The path is a
// hyperbola, bent to the side on which the priors' factor falls off. Every singularity
// lies on the real axis.
static double exact_error(const spm_pair_model* model, const spm_pair* pair)
{
    const double limit = spm_pair_limit(model, pair);
    const double saddle = find_saddle(model, pair, limit);
    const double peak = spm_pair_exponent(model, pair, saddle);
    const double room = spm_lesser(saddle, limit - saddle);
    const double curvature = spm_pair_exponent(model, pair, saddle + room / 4) -
                             2 * peak + spm_pair_exponent(model, pair, saddle - room / 4);
    const double width = room / sqrt(1 + 16 * spm_greater(0, curvature));
    const double bend = pair->log_odds == 0 ? 0 : copysign(0.5, pair->log_odds);
    const double step = 0.125;
    double sum = width / saddle / 2;
    for (int i = 1; peak > -700 && i < 400; i++) {
        const double u = i * step;
        const double complex t = saddle + width * CMPLX(bend * (cosh(u) - 1), sinh(u));
        const double complex term =
            cexp(spm_pair_complex_exponent(model, pair, t) - peak) * width *
            CMPLX(bend * sinh(u), cosh(u)) / t;
        sum += cimag(term);
        if (spm_norm(term) < 1e-16 * sum * sum)
            break;
    }
    return exp(peak) * sum * step / M_PI;
}

static double pairwise_error(const spm_pair_model* model, const spm_pair* pair,
                             bool chernoff)
{
    double visible = pair->a_error;
    for (size_t i = 0; i < model->n_groups * pair->n_modes; i++) {
        const spm_row_group* rows = &model->groups[i % model->n_groups];
        const spm_mode* mode = &pair->modes[i / model->n_groups];
        visible += rows->variance * mode->spread + rows->mean_power * mode->lit;
    }
    if (visible < 1e-12 * model->noise_var) // the two look alike, so the priors decide
        return pair->log_odds == 0 ? 0.5 : pair->log_odds < 0;
    if (!chernoff)
        return exact_error(model, pair);
    // The half is that of Q(x) <= exp(-x^2 / 2) / 2, as in analysis/bound.c.
    const double factor = model->csi_error == 0 && pair->log_odds >= 0 ? 0.5 : 1;
    return factor * exp(spm_pair_exponent(model, pair, spm_pair_tilt(model, pair)));
}

// The errors of the pairs that have been met, by a hash of their figures as floats.
typedef struct {
    size_t size;
    size_t most;
    uint64_t* keys; // [SLOTS], or 0
    double* errors;
} memo;

static uint64_t key_of(const spm_pair* pair)
{
    float figures[2 * SPM_MAX_TAU + 6] = {
        (float)pair->a_error, (float)pair->w_variance, (float)creal(pair->covariance),
        (float)fabs(cimag(pair->covariance)), (float)pair->log_odds};
    for (size_t mode = 0; mode < pair->n_modes; mode++) {
        figures[6 + 2 * mode] = (float)pair->modes[mode].spread;
        figures[7 + 2 * mode] = (float)pair->modes[mode].lit;
    }
    uint64_t key = 0;
    for (size_t i = 0; i < 6 + 2 * pair->n_modes; i += 2) {
        uint64_t bits = 0;
        memcpy(&bits, figures + i, sizeof bits);
        key = spm_scrambler_word(key ^ bits, 0);
    }
    return key | 1;
}

// Adds the pairs under the model as it is set. Returns false if too many differ.
static bool add_pairs(const spm_pair_model* model, bool chernoff, memo* known,
                      spm_bound* sums)
{
    const spm_scheme* scheme = model->scheme;
    for (size_t x = 0; x < scheme->info.size; x++) {
        for (size_t y = 0; y < scheme->info.size; y++) {
            if (x == y)
                continue;
            spm_pair pair;
            spm_pair_of(model, x, y, &pair, NULL);
            const uint64_t key = key_of(&pair);
            size_t slot = (key >> 1) % SLOTS;
            while (known->keys[slot] && known->keys[slot] != key)
                slot = (slot + 1) % SLOTS;
            if (!known->keys[slot]) {
                if (known->size++ == known->most)
                    return false;
                known->keys[slot] = key;
                known->errors[slot] = pairwise_error(model, &pair, chernoff);
            }
            sums->ser += scheme->priors[x] * known->errors[slot];
            sums->ber +=
                scheme->priors[x] * known->errors[slot] * __builtin_popcountl(x ^ y);
        }
    }
    return true;
}

static bool sum_bound(spm_pair_model* model, bool chernoff, spm_bound* bound,
                      spm_pool* pool, spm_error* error)
{
    const spm_scheme_info* info = &model->scheme->info;
    const size_t n_matrices = spm_max(1, model->n_given);
    memo known = {0, MAX_DISTINCT / spm_ceil_div(model->n_groups * info->tau, 4),
                  spm_pool_take(pool, SLOTS, sizeof *known.keys),
                  spm_pool_take(pool, SLOTS, sizeof *known.errors)};
    if (!spm_pool_ok(pool, error))
        return false;
    bool fits = (double)n_matrices * (double)info->size * (double)info->size <= MAX_PAIRS;
    for (size_t m = 0; fits && m < n_matrices; m++) {
        if (model->given)
            spm_pair_model_take_matrix(model, m);
        fits = add_pairs(model, chernoff, &known, bound);
    }
    if (!fits)
        spm_invalid(
            error,
            "a union bound in this channel takes %d pairs of codewords, of which %zu may "
            "differ, and %.100s has more: use fewer codewords%s",
            MAX_PAIRS, known.most, info->text, model->given ? " or matrices" : "");
    bound->ser /= (double)n_matrices;
    bound->ber = model->scheme->rule.unmap_fixed
                     ? bound->ber / (double)(n_matrices * info->max_bits)
                     : NAN;
    return fits;
}

spm_status spm_fading_bound(const spm_scheme* scheme, const spm_fading* fading,
                            double noise_var, double csi_error, bool chernoff,
                            spm_bound* bound, spm_error* error)
{
    spm_pool pool = {0};
    spm_pair_model model;
    *bound = (spm_bound){0};
    const bool ok = spm_pair_model_init(&model, scheme, fading, noise_var, csi_error,
                                        "a union bound in this channel", &pool, error) &&
                    sum_bound(&model, chernoff, bound, &pool, error);
    const spm_status status = ok ? SPM_OK : pool.failed ? SPM_NO_MEMORY : SPM_INVALID;
    spm_pool_free(&pool);
    return status;
}
