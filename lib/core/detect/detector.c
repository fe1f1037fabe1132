// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/detector.h"

#include "common/error.h"
#include "common/numbers.h"

#include <string.h>

// ML by the factors overtakes a search of the table from about this size. Under one
// channel, where the table's biases are found once, a pattern needs this many bits of
// symbols too.
enum { MIN_FACTORED_SIZE = 512, MIN_SYMBOL_BITS = 6 };

static bool use_factors(spm_detector* detector, const spm_scheme* scheme,
                        spm_detector_choice choice, double idle_prior, spm_error* error)
{
    spm_factored* factored = detector->factored =
        spm_factored_create(detector->kernels, scheme->factors, choice,
                            detector->batch.n_rx, &detector->pool);
    if (!factored)
        return spm_pool_ok(&detector->pool, error);
    factored->idles = idle_prior > 0;
    if (factored->idles)
        factored->idle_log_odds =
            (float)log(idle_prior / (1 - idle_prior) * (double)scheme->info.size);
    return true;
}

static bool use_tree(spm_detector* detector, const spm_scheme* scheme, spm_error* error)
{
    const spm_factored* factored = detector->factored;
    if (factored->choice.algorithm != SPM_ML || factored->idles ||
        !spm_tree_suits(factored))
        return true;
    if (!spm_search_init_axes(&detector->search, scheme, factored->n_rx,
                              factored->n_parts > 1, &detector->pool, error))
        return false;
    detector->tree = spm_tree_create(factored, &detector->search, &detector->pool);
    return true;
}

static bool use_table(spm_detector* detector, const spm_scheme* scheme, double idle_prior,
                      spm_error* error)
{
    const size_t n_rx = detector->batch.n_rx;
    spm_pool* pool = &detector->pool;
    if (!spm_search_init(&detector->search, scheme, n_rx, idle_prior, pool, error))
        return false;
    if (scheme->sequential)
        detector->sequential = spm_sequential_create(scheme, n_rx, pool);
    else
        detector->grid = spm_grid_find(&detector->search, scheme, pool);
    // With few levels and a channel that holds, the search is the quicker.
    detector->slices_streams = detector->grid && detector->grid->places_per_antenna >= 8;
    return true;
}

static bool choose_paths(spm_detector* detector, const spm_scheme* scheme,
                         spm_detector_choice choice, double idle_prior, spm_error* error)
{
    const spm_factors* factors = scheme->factors;
    const size_t size = factors && factors->active > 1 ? scheme->info.size : 0;
    const bool by_table =
        scheme->codewords && choice.algorithm == SPM_ML &&
        (size < MIN_FACTORED_SIZE || factors->symbol_bits < MIN_SYMBOL_BITS);
    if (scheme->sequential && !by_table)
        choice.algorithm = choice.algorithm == SPM_ML ? SPM_MRC : choice.algorithm;
    if ((!by_table || (size >= MIN_FACTORED_SIZE && factors->symbol_bits > 0)) &&
        !use_factors(detector, scheme, choice, idle_prior, error))
        return false;
    return by_table ? use_table(detector, scheme, idle_prior, error)
                    : use_tree(detector, scheme, error);
}

spm_detector* spm_detector_create_for(const spm_scheme* scheme, size_t n_rx,
                                      size_t frame_bits, spm_detector_choice choice,
                                      spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    if (!kernels || !spm_scheme_check_frames(scheme, frame_bits, error) ||
        !spm_check_range("n_rx", n_rx, 1, SPM_MAX_RX, error))
        return NULL;
    if (frame_bits && (scheme->sequential || choice.algorithm != SPM_ML)) {
        spm_invalid(
            error,
            "frame_bits=%zu needs the joint detector, ml: the %s one knows no idle "
            "symbol",
            frame_bits, scheme->sequential ? "sequential" : spm_choice_name(&choice));
        return NULL;
    }
    spm_detector* detector = spm_object_create(sizeof *detector, error);
    if (!detector)
        return NULL;
    const spm_scheme_info* info = &scheme->info;
    spm_pool* pool = &detector->pool;
    detector->kernels = kernels;
    detector->batch = spm_batch_create(n_rx, info->n_tx, info->tau, pool);
    detector->h = spm_pool_take(pool, n_rx * info->n_tx, sizeof(spm_complex));
    spm_differencer_init(&detector->differencer, scheme, n_rx, pool);
    const double per_frame = (double)frame_bits / (info->rate * (double)info->tau);
    const double idle_prior = frame_bits ? 1 / (1 + (per_frame > 1 ? per_frame : 1)) : 0;
    return choose_paths(detector, scheme, choice, idle_prior, error) &&
                   spm_pool_ok(pool, error)
               ? detector
               : spm_object_destroy(detector);
}

spm_detector* spm_detector_create_with_method(const spm_scheme* scheme, size_t n_rx,
                                              size_t frame_bits, const char* method,
                                              spm_error* error)
{
    spm_detector_choice choice;
    return spm_choose_detector(&choice, method, scheme, n_rx, false, error)
               ? spm_detector_create_for(scheme, n_rx, frame_bits, choice, error)
               : NULL;
}

