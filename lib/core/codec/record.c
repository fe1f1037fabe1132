// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/record.h"

#include "common/error.h"
#include "common/numbers.h"

enum { MAX_BATCH_BYTES = 1 << 30 };

static size_t gains_per_tile(const spm_record* self)
{
    return self->batch.n_gains * (self->in_batches ? SPM_BATCH : 1);
}

bool spm_record_init(spm_record* self, const spm_scheme* scheme, size_t n_rows,
                     size_t n_codewords, bool in_batches, spm_detector_choice choice,
                     spm_pool* pool, spm_error* error)
{
    const size_t tau = scheme->info.tau;
    const size_t n_batches = spm_ceil_div(n_codewords, SPM_BATCH);
    *self = (spm_record){.kernels = spm_kernels_choose(error),
                         .batch = spm_batch_create(n_rows, scheme->info.n_tx, tau, pool),
                         .in_batches = in_batches,
                         .capacity = n_batches * SPM_BATCH,
                         .max_tiles = in_batches ? n_batches
                                                 : n_codewords * tau / SPM_MIN_RUN + 2};
    if (!self->kernels)
        return false;
    if (spm_choice_is_factored(&choice, scheme))
        self->factored =
            spm_factored_create(self->kernels, scheme->factors, choice, n_rows, pool);
    else if (spm_search_init(&self->search, scheme, n_rows, 0, pool, error))
        memset(self->search.prior_cost, 0, scheme->info.size * sizeof(float));
    else
        return false;
    const double bytes =
        (double)n_batches * (double)gains_per_tile(self) * sizeof *self->h;
    if (in_batches && bytes > MAX_BATCH_BYTES) {
        spm_invalid(
            error,
            "a frame of %.100s may have %zu channel matrices, which take %.0f MiB, and "
            "the limit is %d: lower frame_bits, or use coherence frame",
            scheme->info.text, n_codewords, bytes / (1 << 20), MAX_BATCH_BYTES >> 20);
        return false;
    }
    self->tiles = spm_pool_take(pool, self->max_tiles, sizeof *self->tiles);
    self->h =
        spm_pool_take(pool, self->max_tiles * gains_per_tile(self), sizeof *self->h);
    self->y = spm_pool_take(pool, n_rows * self->capacity * tau, sizeof *self->y);
    return spm_pool_ok(pool, error);
}

void spm_record_clear(spm_record* self)
{
    self->n = self->n_tiles = 0;
    self->searched = NULL;
}

// A combiner fills the rows beyond the rank of H with zeros, which hold no noise.
static size_t count_live_rows(const spm_observations* run, size_t n_tx)
{
    size_t live = 0;
    for (size_t r = 0; r < run->n_rows; r++) {
        size_t t = n_tx;
        while (t > 0 && run->h[r * n_tx + t - 1] == 0)
            t--;
        live += t > 0;
    }
    return spm_max(live, 1);
}

static bool open_tile(spm_record* self, size_t n, const void* h, double noise_var,
                      size_t n_rows)
{
    if (self->n_tiles == self->max_tiles || self->n + n > self->capacity)
        return false;
    const size_t n_gains = gains_per_tile(self);
    memcpy(self->h + self->n_tiles * n_gains, h, n_gains * sizeof *self->h);
    self->tiles[self->n_tiles++] =
        (spm_tile){self->n, n, noise_var, n_rows * self->batch.tau};
    self->n += n;
    return true;
}

void spm_record_add(spm_record* self, const spm_observations* run)
{
    const size_t tau = self->batch.tau;
    const size_t live = count_live_rows(run, self->batch.n_gains / self->batch.n_rx);
    for (size_t done = 0; done < run->n; done += SPM_SOFT_TILE) {
        const size_t n = spm_min(SPM_SOFT_TILE, run->n - done);
        if (!open_tile(self, n, run->h, run->noise_var, live))
            return;
        for (size_t r = 0; r < run->n_rows; r++)
            memcpy(self->y + (r * self->capacity + self->n - n) * tau,
                   run->y[r] + done * tau, n * tau * sizeof *self->y);
    }
}

