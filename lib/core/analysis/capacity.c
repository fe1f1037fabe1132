// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel can carry with Gaussian inputs, evenly spread over the antennas.
#include <spatialmod/analysis.h>

#include "channel/channel.h"
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "linalg/solvers.h"

// log2 det(I + scale H H^H). `work` has room for H and for its Gram matrix.
static double log_determinant(const spm_complex* h, size_t n_rx, size_t n_tx,
                              double scale, double complex* work)
{
    double complex* gram = work + n_rx * n_tx;
    for (size_t i = 0; i < n_rx * n_tx; i++)
        work[i] = h[i] * sqrt(scale);
    const size_t n = spm_gram(work, n_rx, n_tx, gram);
    for (size_t i = 0; i < n; i++)
        gram[i * n + i] += 1;
    spm_cholesky(gram, (int)n, 0);
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += 2 * log2(spm_greater(1, creal(gram[i * n + i])));
    return sum;
}

spm_status spm_capacities(const spm_fading* fading, double snr, size_t n, double* bits,
                          spm_error* error)
{
    if (!spm_check_between("snr", snr, 0, 1e30, error))
        return SPM_INVALID;
    const size_t n_rx = spm_fading_n_rx(fading);
    const size_t n_tx = spm_fading_n_tx(fading);
    spm_error failure = {0};
    spm_pool pool = {0};
    double complex* work = spm_pool_take(&pool, 2 * n_rx * n_tx, sizeof *work);
    spm_channel* channel =
        spm_pool_ok(&pool, &failure) ? spm_channel_create(fading, 0, &failure) : NULL;
    const bool ready = channel && spm_channel_shuffle(channel, &failure);
    for (size_t i = 0; ready && i < n; i++)
        bits[i] = log_determinant(spm_channel_fade(channel), n_rx, n_tx,
                                  snr / (double)n_tx, work);
    spm_channel_destroy(channel);
    spm_pool_free(&pool);
    if (error && !ready)
        *error = failure;
    return failure.status;
}