spm_detector* spm_detector_create(const spm_scheme* scheme, size_t n_rx,
                                  size_t frame_bits, spm_error* error)
{
    return spm_detector_create_for(scheme, n_rx, frame_bits,
                                   (spm_detector_choice){.algorithm = SPM_ML}, error);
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
    const size_t n_gains = detector->batch.n_gains;
    if (detector->search.axes
            ? !spm_search_set_channel(&detector->search, detector->kernels, h, noise_var,
                                      error)
            : !spm_check_noise_var(noise_var, error) ||
                  !spm_check_finite("h", h, n_gains, error))
        return SPM_INVALID;
    detector->noise_var = noise_var;
    detector->bias_is_stale = detector->batch_is_stale = detector->tree_is_stale = true;
    if (detector->sequential || !detector->search.n_candidates)
        memcpy(detector->sequential ? detector->sequential->h : detector->h, h,
               n_gains * sizeof *h);
    return SPM_OK;
}

// The path that leaves nothing undecided.
static void run_search(spm_detector* detector, const spm_complex* const* y, size_t first,
                       size_t n, int32_t* indices)
{
    if (detector->search.n_candidates) {
        if (detector->bias_is_stale)
            detector->kernels->bias(&detector->search);
        detector->bias_is_stale = false;
        detector->kernels->search(&detector->search, y, first, n, indices);
        return;
    }
    if (detector->batch_is_stale)
        spm_batch_set_channel(&detector->batch, detector->h);
    detector->batch_is_stale = false;
    for (size_t done = 0; done < n; done += SPM_BATCH) {
        const size_t count = spm_min(SPM_BATCH, n - done);
        int32_t found[SPM_BATCH];
        spm_batch_read(&detector->batch, y, first + done * detector->batch.tau, count);
        spm_detector_run_batch(detector, detector->noise_var, count, found);
        memcpy(indices + done, found, count * sizeof *found);
    }
}

// Returns whether it left any symbol undecided.
static bool run_tree(spm_detector* detector, const spm_complex* const* y, size_t first,
                     size_t n, int32_t* indices)
{
    if (detector->tree_is_stale)
        detector->tree_is_valid = spm_tree_set_channel(detector->tree, &detector->search);
    detector->tree_is_stale = false;
    if (detector->tree_is_valid)
        return detector->kernels->search_tree(&detector->search, detector->tree, y, first,
                                              n, indices);
    for (size_t i = 0; i < n; i++)
        indices[i] = SPM_UNDECIDED;
    return true;
}

void spm_detector_run(spm_detector* detector, const spm_complex* const* y, size_t first,
                      size_t n, int32_t* indices)
{
    const size_t tau = detector->batch.tau;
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
        h[e] = get(detector->batch.h, e, j);
    for (size_t e = 0; e < search->tau * search->n_rx; e++)
        y[e % search->n_rx * search->tau + e / search->n_rx] =
            get(detector->batch.y, e, j);
}

void spm_detector_run_batch(spm_detector* detector, double noise_var, size_t n,
                            int32_t* indices)
{
    const spm_search* search = &detector->search;
    const spm_batch* batch = &detector->batch;
    spm_sequential* sequential = detector->sequential;
    if (sequential) {
        for (size_t j = 0; j < SPM_BATCH; j++) {
            take_symbol(detector, j, sequential->h, sequential->y);
            indices[j] = spm_sequential_detect(sequential);
        }
    } else if (detector->factored) {
        spm_factored_run(
            detector->factored,
            &(spm_factored_batch){batch->h, batch->y, noise_var, n, .indices = indices});
    } else if (!detector->grid ||
               detector->kernels->slice_batch(search, detector->grid, batch->h, batch->y,
                                              indices)) {
        detector->kernels->search_batch(search, batch->h, batch->y, (float)noise_var,
                                        indices);
    }
}

spm_status spm_detector_run_each(spm_detector* detector, const spm_complex* const* y,
                                 const spm_complex* h, double noise_var, size_t n,
                                 int32_t* indices, spm_error* error)
{
    const spm_batch* batch = &detector->batch;
    if (!spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    detector->batch_is_stale = true;
    for (size_t first = 0; first < n; first += SPM_BATCH) {
        const size_t count = spm_min(SPM_BATCH, n - first);
        if (!spm_batch_take_channels(batch, detector->kernels, h, first, count, error))
            return SPM_INVALID;
        int32_t found[SPM_BATCH];
        spm_batch_read(batch, y, first * batch->tau, count);
        spm_detector_run_batch(detector, noise_var, count, found);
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
        first = spm_differencer_fill(differencer, y, first, end, detector->batch.h,
                                     detector->batch.y);
        const size_t count = spm_differencer_take(differencer);
        int32_t found[SPM_BATCH];
        spm_detector_run_batch(detector, 0, count, found);
        memcpy(indices + done, found, count * sizeof *found);
        done += count;
    }
    return done;
}
