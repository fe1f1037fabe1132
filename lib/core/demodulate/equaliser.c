// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulate/equaliser.h"

// The log of the change in the noise that makes a design stale: 1.5 dB.
// Halved, doubled: 0, 0 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double NOISE_CHANGE = M_LN2 / 2;

void spm_equaliser_init(spm_equaliser* self, const spm_kernels* kernels, int max_rows,
                        int n_tx, spm_pool* pool)
{
    spm_taps_init(&self->taps, kernels, max_rows, n_tx, pool);
    self->feedback = spm_rows_take(pool, n_tx, SPM_MAX_SPAN * n_tx);
    self->forward = spm_rows_take(pool, n_tx, SPM_MAX_FORWARD * max_rows);
    self->lower_feedback =
        spm_rows_take(pool, max_rows, (SPM_MAX_SPAN + SPM_MAX_FORWARD) * n_tx);
    self->lower_forward = spm_rows_take(pool, max_rows, SPM_MAX_FORWARD * max_rows);
    self->offsets =
        spm_pool_take(pool, SPM_MAX_FORWARD * (size_t)max_rows, sizeof *self->offsets);
    self->sum = spm_take_complex(pool, SPM_MAX_SPAN * spm_imax(n_tx, max_rows));
}

// A Householder reflection, which moves a column of the lower rows into a top row's
// pivot.
typedef struct {
    spm_complex of_top;
    spm_complex of_lower[2 * SPM_MAX_RX];
    spm_complex to_lower[2 * SPM_MAX_RX];
} reflection;

static void find_reflection(float pivot, spm_rows column, int n_rows, reflection* found)
{
    double energy = (double)pivot * pivot;
    for (int r = 0; r < n_rows; r++)
        energy += spm_norm(*spm_at(column, r, 0));
    const float norm = (float)sqrt(energy);
    found->of_top = 1 + pivot / norm;
    for (int r = 0; r < n_rows; r++) {
        found->of_lower[r] = conjf(*spm_at(column, r, 0)) * (1 / norm);
        found->to_lower[r] = *spm_at(column, r, 0) * (-1 / (norm + pivot));
    }
}

static void reflect(spm_equaliser* self, const reflection* by, spm_complex* top,
                    spm_rows lower, int n)
{
    const spm_kernels* kernels = self->taps.kernels;
    spm_scale(kernels, by->of_top, top, n, self->sum);
    kernels->weighted_sum(lower.origin, lower.stride, by->of_lower, self->taps.n_rows, n,
                          true, self->sum);
    spm_scale(kernels, -1, top, n, top);
    spm_add_scaled(kernels, 1, self->sum, n, top);
    for (int r = 0; r < self->taps.n_rows; r++)
        spm_add_scaled(kernels, by->to_lower[r], self->sum, n, spm_at(lower, r, 0));
}

static void start_generator(spm_equaliser* self, const spm_complex* prior_root)
{
    const spm_taps* taps = &self->taps;
    const int n_tx = taps->n_tx;
    const int n_rows = taps->n_rows;
    const float weight = (float)(1 / sqrt(self->noise_var));
    spm_rows_clear(self->feedback, n_tx, (spm_range){0, taps->span * n_tx});
    spm_rows_clear(self->forward, n_tx, (spm_range){0, self->n_forward * n_rows});
    spm_rows_clear(self->lower_feedback, n_rows,
                   (spm_range){0, (taps->span + self->n_forward) * n_tx});
    spm_rows_clear(self->lower_forward, n_rows, (spm_range){0, self->n_forward * n_rows});
    for (int j = 0; j < n_tx; j++)
        spm_copy_complex(spm_at(self->feedback, j, 0), prior_root + j * n_tx, n_tx);
    for (int r = 0; r < n_rows; r++) {
        spm_scale(taps->kernels, weight, spm_tap(taps, r, 0), taps->span * n_tx,
                  spm_at(self->lower_feedback, r, 0));
        *spm_at(self->lower_forward, r, (self->n_forward - 1) * n_rows + r) = weight;
    }
}

void spm_equaliser_design(spm_equaliser* self, const spm_taps* taps, double noise_var,
                          const spm_complex* prior_root, int n_forward)
{
    const int n_tx = taps->n_tx;
    const int n_rows = taps->n_rows;
    spm_complex* entries = self->taps.entries;
    self->taps = *taps;
    self->taps.entries = entries;
    spm_copy_complex(entries, taps->entries, n_rows * taps->span * n_tx);
    self->noise_var = noise_var;
    self->n_forward = n_forward;
    start_generator(self, prior_root);
    // From step to step, the lower rows shift by one symbol against the top ones.
    for (int step = 0; step < n_forward; step++) {
        const spm_rows lower = spm_rows_from(self->lower_feedback, 0, step * n_tx);
        const spm_rows weights =
            spm_rows_from(self->lower_forward, 0, (n_forward - 1 - step) * n_rows);
        for (int j = 0; j < n_tx; j++) {
            reflection by;
            find_reflection(crealf(*spm_at(self->feedback, j, j)),
                            spm_rows_from(lower, 0, j), n_rows, &by);
            reflect(self, &by, spm_at(self->feedback, j, 0), lower, taps->span * n_tx);
            reflect(self, &by, spm_at(self->forward, j, 0), weights, (step + 1) * n_rows);
        }
    }
}

bool spm_equaliser_is_stale(const spm_equaliser* self, const spm_taps* taps,
                            double noise_var, double power, double tolerated)
{
    const int n = taps->span * taps->n_tx;
    double moved = 0;
    for (int r = 0; r < taps->n_rows; r++) {
        spm_scale(taps->kernels, -1, spm_tap(&self->taps, r, 0), n, self->sum);
        spm_add_scaled(taps->kernels, 1, spm_tap(taps, r, 0), n, self->sum);
        moved += crealf(spm_dot(taps->kernels, self->sum, self->sum, n));
    }
    return moved * power > tolerated * noise_var * taps->n_rows ||
           fabs(log(noise_var / self->noise_var)) > NOISE_CHANGE;
}

void spm_equaliser_filter(const spm_equaliser* self, spm_rows y, int n, spm_rows z)
{
    const spm_taps* taps = &self->taps;
    for (int k = 0; k < self->n_forward; k++) {
        for (int r = 0; r < taps->n_rows; r++)
            self->offsets[k * taps->n_rows + r] = r * (int)y.stride + k;
    }
    for (int j = 0; j < taps->n_tx; j++)
        taps->kernels->sparse_sum(spm_at(y, 0, taps->first), self->offsets,
                                  spm_at(self->forward, j, 0),
                                  self->n_forward * taps->n_rows, n, spm_at(z, j, 0));
}
