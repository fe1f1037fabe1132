// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/search.h"

#include "common/error.h"
#include "common/numbers.h"

#include <math.h>
#include <string.h>

// By entry and part: 0 if no codeword uses it, and else 1 + its axis.
typedef uint16_t axis_numbers[2 * SPM_MAX_TX * SPM_MAX_TAU];

static void mark_parts(const spm_scheme* scheme, axis_numbers used)
{
    const size_t per_antenna = 2 * scheme->info.tau;
    const size_t n_parts = scheme->info.n_tx * per_antenna;
    for (size_t k = 0; k < scheme->info.size; k++) {
        const float* parts = (const float*)scheme->codewords + k * n_parts;
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const size_t first = scheme->antennas[a] * per_antenna;
            for (size_t i = first; i < first + per_antenna; i++)
                used[i] |= parts[i] != 0;
        }
    }
}

// The axes go from the last antenna to the first, as the tables of patterns count, so
// that neighbours in a table differ in their last term.
static void number_axes(spm_search* search, axis_numbers numbers)
{
    for (size_t entry = search->n_tx * search->tau; entry-- > 0;) {
        for (size_t part = 0; part < 2; part++) {
            if (!numbers[2 * entry + part])
                continue;
            search->axes[search->n_axes++] = (spm_axis){
                (uint16_t)(entry / search->tau), (uint8_t)(entry % search->tau), part};
            numbers[2 * entry + part] = (uint16_t)search->n_axes;
        }
    }
}

static size_t list_terms(const spm_scheme* scheme, const axis_numbers numbers, size_t k,
                         spm_term* terms)
{
    const size_t tau = scheme->info.tau;
    const float* parts = (const float*)(scheme->codewords + k * scheme->info.n_tx * tau);
    size_t n = 0;
    for (size_t a = scheme->first_antenna[k + 1]; a-- > scheme->first_antenna[k];) {
        for (size_t slot = tau; slot-- > 0;) {
            const size_t first = 2 * (scheme->antennas[a] * tau + slot);
            for (size_t i = first; i < first + 2; i++) {
                if (parts[i] != 0)
                    terms[n++] = (spm_term){numbers[i] - 1U, parts[i]};
            }
        }
    }
    return n;
}

static bool same_terms(const spm_term* a, const spm_term* b, size_t n)
{
    while (n > 0 && a[n - 1].axis == b[n - 1].axis && a[n - 1].weight == b[n - 1].weight)
        n--;
    return n == 0;
}

static void find_runs(spm_search* search, const spm_scheme* scheme,
                      const axis_numbers numbers)
{
    size_t run_start = 0; // of the open run's shared terms
    size_t run_end = 0;
    for (size_t k = 0; k < search->n_candidates; k++) {
        // A candidate's terms are listed where a new run would need them.
        spm_term* terms = search->shared + run_end;
        const bool idle = k == scheme->info.size;
        size_t n = idle ? 0 : list_terms(scheme, numbers, k, terms);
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
        search->prior_cost[k] = (float)log(likeliest / prior);
    }
}

static bool has_few_ones(const spm_scheme* scheme)
{
    const spm_scheme_info* info = &scheme->info;
    bool ones = info->tau == 1 && info->max_active <= SPM_MAX_PAIRED;
    for (size_t k = 0; ones && k < info->size; k++) {
        ones = scheme->active[k] > 0;
        for (size_t j = scheme->first_antenna[k]; j < scheme->first_antenna[k + 1]; j++)
            ones &= scheme->codewords[k * info->n_tx + scheme->antennas[j]] == 1;
    }
    return ones;
}

static void find_stretches(spm_search* search, const spm_scheme* scheme)
{
    spm_stretch open = {0};
    for (uint32_t k = 0, first = 0; k < scheme->info.size; k++) {
        const uint8_t* antennas = scheme->antennas + scheme->first_antenna[k];
        spm_stretch own = {k + 1, antennas[0], (uint8_t)(scheme->active[k] - 1), {0}};
        for (size_t i = 0; i < own.n_shared; i++)
            own.shared[i] = antennas[own.n_shared - i];
        if (k == 0 || own.antenna + (k - first) != open.antenna ||
            own.n_shared != open.n_shared ||
            memcmp(own.shared, open.shared, sizeof own.shared) != 0) {
            open = own;
            first = k;
            search->n_stretches++;
        }
        open.end = k + 1;
        search->stretches[search->n_stretches - 1] = open;
    }
}

static void prepare_biases(spm_search* search, const spm_scheme* scheme, spm_pool* pool)
{
    const size_t size = scheme->info.size;
    search->method = scheme->one_antenna    ? SPM_BY_GAINS
                     : has_few_ones(scheme) ? SPM_BY_GRAM
                                            : SPM_BY_IMAGES;
    if (search->method == SPM_BY_GAINS) {
        search->antennas = scheme->antennas;
        search->energies = spm_pool_take(pool, size, sizeof(float));
        for (size_t k = 0; search->energies && k < size; k++)
            search->energies[k] = (float)scheme->energies[k];
    } else if (search->method == SPM_BY_GRAM) {
        // A stretch reads a vector that ends at its antenna.
        float* gram = spm_pool_take(
            pool, SPM_MAX_LANES + search->n_padded * search->n_padded, sizeof(float));
        search->gram = gram ? gram + SPM_MAX_LANES : NULL;
        search->stretches = spm_pool_take(pool, size, sizeof(spm_stretch));
        if (search->stretches)
            find_stretches(search, scheme);
    }
}

