// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/detect.h>

#include "common/error.h"
#include "common/numbers.h"
#include "detect/batch.h"
#include "detect/differential.h"
#include "detect/soft_grid.h"
#include "factored/detector.h"
#include "mapping/bits.h"
#include "scheme/fec.h"

// A prior is added to the metrics and taken off again, which a larger one would round
// away.
static const float MAX_PRIOR = 1000;

struct spm_soft_detector {
    spm_pool pool;
    const spm_kernels* kernels;
    spm_factored* factored; // or NULL, for a search of the table
    spm_search search;
    const spm_soft_grid* grid; // or NULL
    bool bias_is_stale;
    double noise_var;
    size_t n_bits;
    bool exact;
    spm_cursor cursor;
    float* metrics;
    float* llrs;
    float* priors;
    uint32_t flips[SPM_SOFT_TILE]; // the bits that scrambling flips, the first on top
    spm_batch batch;
    spm_differencer differencer; // all zero unless the scheme is differential
};

static bool use_table(spm_soft_detector* detector, const spm_scheme* scheme,
                      spm_error* error)
{
    spm_pool* pool = &detector->pool;
    detector->metrics =
        spm_pool_take(pool, scheme->info.size * SPM_SOFT_TILE, sizeof(float));
    if (!spm_search_init(&detector->search, scheme, detector->batch.n_rx, 0, pool, error))
        return false;
    detector->grid = spm_soft_grid_find(&detector->search, scheme, pool);
    return true;
}

spm_soft_detector* spm_soft_detector_create_with_method(const spm_scheme* scheme,
                                                        size_t n_rx, bool exact,
                                                        bool scramble, const char* method,
                                                        spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    spm_detector_choice choice;
    if ((scheme->fec && spm_fec_is_reversed(scheme->fec) &&
         !spm_scheme_check_no_fec(scheme, SPM_FEC_USERS, error)) ||
        !spm_scheme_has_fixed_labels(scheme, "an LLR", error) ||
        !spm_choose_detector(&choice, method, scheme, n_rx, true, error))
        return NULL;
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_soft_detector* detector =
        kernels ? spm_object_create(sizeof *detector, error) : NULL;
    if (!detector)
        return NULL;
    detector->kernels = kernels;
    detector->n_bits = info->max_bits;
    detector->exact = exact;
    // No encoder scrambles its labels.
    detector->cursor.scramble = scramble && !spm_scheme_is_coded(scheme);
    spm_pool* pool = &detector->pool;
    detector->llrs = spm_pool_take(pool, info->max_bits * SPM_SOFT_TILE, sizeof(float));
    detector->priors = spm_pool_take(pool, info->max_bits * SPM_SOFT_TILE, sizeof(float));
    detector->batch = spm_batch_create(n_rx, info->n_tx, info->tau, pool);
    spm_differencer_init(&detector->differencer, scheme, n_rx, pool);
    if (spm_choice_is_factored(&choice, scheme))
        detector->factored =
            spm_factored_create(kernels, scheme->factors, choice, n_rx, pool);
    else if (!use_table(detector, scheme, error))
        return spm_object_destroy(detector);
    return spm_pool_ok(pool, error) ? detector : spm_object_destroy(detector);
}

spm_soft_detector* spm_soft_detector_create(const spm_scheme* scheme, size_t n_rx,
                                            bool exact, bool scramble, spm_error* error)
{
    return spm_soft_detector_create_with_method(scheme, n_rx, exact, scramble, NULL,
                                                error);
}

void spm_soft_detector_destroy(spm_soft_detector* detector)
{
    spm_object_destroy(detector);
}

void spm_soft_detector_seek(spm_soft_detector* detector, uint64_t position)
{
    detector->cursor.position = position;
    spm_differencer_restart(&detector->differencer);
}

spm_status spm_soft_detector_set_channel(spm_soft_detector* detector,
                                         const spm_complex* h, double noise_var,
                                         spm_error* error)
{
    if (detector->factored ? !spm_check_noise_var(noise_var, error) ||
                                 !spm_check_finite("h", h, detector->batch.n_gains, error)
                           : !spm_search_set_channel(&detector->search, detector->kernels,
                                                     h, noise_var, error))
        return SPM_INVALID;
    if (detector->factored)
        spm_batch_set_channel(&detector->batch, h);
    detector->bias_is_stale = true;
    detector->noise_var = noise_var;
    return SPM_OK;
}

static void begin_tile(spm_soft_detector* detector, size_t count)
{
    for (size_t i = 0; detector->cursor.scramble && i < count; i++)
        detector->flips[i] =
            (uint32_t)(spm_scrambler_word(detector->cursor.position + i, 0) >> 32);
    detector->cursor.position += count;
}

// Puts them in rows, for the labels as they were sent.
static void take_priors(spm_soft_detector* detector, const float* priors, size_t count)
{
    const size_t n_bits = detector->n_bits;
    for (size_t i = 0; i < count; i++) {
        uint32_t flips = detector->flips[i];
        for (size_t bit = 0; bit < n_bits; bit++, flips <<= 1, priors++) {
            const float held =
                fabsf(*priors) > MAX_PRIOR ? copysignf(MAX_PRIOR, *priors) : *priors;
            detector->priors[bit * SPM_SOFT_TILE + i] =
                isnan(held) ? 0 : held * (float)(1 - 2 * (int)(flips >> 31));
        }
    }
}

