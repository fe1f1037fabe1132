// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/search.h"

#include "common/error.h"
#include "common/numbers.h"

#include <math.h>
#include <string.h>

// Numbers the parts of a codeword that are ever used, and returns the most terms in all.
// They go from the last antenna to the first, as the tables of patterns count, so that
// neighbours in a table differ in their last term.
static size_t find_axes(spm_search* search, const spm_scheme* scheme)
{
    const size_t n_entries = search->n_tx * search->tau;
    const float* parts = (const float*)scheme->codewords;
    size_t n_terms = 0;
    for (size_t entry = n_entries; entry-- > 0;) {
        for (size_t part = 0; part < 2; part++) {
            const size_t before = n_terms;
            for (size_t k = 0; k < scheme->info.size; k++)
                n_terms += parts[2 * (k * n_entries + entry) + part] != 0;
            if (n_terms > before)
                search->axes[search->n_axes++] =
                    (spm_axis){(uint16_t)(entry / search->tau),
                               (uint8_t)(entry % search->tau), part};
        }
    }
    return n_terms;
}

static size_t list_terms(const spm_search* search, const spm_complex* x, spm_term* terms)
{
    size_t n = 0;
    for (uint32_t a = 0; a < search->n_axes; a++) {
        const spm_axis axis = search->axes[a];
        const spm_complex entry = x[axis.antenna * search->tau + axis.slot];
        const float weight = axis.imaginary ? cimagf(entry) : crealf(entry);
        if (weight != 0)
            terms[n++] = (spm_term){a, weight};
    }
    return n;
}

static bool same_terms(const spm_term* a, const spm_term* b, size_t n)
{
    while (n > 0 && a[n - 1].axis == b[n - 1].axis && a[n - 1].weight == b[n - 1].weight)
        n--;
    return n == 0;
}

static void find_runs(spm_search* search, const spm_scheme* scheme)
{
    size_t run_start = 0; // of the open run's shared terms
    size_t run_end = 0;
    for (size_t k = 0; k < search->n_candidates; k++) {
        // A candidate's terms are listed where a new run would need them.
        spm_term* terms = search->shared + run_end;
        const bool idle = k == scheme->info.size;
        size_t n =
            idle ? 0
                 : list_terms(search, scheme->codewords + k * search->n_tx * search->tau,
                              terms);
        search->last[k] = n ? terms[--n] : (spm_term){0, 0};
        search->index[k] = idle ? SPM_IDLE : (int32_t)k;
        if (k == 0 || n != run_end - run_start ||
            !same_terms(terms, search->shared + run_start, n)) {
            run_start = run_end;
            run_end += n;
            search->n_runs++;
        }
        search->runs[search->n_runs - 1] = (spm_run){(uint32_t)run_end, (uint32_t)k + 1};
    }
}

static void weigh_priors(spm_search* search, const spm_scheme* scheme, double idle_prior)
{
    double likeliest = idle_prior;
    for (size_t k = 0; k < scheme->info.size; k++)
        likeliest = fmax(likeliest, scheme->priors[k] * (1 - idle_prior));
    for (size_t k = 0; k < search->n_candidates; k++) {
        const double prior =
            k < scheme->info.size ? scheme->priors[k] * (1 - idle_prior) : idle_prior;
        search->surprise[k] = (float)log(likeliest / prior);
    }
}

bool spm_search_init(spm_search* search, const spm_scheme* scheme, size_t n_rx,
                     double idle_prior, spm_pool* pool, spm_error* error)
{
    if (!spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error))
        return false;
    const spm_scheme_info* info = &scheme->info;
    const size_t n = info->size + (idle_prior > 0);
    *search = (spm_search){.n_rx = n_rx,
                           .n_tx = info->n_tx,
                           .tau = info->tau,
                           .n_rows = 2 * n_rx * info->tau,
                           .n_candidates = n};
    search->axes = spm_pool_take(pool, 2 * info->n_tx * info->tau, sizeof(spm_axis));
    if (!spm_pool_ok(pool, error))
        return false;
    search->shared = spm_pool_take(pool, find_axes(search, scheme), sizeof(spm_term));
    search->runs = spm_pool_take(pool, n, sizeof(spm_run));
    search->last = spm_pool_take(pool, n, sizeof(spm_term));
    search->index = spm_pool_take(pool, n, sizeof(int32_t));
    search->surprise = spm_pool_take(pool, n, sizeof(float));
    search->bias = spm_pool_take(pool, n + SPM_MAX_LANES, sizeof(float));

    const size_t padded_axes = search->n_axes + SPM_AXES_AT_ONCE;
    const size_t tile = sizeof(float) * SPM_TILE_VECTORS * SPM_MAX_LANES;
    search->projection = spm_pool_take(pool, padded_axes * search->n_rows, sizeof(float));
    search->images = spm_pool_take(pool, padded_axes * search->n_rows, sizeof(float));
    search->rows = spm_pool_take(pool, search->n_rows, tile);
    search->projected = spm_pool_take(pool, padded_axes, tile);
    if (!spm_pool_ok(pool, error))
        return false;
    find_runs(search, scheme);
    weigh_priors(search, scheme, idle_prior);
    search->unit = 1;
    memcpy(search->bias, search->surprise, n * sizeof(float));
    return true;
}

bool spm_search_set_images(spm_search* search, const spm_complex* h, double noise_var,
                           spm_error* error)
{
    // Magnitudes order as their bits do, with infinity and NaN on top.
    int32_t largest = 0;
    for (size_t i = 0; i < 2 * search->n_rx * search->n_tx; i++) {
        int32_t bits = 0;
        memcpy(&bits, (const float*)h + i, sizeof bits);
        largest = (bits & INT32_MAX) > largest ? bits & INT32_MAX : largest;
    }
    const int32_t exponent = largest >> 23;
    if ((exponent == 255 &&
         !spm_check_finite("h", h, search->n_rx * search->n_tx, error)) ||
        !spm_check_noise_var(noise_var, error))
        return false;
    // A power of two scales exactly, so that ties stay ties.
    const int32_t scale_bits = (exponent == 0    ? 127
                                : exponent > 253 ? 1
                                                 : 254 - exponent)
                               << 23;
    float scale = 0;
    memcpy(&scale, &scale_bits, sizeof scale);
    search->unit = 1 / ((double)scale * scale);
    search->prior_weight =
        noise_var < 1e30 * search->unit ? (float)(noise_var / search->unit) : 1e30F;
    for (size_t a = 0; a < search->n_axes; a++) {
        const spm_axis axis = search->axes[a];
        const size_t start = a * search->n_rows + 2 * search->n_rx * axis.slot;
        float* image = search->images + start;
        for (size_t r = 0; r < search->n_rx; r++) {
            const spm_complex gain = h[r * search->n_tx + axis.antenna];
            image[2 * r] = scale * (axis.imaginary ? -cimagf(gain) : crealf(gain));
            image[2 * r + 1] = scale * (axis.imaginary ? crealf(gain) : cimagf(gain));
        }
        for (size_t i = 0; i < 2 * search->n_rx; i++)
            search->projection[start + i] = -2 * image[i] * scale;
    }
    return true;
}