static bool prepare_projection(spm_search* search, const spm_scheme_info* info,
                               size_t n_rx, axis_numbers used, spm_pool* pool,
                               spm_error* error)
{
    if (!spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error))
        return false;
    *search =
        (spm_search){.n_rx = n_rx,
                     .n_tx = info->n_tx,
                     .tau = info->tau,
                     .n_rows = 2 * n_rx * info->tau,
                     .method = SPM_BY_IMAGES,
                     .n_padded = spm_ceil_div(info->n_tx, SPM_MAX_LANES) * SPM_MAX_LANES,
                     .unit = 1};
    search->axes = spm_pool_take(pool, 2 * info->n_tx * info->tau, sizeof(spm_axis));
    if (!spm_pool_ok(pool, error))
        return false;
    number_axes(search, used);
    const size_t padded_axes = search->n_axes + SPM_AXES_AT_ONCE;
    const size_t tile = sizeof(float) * SPM_TILE_VECTORS * SPM_MAX_LANES;
    const size_t n_parts = 2 * n_rx * info->n_tx + SPM_MAX_LANES;
    search->columns = spm_pool_take(pool, padded_axes, sizeof(uint32_t));
    search->h = spm_pool_take(pool, n_parts + SPM_MAX_LANES, sizeof(float));
    search->projection = spm_pool_take(pool, 2 * n_parts, sizeof(float));
    float* gains = spm_pool_take(pool, SPM_MAX_LANES + search->n_padded, sizeof(float));
    search->gains = gains ? gains + SPM_MAX_LANES : NULL;
    search->images = spm_pool_take(
        pool, spm_max(search->n_axes, search->n_padded) * search->n_rows, sizeof(float));
    search->rows = spm_pool_take(pool, search->n_rows, tile);
    search->projected = spm_pool_take(pool, padded_axes, tile);
    for (size_t a = 0; !pool->failed && a < search->n_axes; a++)
        search->columns[a] = (uint32_t)(search->axes[a].imaginary * n_parts +
                                        2U * search->axes[a].antenna);
    return spm_pool_ok(pool, error);
}

bool spm_search_init_axes(spm_search* search, const spm_scheme* scheme, size_t n_rx,
                          bool imaginary, spm_pool* pool, spm_error* error)
{
    axis_numbers used = {0};
    for (size_t i = 0; i < 2 * scheme->info.n_tx * scheme->info.tau; i++)
        used[i] = i % 2 == 0 || imaginary;
    return prepare_projection(search, &scheme->info, n_rx, used, pool, error);
}

bool spm_search_init(spm_search* search, const spm_scheme* scheme, size_t n_rx,
                     double idle_prior, spm_pool* pool, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    axis_numbers numbers = {0};
    mark_parts(scheme, numbers);
    if (!prepare_projection(search, info, n_rx, numbers, pool, error))
        return false;
    const size_t n = search->n_candidates = info->size + (idle_prior > 0);
    search->n_codewords = info->size;
    search->shared = spm_pool_take(
        pool, 2 * info->tau * scheme->first_antenna[info->size], sizeof(spm_term));
    search->runs = spm_pool_take(pool, n, sizeof(spm_run));
    search->last = spm_pool_take(pool, n, sizeof(spm_term));
    search->index = spm_pool_take(pool, n, sizeof(int32_t));
    search->prior_cost = spm_pool_take(pool, n + SPM_MAX_LANES, sizeof(float));
    search->bias = spm_pool_take(pool, n + SPM_MAX_LANES, sizeof(float));
    prepare_biases(search, scheme, pool);
    if (!spm_pool_ok(pool, error))
        return false;
    find_runs(search, scheme, numbers);
    weigh_priors(search, scheme, idle_prior);
    memcpy(search->bias, search->prior_cost, n * sizeof(float));
    return true;
}

bool spm_search_set_channel(spm_search* search, const spm_kernels* kernels,
                            const spm_complex* h, double noise_var, spm_error* error)
{
    if (!(noise_var >= 0 && noise_var <= SPM_MAX_NOISE_VAR))
        return spm_check_noise_var(noise_var, error);
    const float scale = kernels->scale_channel(search, h);
    if (scale == 0)
        return spm_check_finite("h", h, search->n_rx * search->n_tx, error);
    search->unit = 1 / ((double)scale * scale);
    search->prior_weight = (float)spm_lesser(noise_var * scale * scale, 1e30);
    return true;
}

void spm_search_find_images(const spm_search* search)
{
    for (size_t a = 0; a < search->n_axes; a++) {
        const spm_axis axis = search->axes[a];
        float* image = search->images + a * search->n_rows + 2 * search->n_rx * axis.slot;
        for (size_t r = 0; r < search->n_rx; r++) {
            const float* gain = search->h + 2 * (r * search->n_tx + axis.antenna);
            image[2 * r] = axis.imaginary ? -gain[1] : gain[0];
            image[2 * r + 1] = axis.imaginary ? gain[0] : gain[1];
        }
    }
}