// A codeword's metric grows by each prior that its label goes against.
static void add_priors(spm_soft_detector* detector, const float* priors, size_t count)
{
    const size_t n_bits = detector->n_bits;
    take_priors(detector, priors, count);
    for (size_t k = 0; k < (size_t)1 << n_bits; k++) {
        float* restrict metrics = detector->metrics + k * SPM_SOFT_TILE;
        for (size_t bit = 0; bit < n_bits; bit++) {
            const float sign = k >> (n_bits - 1 - bit) & 1 ? -1 : 1;
            for (size_t i = 0; i < count; i++) {
                const float against = sign * detector->priors[bit * SPM_SOFT_TILE + i];
                metrics[i] += (against + fabsf(against)) / 2;
            }
        }
    }
}

// From the metrics of `count` codewords to their LLRs.
static void soften_tile(spm_soft_detector* detector, size_t count, float* llrs,
                        const float* priors)
{
    const size_t n_bits = detector->n_bits;
    begin_tile(detector, count);
    if (priors)
        add_priors(detector, priors, count);
    detector->kernels->soften(detector->metrics, n_bits, detector->exact, detector->llrs);
    for (size_t i = 0; priors && i < n_bits * SPM_SOFT_TILE; i++)
        detector->llrs[i] -= detector->priors[i];
    detector->kernels->arrange_llrs(detector->llrs, n_bits, count, detector->flips, llrs);
}

// From `count` <= SPM_BATCH codewords of the streams, under the batch's channels.
static void soften_by_factors(spm_soft_detector* detector, const spm_complex* const* y,
                              size_t first, size_t count, float* llrs,
                              const float* priors)
{
    const size_t lowest = (detector->n_bits - 1) * SPM_SOFT_TILE;
    spm_batch_read(&detector->batch, y, first, count);
    begin_tile(detector, count);
    if (priors)
        take_priors(detector, priors, count);
    spm_factored_run(
        detector->factored,
        &(spm_factored_batch){detector->batch.h, detector->batch.y, detector->noise_var,
                              count, .llrs = detector->llrs + lowest,
                              .priors = priors ? detector->priors + lowest : NULL,
                              .stride = -SPM_SOFT_TILE, .exact = detector->exact});
    detector->kernels->arrange_llrs(detector->llrs, detector->n_bits, count,
                                    detector->flips, llrs);
}

// From `count` <= SPM_SOFT_TILE of them, under the search's channel.
static void soften_by_table(spm_soft_detector* detector, const spm_complex* const* y,
                            size_t first, size_t count, float* llrs, const float* priors)
{
    const spm_kernels* kernels = detector->kernels;
    const float weight = spm_search_weight(&detector->search, detector->noise_var);
    if (detector->grid && !priors) {
        begin_tile(detector, count);
        kernels->soften_grid(&detector->search, detector->grid, y, first, count, weight,
                             detector->exact, detector->llrs);
        kernels->arrange_llrs(detector->llrs, detector->n_bits, count, detector->flips,
                              llrs);
        return;
    }
    if (detector->bias_is_stale)
        kernels->bias(&detector->search);
    detector->bias_is_stale = false;
    kernels->metrics(&detector->search, y, first, count, weight, detector->metrics,
                     SPM_SOFT_TILE);
    soften_tile(detector, count, llrs, priors);
}

void spm_soft_detector_run_with_priors(spm_soft_detector* detector,
                                       const spm_complex* const* y, size_t first,
                                       size_t n, float* llrs, const float* priors)
{
    const size_t step = detector->factored ? SPM_BATCH : SPM_SOFT_TILE;
    for (size_t done = 0; done < n; done += step) {
        const size_t at = done * detector->n_bits;
        (detector->factored ? soften_by_factors : soften_by_table)(
            detector, y, first + done * detector->batch.tau, spm_min(step, n - done),
            llrs + at, priors ? priors + at : NULL);
    }
}

spm_status spm_soft_detector_run_each(spm_soft_detector* detector,
                                      const spm_complex* const* y, const spm_complex* h,
                                      double noise_var, size_t n, float* llrs,
                                      const float* priors, spm_error* error)
{
    const spm_batch* batch = &detector->batch;
    const size_t step = detector->factored ? SPM_BATCH : 1;
    if (!spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    detector->noise_var = noise_var;
    for (size_t done = 0; done < n; done += step) {
        const size_t count = spm_min(step, n - done);
        const size_t at = done * detector->n_bits;
        if (detector->factored
                ? !spm_batch_take_channels(batch, detector->kernels, h, done, count,
                                           error)
                : spm_soft_detector_set_channel(detector, h + done * batch->n_gains,
                                                noise_var, error) != SPM_OK)
            return SPM_INVALID;
        spm_soft_detector_run_with_priors(detector, y, done * batch->tau, count,
                                          llrs + at, priors ? priors + at : NULL);
    }
    return SPM_OK;
}

size_t spm_soft_detector_run_differential(spm_soft_detector* detector,
                                          const spm_complex* const* y, size_t first,
                                          size_t n, double noise_var, float* llrs,
                                          const float* priors)
{
    spm_differencer* differencer = &detector->differencer;
    const float weight =
        (float)(1 / (SPM_DIFFERENTIAL_NOISE * spm_greater(1e-20, noise_var)));
    size_t done = 0;
    for (const size_t end = first + n * differencer->tau; first < end;) {
        first = spm_differencer_fill(differencer, y, first, end, detector->batch.h,
                                     detector->batch.y);
        const size_t count = spm_differencer_take(differencer);
        const size_t at = done * detector->n_bits;
        detector->kernels->metrics_batch(&detector->search, detector->batch.h,
                                         detector->batch.y, weight, detector->metrics,
                                         SPM_SOFT_TILE);
        soften_tile(detector, count, llrs + at, priors ? priors + at : NULL);
        done += count;
    }
    return done;
}

void spm_soft_detector_run(spm_soft_detector* detector, const spm_complex* const* y,
                           size_t first, size_t n, float* llrs)
{
    spm_soft_detector_run_with_priors(detector, y, first, n, llrs, NULL);
}
