// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/detector.h"

#include "common/error.h"
#include "common/numbers.h"

#include <string.h>

spm_detector* spm_detector_create(const spm_scheme* scheme, size_t n_rx,
                                  size_t frame_bits, spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    if (!kernels || !spm_scheme_check_frames(scheme, frame_bits, error))
        return NULL;
    spm_detector* detector = spm_object_create(sizeof *detector, error);
    if (!detector)
        return NULL;
    detector->kernels = kernels;

    const spm_scheme_info* info = &scheme->info;
    const double per_frame = (double)frame_bits / (info->rate * (double)info->tau);
    const double idle_prior = frame_bits ? 1 / (1 + (per_frame > 1 ? per_frame : 1)) : 0;
    spm_pool* pool = &detector->pool;
    if (!spm_search_init(&detector->search, scheme, n_rx, idle_prior, pool, error))
        return spm_object_destroy(detector);
    if (scheme->sequential && frame_bits) {
        spm_invalid(error,
                    "frame_bits=%zu needs the joint detector: the sequential one knows "
                    "no idle symbol",
                    frame_bits);
        return spm_object_destroy(detector);
    }
    if (scheme->sequential)
        detector->sequential = spm_sequential_create(scheme, n_rx, pool);
    else
        detector->grid = spm_grid_find(&detector->search, scheme, pool);
    if (!scheme->sequential)
        detector->tree = spm_tree_find(&detector->search, scheme, pool);
    detector->h = spm_pool_take(pool, n_rx * info->n_tx, sizeof(spm_complex));
    detector->one_h = spm_pool_take(pool, n_rx * info->n_tx, sizeof(spm_complex));
    detector->one_y = spm_pool_take(pool, n_rx * info->tau, sizeof(spm_complex));
    // With few levels and a channel that holds, the search is the quicker.
    detector->slices_streams = detector->grid && detector->grid->places_per_antenna >= 8;
    detector->h_batch =
        spm_pool_take(pool, n_rx * info->n_tx * SPM_BATCH, sizeof(spm_complex));
    detector->y_batch =
        spm_pool_take(pool, n_rx * info->tau * SPM_BATCH, sizeof(spm_complex));
    spm_differencer_init(&detector->differencer, scheme, n_rx, pool);
    return spm_pool_ok(pool, error) ? detector : spm_object_destroy(detector);
}

void spm_detector_destroy(spm_detector* detector)
{
    spm_object_destroy(detector);
}

void spm_detector_restart(spm_detector* detector)
{
    spm_differencer_restart(&detector->differencer);
}

spm_status spm_detector_set_channel(spm_detector* detector, const spm_complex* h,
                                    double noise_var, spm_error* error)
{
    spm_search* search = &detector->search;
    if (!spm_search_set_channel(search, detector->kernels, h, noise_var, error))
        return SPM_INVALID;
    detector->bias_is_stale = detector->tree_is_stale = true;
    if (detector->sequential || detector->tree)
        memmove(detector->tree ? detector->h : detector->sequential->h, h,
                search->n_rx * search->n_tx * sizeof *h);
    return SPM_OK;
}

static void run_search(spm_detector* detector, const spm_complex* const* y, size_t first,
                       size_t n, int32_t* indices)
{
    if (detector->bias_is_stale)
        detector->kernels->bias(&detector->search);
    detector->bias_is_stale = false;
    detector->kernels->search(&detector->search, y, first, n, indices);
}

// Returns whether it left any symbol undecided.
static bool run_tree(spm_detector* detector, const spm_complex* const* y, size_t first,
                     size_t n, int32_t* indices)
{
    if (detector->tree_is_stale)
        detector->tree_is_sound = spm_tree_set_channel(detector->tree, &detector->search);
    detector->tree_is_stale = false;
    if (detector->tree_is_sound)
        return detector->kernels->search_tree(&detector->search, detector->tree, y, first,
                                              n, indices);
    for (size_t i = 0; i < n; i++)
        indices[i] = SPM_UNDECIDED;
    return true;
}

void spm_detector_run(spm_detector* detector, const spm_complex* const* y, size_t first,
                      size_t n, int32_t* indices)
{
    const size_t tau = detector->search.tau;
    if (detector->sequential) {
        for (size_t i = 0; i < n; i++) {
            for (size_t r = 0; r < detector->search.n_rx; r++)
                memcpy(detector->sequential->y + r * tau, y[r] + first + i * tau,
                       tau * sizeof **y);
            indices[i] = spm_sequential_detect(detector->sequential);
        }
    } else if (!detector->slices_streams && !detector->tree) {
        run_search(detector, y, first, n, indices);
    } else if (detector->tree
                   ? run_tree(detector, y, first, n, indices)
                   : detector->kernels->slice(&detector->search, detector->grid, y, first,
                                              n, indices)) {
        for (size_t i = 0, end = 0; i < n; i = end + 1) {
            for (end = i; end < n && indices[end] == SPM_UNDECIDED;)
                end++;
            if (end > i)
                run_search(detector, y, first + i * tau, end - i, indices + i);
        }
    }
}

