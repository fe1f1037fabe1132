// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/sequential.h"

#include "common/numbers.h"

spm_sequential* spm_sequential_create(const spm_scheme* scheme, size_t n_rx,
                                      spm_pool* pool)
{
    const spm_scheme_info* info = &scheme->info;
    spm_sequential* self = spm_pool_take(pool, 1, sizeof *self);
    if (!self)
        return NULL;
    self->scheme = scheme;
    self->n_rx = n_rx;
    self->codewords = spm_pool_take(pool, info->size, sizeof *self->codewords);
    self->h = spm_pool_take(pool, n_rx * info->n_tx, sizeof *self->h);
    self->y = spm_pool_take(pool, n_rx * info->tau, sizeof *self->y);
    for (size_t t = 0, n = 0; !pool->failed && t < info->n_tx; t++) {
        for (size_t k = 0; k < info->size; k++) {
            if (scheme->antennas[k] == t)
                self->codewords[n++] = (int32_t)k;
        }
        self->first[t + 1] = n;
    }
    return pool->failed ? NULL : self;
}

// Sets matched = h^H Y for one antenna, and returns |h|^2.
static double match(const spm_sequential* self, size_t t, double complex* matched)
{
    const size_t tau = self->scheme->info.tau;
    double gain = 0;
    for (size_t slot = 0; slot < tau; slot++)
        matched[slot] = 0;
    for (size_t r = 0; r < self->n_rx; r++) {
        const double complex entry = self->h[r * self->scheme->info.n_tx + t];
        gain += spm_norm(entry);
        for (size_t slot = 0; slot < tau; slot++)
            matched[slot] += conj(entry) * self->y[r * tau + slot];
    }
    return gain;
}

int32_t spm_sequential_detect(const spm_sequential* self)
{
    const spm_scheme_info* info = &self->scheme->info;
    double complex matched[SPM_MAX_TAU];
    size_t antenna = self->scheme->antennas[0];
    double most = 0;
    for (size_t t = 0; t < info->n_tx; t++) {
        const double gain =
            self->first[t + 1] > self->first[t] ? match(self, t, matched) : 0;
        double along = 0;
        for (size_t slot = 0; gain > 0 && slot < info->tau; slot++)
            along += spm_norm(matched[slot]) / gain;
        antenna = along > most ? t : antenna;
        most = along > most ? along : most;
    }
    const double gain = match(self, antenna, matched);
    int32_t best = self->codewords[self->first[antenna]];
    double least = INFINITY;
    for (size_t i = self->first[antenna]; i < self->first[antenna + 1]; i++) {
        const size_t k = (size_t)self->codewords[i];
        const spm_complex* x = info->codewords + (k * info->n_tx + antenna) * info->tau;
        double metric = gain * self->scheme->energies[k];
        for (size_t slot = 0; slot < info->tau; slot++)
            metric -= 2 * (crealf(x[slot]) * creal(matched[slot]) +
                           cimagf(x[slot]) * cimag(matched[slot]));
        best = metric < least ? (int32_t)k : best;
        least = metric < least ? metric : least;
    }
    return best;
}