void spm_record_add_batch(spm_record* self, const float* h, const float* y,
                          double noise_var)
{
    const size_t n_samples = self->batch.n_rx * self->batch.tau;
    if (open_tile(self, SPM_BATCH, h, noise_var, self->batch.n_rx))
        memcpy(self->y + (self->n - SPM_BATCH) * n_samples, y,
               SPM_BATCH * n_samples * sizeof *self->y);
}

const spm_tile* spm_record_find(const spm_record* self, size_t codeword)
{
    size_t found = 0;
    for (size_t bit = spm_bit_width(self->n_tiles); bit-- > 0;) {
        const size_t later = found | (size_t)1 << bit;
        found =
            later < self->n_tiles && self->tiles[later].first <= codeword ? later : found;
    }
    return self->tiles + found;
}

static void list_streams(const spm_record* self, const spm_complex** y)
{
    for (size_t r = 0; r < self->batch.n_rx; r++)
        y[r] = self->y + r * self->capacity * self->batch.tau;
}

void spm_record_soften(spm_record* self, const spm_tile* tile,
                       const spm_demapping* demapping)
{
    const spm_batch* batch = &self->batch;
    const spm_complex* h = self->h + (size_t)(tile - self->tiles) * gains_per_tile(self);
    const spm_complex* y[SPM_MAX_RX];
    list_streams(self, y);
    spm_factored_batch job = {batch->h, batch->y, tile->noise_var,
                              .stride = SPM_SOFT_TILE, .exact = true};
    if (self->in_batches) {
        job.h = (const float*)h;
        job.y = (const float*)(self->y + tile->first * batch->n_rx * batch->tau);
    } else {
        spm_batch_set_channel(batch, h);
    }
    for (size_t done = 0; done < demapping->n; done += SPM_BATCH) {
        job.n = spm_min(SPM_BATCH, demapping->n - done);
        job.llrs = demapping->llrs + done;
        job.priors = demapping->priors ? demapping->priors + done : NULL;
        if (!self->in_batches)
            spm_batch_read(batch, y, (tile->first + done) * batch->tau, job.n);
        spm_factored_run(self->factored, &job);
    }
}

static float weight_of(const spm_tile* tile)
{
    return tile->noise_var > 1e-20 ? (float)(1 / tile->noise_var) : 1e20F;
}

// A channel that is refused leaves the last one in place, and the frame comes out wrong.
void spm_record_measure(spm_record* self, const spm_tile* tile, float* metrics)
{
    spm_search* search = &self->search;
    const size_t n_gains = gains_per_tile(self);
    const spm_complex* h = self->h + (size_t)(tile - self->tiles) * n_gains;
    if (self->in_batches) {
        const spm_complex* y = self->y + tile->first * search->n_rx * search->tau;
        self->kernels->metrics_batch(search, (const float*)h, (const float*)y,
                                     weight_of(tile), metrics, SPM_SOFT_TILE);
        return;
    }
    if (!self->searched ||
        memcmp((const void*)self->searched, h, n_gains * sizeof *h) != 0) {
        spm_search_set_channel(search, self->kernels, h, 0, NULL);
        self->kernels->bias(search);
        self->searched = h;
    }
    const spm_complex* y[SPM_MAX_RX];
    list_streams(self, y);
    self->kernels->metrics(search, y, tile->first * search->tau, tile->n,
                           spm_search_weight(search, tile->noise_var), metrics,
                           SPM_SOFT_TILE);
}

void spm_record_add_shared(const spm_record* self, const spm_tile* tile, float* values)
{
    if (self->in_batches)
        return;
    const size_t tau = self->search.tau;
    const size_t n_parts = 2 * tile->n * tau;
    float squares[2 * SPM_SOFT_TILE * SPM_MAX_TAU];
    memset(squares, 0, n_parts * sizeof *squares);
    for (size_t r = 0; r < self->search.n_rx; r++) {
        const float* parts =
            (const float*)(self->y + (r * self->capacity + tile->first) * tau);
        for (size_t i = 0; i < n_parts; i++)
            squares[i] += parts[i] * parts[i];
    }
    const float weight = weight_of(tile);
    for (size_t use = 0; use < tau; use++) {
        for (size_t i = 0; i < tile->n; i++)
            values[i] += weight * (squares[2 * (i * tau + use)] +
                                   squares[2 * (i * tau + use) + 1]);
    }
}
