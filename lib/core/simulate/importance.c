// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/importance.h"

#include "channel/channel.h"
#include "common/error.h"
#include "common/numbers.h"
#include "pairs/sampler.h"

// Over all given matrices. They take some ten seconds.
enum { MAX_PAIRS = 1 << 28, MAX_BOUNDS = 1 << 25 };

struct spm_importance {
    spm_pool pool;
    const spm_simulation* simulation;
    const spm_kernels* kernels;
    spm_sampler sampler;
    size_t n_matrices; // 1 for a model
    // [size][n_matrices]: rising sums of a codeword's bounds, over their number. A
    // codeword's are found when it is first sent.
    double* bounds;
    bool* is_bounded;   // [size]
    double* cumulative; // over a frame's symbols
};

static bool check(const spm_simulation* simulation, spm_error* error)
{
    spm_detector_info detector = {0};
    if (spm_detector_describe(simulation->scheme, spm_fading_n_rx(simulation->fading),
                              simulation->detector, false, 0, &detector, error) != SPM_OK)
        return false;
    const char* reason =
        simulation->detect || strcmp(detector.name, "ml") != 0
            ? "the errors of ML detection, and would miss another detector's"
        : simulation->draw
            ? "the deep fades of a model that it knows, and not of a function"
        : simulation->doppler > 0       ? "the errors of a channel without Doppler"
        : simulation->arq != SPM_NO_ARQ ? "the errors of one sending, without ARQ"
                                        : NULL;
    if (reason)
        spm_invalid(error, "importance sampling aims at %s: use plain sampling", reason);
    return !reason;
}

static bool check_size(const spm_importance* self, spm_error* error)
{
    const double size = (double)self->simulation->scheme->info.size;
    const double n = (double)self->n_matrices;
    const bool fits = n == 1 || (n * size * size <= MAX_PAIRS && n * size <= MAX_BOUNDS);
    if (!fits)
        spm_invalid(
            error,
            "%.0f matrices and %.0f codewords are too many for importance sampling, "
            "which takes 2^28 pairs and 2^25 codewords in all: give fewer of either",
            n, size);
    return fits;
}

spm_importance* spm_importance_create(const spm_simulation* simulation, size_t longest,
                                      spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_importance* self = kernels && check(simulation, error)
                               ? spm_object_create(sizeof *self, error)
                               : NULL;
    if (!self)
        return NULL;
    self->simulation = simulation;
    self->kernels = kernels;
    spm_pool* pool = &self->pool;
    if (!spm_sampler_init(&self->sampler, simulation->scheme, simulation->fading,
                          simulation->noise_var, simulation->csi_error, pool, error))
        return spm_object_destroy(self);
    self->n_matrices = spm_max(1, self->sampler.model.n_given);
    if (!check_size(self, error))
        return spm_object_destroy(self);
    const size_t size = simulation->scheme->info.size;
    self->bounds = spm_pool_take(pool, size * self->n_matrices, sizeof *self->bounds);
    self->is_bounded = spm_pool_take(pool, size, sizeof *self->is_bounded);
    self->cumulative = spm_pool_take(pool, longest, sizeof *self->cumulative);
    return spm_pool_ok(pool, error) ? self : spm_object_destroy(self);
}

void spm_importance_destroy(spm_importance* self)
{
    spm_object_destroy(self);
}

void spm_importance_begin(spm_importance* self, uint64_t run)
{
    spm_rng_open(&self->sampler.rng, self->kernels, self->simulation->seed,
                 (run + 1) * SPM_STREAMS_PER_RUN);
}

// Over all matrices.
static double bound_of(spm_importance* self, size_t k)
{
    double* sums = self->bounds + k * self->n_matrices;
    for (size_t m = 0; !self->is_bounded[k] && m < self->n_matrices; m++)
        sums[m] = (m ? sums[m - 1] : 0) +
                  spm_sampler_aim(&self->sampler, k, m) / (double)self->n_matrices;
    self->is_bounded[k] = true;
    return sums[self->n_matrices - 1];
}

static int32_t draw(spm_importance* self, size_t k, double* weight)
{
    spm_sampler* sampler = &self->sampler;
    spm_sampler_aim(sampler, k,
                    spm_sampler_choose(sampler, self->bounds + k * self->n_matrices,
                                       self->n_matrices));
    return (int32_t)spm_sampler_draw(sampler, weight);
}

// A symbol in a channel of its own. Rejection leaves the true distribution, and seldom
// needs a draw.
static int32_t send_apart(spm_importance* self, int32_t sent)
{
    if (spm_sampler_uniform(&self->sampler) >= bound_of(self, (size_t)sent))
        return sent;
    double weight = 0;
    const int32_t decided = draw(self, (size_t)sent, &weight);
    return spm_sampler_uniform(&self->sampler) < weight ? decided : sent;
}

spm_frame_weight spm_importance_send(spm_importance* self, const int32_t* sent, size_t n,
                                     int32_t* decided)
{
    spm_frame_weight frame = {0};
    memcpy(decided, sent, n * sizeof *sent);
    for (size_t i = 0; i < n; i++)
        self->cumulative[i] = frame.bound += bound_of(self, (size_t)sent[i]);
    if (frame.bound < 1e-150) // whose square would be lost
        return frame;
    const size_t chosen = spm_sampler_choose(&self->sampler, self->cumulative, n);
    decided[chosen] = draw(self, (size_t)sent[chosen], &frame.weight);
    if (decided[chosen] == sent[chosen])
        return (spm_frame_weight){0, frame.bound};
    size_t n_wrong = 0;
    for (size_t i = 0; i < n; i++) {
        if (i != chosen)
            decided[i] =
                self->simulation->coherence == SPM_PER_FRAME
                    ? (int32_t)spm_sampler_follow(&self->sampler, (size_t)sent[i])
                    : send_apart(self, sent[i]);
        n_wrong += decided[i] != sent[i];
    }
    frame.weight *= frame.bound / (double)n_wrong;
    return frame;
}
