// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/combiner.h"

#include "linalg/solvers.h"

void spm_combiner_init(spm_combiner* self, const spm_scheme* scheme, size_t n_runs,
                       size_t n_codewords, spm_pool* pool)
{
    const spm_scheme_info* info = &spm_air_scheme(scheme)->info;
    *self = (spm_combiner){info->n_tx, info->tau, .n_rows = spm_reduced_rows(info->n_tx)};
    self->runs = spm_pool_take(
        pool, self->n_rows * (n_runs * info->n_tx + n_codewords * info->tau),
        sizeof *self->runs);
    self->lengths = spm_pool_take(pool, n_runs, sizeof *self->lengths);
    spm_combiner_clear(self);
}

void spm_combiner_clear(spm_combiner* self)
{
    self->n_runs = 0;
    spm_combiner_rewind(self);
}

void spm_combiner_rewind(spm_combiner* self)
{
    self->next = 0;
    self->place = self->runs;
}

void spm_combiner_add(spm_combiner* self, const spm_observations* run)
{
    const size_t n_tx = self->n_tx;
    const size_t length = run->n * self->tau;
    spm_complex* kept_h = self->place;
    spm_complex* kept_y = kept_h + self->n_rows * n_tx;
    self->place = kept_y + self->n_rows * length;
    if (self->next++ == self->n_runs) {
        memset(kept_h, 0, (size_t)(self->place - kept_h) * sizeof *kept_h);
        self->lengths[self->n_runs++] = run->n;
    }
    const float weight =
        run->noise_var > 1e-30 ? (float)(1 / sqrt(run->noise_var)) : 1e15F;
    for (size_t r = 0; r < run->n_rows; r++) {
        spm_complex row_h[SPM_MAX_TX];
        spm_complex row_y[SPM_MAX_RUN];
        for (size_t t = 0; t < n_tx; t++)
            row_h[t] = weight * run->h[r * n_tx + t];
        for (size_t i = 0; i < length; i++)
            row_y[i] = weight * run->y[r][i];
        spm_qr_add_row(kept_h, kept_y, self->n_rows, n_tx, length, row_h, row_y);
    }
}

// The run of n codewords that is stored at *place, which moves on. `streams` is scratch.
static spm_observations stored_run(const spm_combiner* self, const spm_complex** place,
                                   size_t n, const spm_complex** streams)
{
    const spm_complex* h = *place;
    *place += self->n_rows * self->n_tx;
    for (size_t r = 0; r < self->n_rows; r++, *place += n * self->tau)
        streams[r] = *place;
    return (spm_observations){n, self->n_rows, h, 1, streams};
}

void spm_combiner_merge(spm_combiner* self, const spm_combiner* other)
{
    const spm_complex* place = other->runs;
    const spm_complex* streams[SPM_MAX_RX];
    spm_combiner_rewind(self);
    for (size_t i = 0; i < other->n_runs; i++) {
        const spm_observations run =
            stored_run(other, &place, other->lengths[i], streams);
        spm_combiner_add(self, &run);
    }
}

void spm_combiner_replay(const spm_combiner* self, spm_decoder* decoder)
{
    const spm_complex* place = self->runs;
    const spm_complex* streams[SPM_MAX_RX];
    for (size_t i = 0; i < self->n_runs; i++) {
        const spm_observations run = stored_run(self, &place, self->lengths[i], streams);
        spm_decoder_add(decoder, &run);
    }
}

spm_observations spm_combiner_triangulate(spm_combiner* self, const spm_observations* run,
                                          const spm_complex** streams)
{
    const spm_complex* place = self->runs;
    spm_combiner_clear(self);
    spm_combiner_add(self, run);
    return stored_run(self, &place, run->n, streams);
}
