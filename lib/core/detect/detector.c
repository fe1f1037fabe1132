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
    detector->h_sheet =
        spm_pool_take(pool, n_rx * info->n_tx * SPM_SHEET, sizeof(spm_complex));
    detector->y_sheet =
        spm_pool_take(pool, n_rx * info->tau * SPM_SHEET, sizeof(spm_complex));
    return spm_pool_ok(pool, error) ? detector : spm_object_destroy(detector);
}

void spm_detector_destroy(spm_detector* detector)
{
    spm_object_destroy(detector);
}

spm_status spm_detector_set_channel(spm_detector* detector, const spm_complex* h,
                                    double noise_var, spm_error* error)
{
    return spm_search_try_channel(&detector->search, h, noise_var, error) ? SPM_OK
                                                                          : SPM_INVALID;
}

void spm_detector_run(spm_detector* detector, const spm_complex* const* y, size_t first,
                      size_t n, int32_t* indices)
{
    detector->kernels->search(&detector->search, y, first, n, indices);
}

static void put(float* sheet, size_t entry, size_t symbol, spm_complex value)
{
    sheet[2 * entry * SPM_SHEET + symbol] = crealf(value);
    sheet[(2 * entry + 1) * SPM_SHEET + symbol] = cimagf(value);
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
    for (size_t first = 0; first < n; first += SPM_SHEET) {
        const size_t count = spm_min(SPM_SHEET, n - first);
        for (size_t j = 0; j < count; j++) {
            for (size_t e = 0; e < n_gains; e++)
                put(detector->h_sheet, e, j, h[(first + j) * n_gains + e]);
            for (size_t e = 0; e < tau * n_rx; e++)
                put(detector->y_sheet, e, j, y[e % n_rx][(first + j) * tau + e / n_rx]);
        }
        int32_t found[SPM_SHEET];
        spm_detector_run_sheet(detector, noise_var, found);
        memcpy(indices + first, found, count * sizeof *found);
    }
    return SPM_OK;
}
