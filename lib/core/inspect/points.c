// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspect/points.h"

#include "common/numbers.h"

bool spm_points_need_ring(const spm_scheme_info* info)
{
    for (size_t i = 0; i < info->size * info->n_tx * info->tau; i++) {
        if (crealf(info->codewords[i]) < 0 || cimagf(info->codewords[i]) != 0)
            return false;
    }
    return true;
}

void spm_points_add(spm_points* self, const spm_scheme_info* codebook,
                    const spm_observations* run, const int32_t* indices)
{
    const size_t n_tx = codebook->n_tx;
    const size_t tau = codebook->tau;
    for (size_t i = 0; n_tx > 0 && i < run->n * tau && self->n < SPM_MAX_POINTS; i++) {
        const spm_complex* x =
            codebook->codewords + (size_t)indices[i / tau] * n_tx * tau + i % tau;
        spm_complex errors[SPM_MAX_RX];
        size_t active[SPM_MAX_TX];
        size_t n_active = 0;
        for (size_t r = 0; r < run->n_rows; r++)
            errors[r] = run->y[r][i];
        for (size_t t = 0; t < n_tx; t++) {
            for (size_t r = 0; x[t * tau] != 0 && r < run->n_rows; r++)
                errors[r] -= run->h[r * n_tx + t] * x[t * tau];
            active[n_active] = t;
            n_active += x[t * tau] != 0;
        }
        const size_t t = n_active ? active[i % n_active] : i % n_tx;
        spm_complex matched = 0;
        float gain = 1e-30F;
        for (size_t r = 0; r < run->n_rows; r++) {
            matched += conjf(run->h[r * n_tx + t]) * errors[r];
            gain += (float)spm_norm(run->h[r * n_tx + t]);
        }
        const spm_complex point = x[t * tau] + matched / gain;
        self->points[self->n++] =
            self->on_ring ? point * spm_phasor(2 * M_PI * (double)t / (double)n_tx)
                          : point;
    }
}
