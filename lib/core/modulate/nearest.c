// SPDX-License-Identifier: GPL-3.0-or-later
// From samples as the modulator writes them back to indices.
#include <spatialmod/modulate.h>

#include "common/error.h"
#include "common/numbers.h"
#include "detect/batch.h"
#include "factored/detector.h"

static int32_t search_table(const spm_scheme* scheme, const spm_complex* const* x,
                            size_t first)
{
    const size_t tau = scheme->info.tau;
    double least = INFINITY;
    size_t best = 0;
    for (size_t k = 0; k < scheme->info.size; k++) {
        double metric = scheme->energies[k];
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const size_t t = scheme->antennas[a];
            metric -=
                2 * creal(spm_inner(scheme->codewords + (k * scheme->info.n_tx + t) * tau,
                                    x[t] + first, tau, 1));
        }
        best = metric < least ? k : best;
        least = spm_lesser(least, metric);
    }
    return (int32_t)best;
}

spm_status spm_nearest_codewords(const spm_scheme* scheme, const spm_complex* const* x,
                                 size_t n, int32_t* indices, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    if (!scheme->factors) {
        for (size_t i = 0; i < n; i++)
            indices[i] = search_table(scheme, x, i * info->tau);
        return SPM_OK;
    }
    const spm_kernels* kernels = spm_kernels_choose(error);
    if (!kernels)
        return SPM_INVALID;
    spm_pool pool = {0};
    const spm_batch batch = spm_batch_create(info->n_tx, 0, info->tau, &pool);
    spm_factored* detector = spm_factored_create(
        kernels, scheme->factors, (spm_detector_choice){.algorithm = SPM_ML}, info->n_tx,
        &pool);
    const bool ok = spm_pool_ok(&pool, error);
    for (size_t done = 0; ok && done < n; done += SPM_BATCH) {
        const size_t count = spm_min(SPM_BATCH, n - done);
        int32_t found[SPM_BATCH];
        spm_batch_read(&batch, x, done * info->tau, count);
        spm_factored_run(
            detector, &(spm_factored_batch){NULL, batch.y, 0, count, .indices = found});
        memcpy(indices + done, found, count * sizeof *found);
    }
    spm_pool_free(&pool);
    return ok ? SPM_OK : SPM_NO_MEMORY;
}