static spm_complex get(const float* batch, size_t entry, size_t symbol)
{
    return batch[2 * entry * SPM_BATCH + symbol] +
           I * batch[(2 * entry + 1) * SPM_BATCH + symbol];
}

// Writes h as [n_rx][n_tx], and y as [n_rx][tau].
static void take_symbol(const spm_detector* detector, size_t j, spm_complex* h,
                        spm_complex* y)
{
    const spm_search* search = &detector->search;
    for (size_t e = 0; e < search->n_rx * search->n_tx; e++)
        h[e] = get(detector->h_batch, e, j);
    for (size_t e = 0; e < search->tau * search->n_rx; e++)
        y[e % search->n_rx * search->tau + e / search->n_rx] =
            get(detector->y_batch, e, j);
}

// Returns whether it gave up, since one search of the whole batch costs as much as a few
// of single symbols.
static bool run_tree_on_batch(spm_detector* detector, int32_t* indices)
{
    enum { MAX_SEARCHES = 3 };
    spm_search* search = &detector->search;
    const spm_complex* y[SPM_MAX_RX];
    for (size_t r = 0; r < search->n_rx; r++)
        y[r] = detector->one_y + r * search->tau;
    size_t searches = 0;
    for (size_t j = 0; j < SPM_BATCH && searches <= MAX_SEARCHES; j++) {
        take_symbol(detector, j, detector->one_h, detector->one_y);
        spm_search_set_channel(search, detector->kernels, detector->one_h, 0, NULL);
        detector->bias_is_stale = detector->tree_is_stale = true;
        if (run_tree(detector, y, 0, 1, indices + j) && ++searches <= MAX_SEARCHES)
            run_search(detector, y, 0, 1, indices + j);
    }
    spm_detector_set_channel(detector, detector->h, 0, NULL); // its priors are equal
    return searches > MAX_SEARCHES;
}

void spm_detector_run_batch(spm_detector* detector, double noise_var, int32_t* indices)
{
    const spm_search* search = &detector->search;
    spm_sequential* sequential = detector->sequential;
    for (size_t j = 0; sequential && j < SPM_BATCH; j++) {
        take_symbol(detector, j, sequential->h, sequential->y);
        indices[j] = spm_sequential_detect(sequential);
    }
    const bool undecided =
        detector->tree ? run_tree_on_batch(detector, indices)
        : detector->grid
            ? detector->kernels->slice_batch(search, detector->grid, detector->h_batch,
                                             detector->y_batch, indices)
            : !sequential;
    if (undecided)
        detector->kernels->search_batch(search, detector->h_batch, detector->y_batch,
                                        (float)noise_var, indices);
}

static void put(float* batch, size_t entry, size_t symbol, spm_complex value)
{
    batch[2 * entry * SPM_BATCH + symbol] = crealf(value);
    batch[(2 * entry + 1) * SPM_BATCH + symbol] = cimagf(value);
}

spm_status spm_detector_run_each(spm_detector* detector, const spm_complex* const* y,
                                 const spm_complex* h, double noise_var, size_t n,
                                 int32_t* indices, spm_error* error)
{
    const size_t n_rx = detector->search.n_rx;
    const size_t tau = detector->search.tau;
    const size_t n_gains = n_rx * detector->search.n_tx;
    if (!spm_check_finite("h", h, n * n_gains, error) ||
        !spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    for (size_t first = 0; first < n; first += SPM_BATCH) {
        const size_t count = spm_min(SPM_BATCH, n - first);
        for (size_t j = 0; j < count; j++) {
            for (size_t e = 0; e < n_gains; e++)
                put(detector->h_batch, e, j, h[(first + j) * n_gains + e]);
            for (size_t e = 0; e < tau * n_rx; e++)
                put(detector->y_batch, e, j, y[e % n_rx][(first + j) * tau + e / n_rx]);
        }
        int32_t found[SPM_BATCH];
        spm_detector_run_batch(detector, noise_var, found);
        memcpy(indices + first, found, count * sizeof *found);
    }
    return SPM_OK;
}

size_t spm_detector_run_differential(spm_detector* detector, const spm_complex* const* y,
                                     size_t first, size_t n, int32_t* indices)
{
    spm_differencer* differencer = &detector->differencer;
    size_t done = 0;
    for (const size_t end = first + n * differencer->tau; first < end;) {
        first = spm_differencer_fill(differencer, y, first, end, detector->h_batch,
                                     detector->y_batch);
        const size_t count = spm_differencer_take(differencer);
        int32_t found[SPM_BATCH];
        spm_detector_run_batch(detector, 0, found);
        memcpy(indices + done, found, count * sizeof *found);
        done += count;
    }
    return done;
}
