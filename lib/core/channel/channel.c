// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel.h"

#include "channel/doppler.h"
#include "channel/fading.h"
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "random/shuffle.h"

#include <math.h>
#include <string.h>

// Samples that are mixed at a time, so that x stays in the cache for all receive
// antennas.
enum { PIECE = 256 };

struct spm_channel {
    spm_pool pool;
    const spm_fading* fading;
    const spm_kernels* kernels;
    size_t n_rx;
    size_t n_tx;
    uint64_t seed;
    uint64_t turn;            // the number of the next draw
    spm_matrix_source source; // or NULL
    void* source_context;
    spm_complex* sourced; // [SPM_BATCH] matrices
    float sigma;
    spm_complex* h;
    spm_doppler doppler; // all zero while H holds still
    spm_rng fades;
    spm_rng* noise; // [n_rx]
};

spm_channel* spm_channel_create(const spm_fading* fading, uint64_t seed, spm_error* error)
{
    if (!spm_fading_is_flat(fading)) {
        spm_invalid(error, "multipath has echoes, and this needs a flat channel such as "
                           "rayleigh: multipath is for the burst modem, through "
                           "radio_channel, apply_radio_channel, spatialmod loopback or "
                           "in C spm_radio_channel_create");
        return NULL;
    }
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_channel* channel = kernels ? spm_object_create(sizeof *channel, error) : NULL;
    if (!channel)
        return NULL;
    channel->fading = fading;
    channel->kernels = kernels;
    channel->n_rx = spm_fading_n_rx(fading);
    channel->n_tx = spm_fading_n_tx(fading);
    channel->seed = seed;
    channel->h =
        spm_pool_take(&channel->pool, channel->n_rx * channel->n_tx, sizeof *channel->h);
    channel->noise = spm_pool_take(&channel->pool, channel->n_rx, sizeof *channel->noise);
    if (!spm_pool_ok(&channel->pool, error))
        return spm_object_destroy(channel);
    spm_channel_restart(channel, 0);
    return channel;
}

void spm_channel_destroy(spm_channel* channel)
{
    spm_object_destroy(channel);
}

void spm_channel_restart(spm_channel* channel, uint64_t run)
{
    const uint64_t stream = run * SPM_STREAMS_PER_RUN;
    spm_rng_open(&channel->fades, channel->kernels, channel->seed, stream);
    for (size_t r = 0; r < channel->n_rx; r++)
        spm_rng_open(&channel->noise[r], channel->kernels, channel->seed, stream + 1 + r);
}

bool spm_channel_set_source(spm_channel* channel, spm_matrix_source source, void* context,
                            spm_error* error)
{
    channel->source = source;
    channel->source_context = context;
    channel->sourced =
        spm_pool_take(&channel->pool, SPM_BATCH * channel->n_rx * channel->n_tx,
                      sizeof *channel->sourced);
    return spm_pool_ok(&channel->pool, error);
}

size_t spm_channel_shuffled(const spm_channel* channel, uint64_t draw)
{
    const spm_complex* matrices = NULL;
    return spm_shuffle(draw, spm_fading_given(channel->fading, &matrices), channel->seed);
}

static const spm_complex* take_shuffled(void* context, uint64_t draw)
{
    const spm_channel* channel = context;
    const spm_complex* matrices = NULL;
    spm_fading_given(channel->fading, &matrices);
    return matrices + spm_channel_shuffled(channel, draw) * channel->n_rx * channel->n_tx;
}

bool spm_channel_shuffle(spm_channel* channel, spm_error* error)
{
    return !spm_fading_is_given(channel->fading) ||
           spm_channel_set_source(channel, take_shuffled, channel, error);
}

void spm_channel_seek(spm_channel* channel, uint64_t draw)
{
    channel->turn = draw;
}

static void take_sourced(spm_channel* channel, size_t count, spm_complex* h)
{
    const size_t n_gains = channel->n_rx * channel->n_tx;
    for (size_t j = 0; j < count; j++)
        memcpy(h + j * n_gains, channel->source(channel->source_context, channel->turn++),
               n_gains * sizeof *h);
}

spm_status spm_channel_set_noise_var(spm_channel* channel, double noise_var,
                                     spm_error* error)
{
    if (!spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    channel->sigma = (float)sqrt(noise_var);
    return SPM_OK;
}

bool spm_channel_set_doppler(spm_channel* channel, double doppler, spm_error* error)
{
    if (doppler == 0)
        return true;
    if (channel->source || !spm_fading_is_gaussian(channel->fading)) {
        spm_invalid(error,
                    "doppler=%g moves Gaussian gains, which nakagami and given matrices "
                    "do not have: use rayleigh, rician or diagonal",
                    doppler);
        return false;
    }
    spm_doppler_init_exact(&channel->doppler, channel->n_rx * channel->n_tx, doppler,
                           &channel->pool);
    return spm_pool_ok(&channel->pool, error);
}

static void move(spm_channel* channel)
{
    spm_doppler_step(&channel->doppler, channel->h);
    spm_fading_correlate(channel->fading, 1, (float*)channel->h);
    spm_fading_add_line_of_sight(channel->fading, 1, (float*)channel->h);
}

const spm_complex* spm_channel_fade(spm_channel* channel)
{
    if (channel->doppler.hold) {
        spm_doppler_draw(&channel->doppler, &channel->fades);
        move(channel);
    } else if (channel->source) {
        take_sourced(channel, 1, channel->h);
    } else {
        spm_fading_draw(channel->fading, &channel->fades, &channel->turn, 1,
                        (float*)channel->h);
    }
    return channel->h;
}

void spm_channel_apply(spm_channel* channel, const spm_complex* const* x,
                       spm_complex* const* y, size_t first, size_t n)
{
    const size_t piece = channel->doppler.hold ? 1 : PIECE;
    for (size_t at = first; at < first + n; at += piece) {
        const size_t count = spm_min(piece, first + n - at);
        for (size_t r = 0; r < channel->n_rx; r++) {
            if (channel->sigma > 0)
                spm_rng_normals(&channel->noise[r], (float*)(y[r] + at), 2 * count);
            else
                memset(y[r] + at, 0, count * sizeof **y);
            channel->kernels->mix(channel->h + r * channel->n_tx, channel->n_tx, x, at,
                                  count, channel->sigma, y[r] + at);
        }
        if (channel->doppler.hold)
            move(channel);
    }
}

void spm_channel_apply_batch(spm_channel* channel, size_t tau, const float* x, float* h,
                             float* y)
{
    spm_rng_quicken(&channel->fades);
    spm_rng_quicken(channel->noise);
    if (channel->source) {
        take_sourced(channel, SPM_BATCH, channel->sourced);
        channel->kernels->fill_batch(channel->sourced, channel->n_rx * channel->n_tx,
                                     SPM_BATCH, h);
    } else {
        spm_fading_draw(channel->fading, &channel->fades, &channel->turn, SPM_BATCH, h);
    }
    spm_rng_normals(channel->noise, y, 2 * tau * channel->n_rx * SPM_BATCH);
    channel->kernels->mix_batch(h, channel->n_rx, channel->n_tx, tau, x, channel->sigma,
                                y);
}
