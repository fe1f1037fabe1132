// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/ideal_channel.h"

#include <spatialmod/adapt.h>
#include <spatialmod/modulate.h>

#include "channel/channel.h"
#include "channel/fading.h"
#include "common/numbers.h"
#include "mapping/bits.h"
#include "simulate/differential.h"

// The second copy's runs of the channel, and its draws, lie this far from the first's.
static const uint64_t SECOND_RUNS = (uint64_t)1 << 50;
static const uint64_t SECOND_DRAWS = (uint64_t)1 << 62;

static bool has_own_channels(const spm_ideal_channel* self)
{
    return self->simulation->coherence == SPM_PER_SYMBOL;
}

static size_t draws_in_run(const spm_ideal_channel* self)
{
    return has_own_channels(self) ? self->plan.n_symbols : self->plan.n_frames;
}

// SIMD batches stack the copies' rows, since no two codewords share an H to reduce them
// by. So does a differential receiver, which has none.
static bool make_decoders(spm_ideal_channel* self, spm_error* error)
{
    const bool stacked = has_own_channels(self) || self->scheme->info.differential;
    const size_t rows[] = {self->n_rx, stacked ? 2 * self->n_rx : self->combiner.n_rows};
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        const spm_decoder_config config = {rows[copy],
                                           self->simulation->frame_bits,
                                           self->plan.n_runs * self->plan.n_frames,
                                           .in_batches = has_own_channels(self),
                                           .choice = self->choice,
                                           .detect = self->simulation->detect,
                                           .context = self->simulation->context};
        spm_decoder_destroy(self->decoders[copy]);
        self->decoders[copy] = spm_decoder_create(self->scheme, &config, error);
        if (!self->decoders[copy])
            return false;
    }
    return true;
}

static bool make_channel(spm_ideal_channel* self, size_t copy, spm_error* error)
{
    const spm_simulation* simulation = self->simulation;
    spm_channel* channel = self->channels[copy] =
        spm_channel_create(simulation->fading, simulation->seed, error);
    if (simulation->draw)
        spm_drawn_init(&self->drawn[copy], simulation, draws_in_run(self), &self->pool);
    return channel &&
           (simulation->draw ? spm_channel_set_source(channel, spm_drawn_matrix,
                                                      &self->drawn[copy], error)
                             : spm_channel_shuffle(channel, error)) &&
           spm_channel_set_noise_var(channel, simulation->noise_var, error) == SPM_OK &&
           spm_channel_set_doppler(channel, simulation->doppler, error);
}

static bool set_up(spm_ideal_channel* self, spm_error* error)
{
    const spm_simulation* simulation = self->simulation;
    const spm_scheme_info* info = &self->scheme->info;
    spm_pool* pool = &self->pool;
    if (!spm_choose_detector(&self->choice,
                             simulation->detect ? NULL : simulation->detector,
                             self->scheme, self->n_rx, self->scheme->fec, error))
        return false;
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        if (!make_channel(self, copy, error))
            return false;
    }
    spm_combiner_init(&self->combiner, self->scheme, 1, SPM_MAX_RUN / info->tau, pool);
    self->h = spm_pool_take(pool, self->n_copies * self->n_rx * info->n_tx,
                            sizeof(spm_complex));
    const size_t n_uses = info->differential ? 2 * info->tau : info->tau;
    const size_t entry = SPM_BATCH * sizeof(spm_complex);
    self->x_batch = spm_pool_take(pool, info->n_tx * n_uses, entry);
    if (info->differential) {
        self->h_batch = spm_pool_take(pool, self->n_rx * info->n_tx, entry);
        self->y_batch = spm_pool_take(pool, self->n_rx * n_uses, entry);
    }
    for (size_t t = 0; t < info->n_tx; t++)
        self->x[t] = spm_pool_take(pool, SPM_MAX_RUN, sizeof(spm_complex));
    for (size_t r = 0; r < self->n_copies * self->n_rx; r++)
        self->y[r] = spm_pool_take(pool, SPM_MAX_RUN, sizeof(spm_complex));
    return spm_pool_ok(pool, error) && make_decoders(self, error);
}

spm_ideal_channel* spm_ideal_channel_create(const spm_simulation* simulation,
                                            spm_batch_plan plan,
                                            spm_cancellation cancellation,
                                            spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_ideal_channel* self = kernels ? spm_object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->simulation = simulation;
    self->cancellation = cancellation;
    self->kernels = kernels;
    self->scheme = simulation->scheme;
    self->n_rx = spm_fading_n_rx(simulation->fading);
    self->plan = plan;
    self->n_copies = simulation->arq == SPM_JOINT_ARQ ? 2 : 1;
    if (set_up(self, error))
        return self;
    spm_ideal_channel_destroy(self);
    return NULL;
}

void spm_ideal_channel_destroy(spm_ideal_channel* self)
{
    for (size_t copy = 0; self && copy < self->n_copies; copy++) {
        spm_channel_destroy(self->channels[copy]);
        spm_decoder_destroy(self->decoders[copy]);
    }
    if (self)
        spm_scheme_destroy(self->adapted);
    spm_object_destroy(self);
}

// An entry of H takes `width` floats. One that is always zero is known to be.
static void add_estimation_error(spm_ideal_channel* self, float* parts, size_t n,
                                 size_t width)
{
    const size_t n_gains = self->n_rx * self->scheme->info.n_tx;
    const float sigma = (float)sqrt(self->simulation->csi_error);
    for (size_t first = 0; sigma > 0 && first < n; first += SPM_RANDOM_BLOCK) {
        float errors[SPM_RANDOM_BLOCK];
        const size_t count = spm_min(SPM_RANDOM_BLOCK, n - first);
        spm_rng_normals(&self->errors, errors, count);
        for (size_t at = 0; at < count; at += width) {
            if (spm_fading_is_zero(self->simulation->fading,
                                   (first + at) / width % n_gains))
                continue;
            for (size_t i = at; i < at + width; i++)
                parts[first + i] += sigma * errors[i];
        }
    }
}

static void fade(spm_ideal_channel* self)
{
    const size_t n_gains = self->n_rx * self->scheme->info.n_tx;
    for (size_t copy = 0; copy < self->n_copies; copy++)
        memcpy(self->h + copy * n_gains, spm_channel_fade(self->channels[copy]),
               n_gains * sizeof *self->h);
    add_estimation_error(self, (float*)self->h, 2 * self->n_copies * n_gains, 2);
}

bool spm_ideal_channel_begin(spm_ideal_channel* self, uint64_t run, spm_error* error)
{
    const spm_scheme* base = self->simulation->scheme;
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        spm_channel_restart(self->channels[copy], run + 1 + copy * SECOND_RUNS);
        spm_channel_seek(self->channels[copy],
                         run * draws_in_run(self) + copy * SECOND_DRAWS);
        if (run % self->plan.n_runs == 0)
            spm_decoder_reset(self->decoders[copy]);
    }
    spm_rng_open(&self->errors, self->kernels, self->simulation->seed,
                 spm_spare_stream(run + 1 + SECOND_RUNS));
    if (!base->adapt)
        return true;
    fade(self);
    self->faded = true;
    spm_scheme* next = spm_scheme_adapt(base, self->h, self->n_rx, error);
    if (!next)
        return false;
    spm_scheme_destroy(self->adapted);
    self->scheme = self->adapted = next;
    return make_decoders(self, error);
}

bool spm_ideal_channel_finish(spm_ideal_channel* self, spm_error* error)
{
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        if (self->drawn[copy].failure.status != SPM_OK) {
            *error = self->drawn[copy].failure;
            return false;
        }
        if (!spm_decoder_finish(self->decoders[copy], error))
            return false;
    }
    return true;
}

size_t spm_ideal_channel_group(const spm_ideal_channel* self, uint64_t run, size_t i)
{
    const size_t matrix =
        spm_channel_shuffled(self->channels[0], run * draws_in_run(self) + i);
    return spm_scrambler_word(matrix, 0) % SPM_MATRIX_GROUPS;
}

static void fill_from_factors(const spm_factors* factors, const int32_t* sent,
                              float* batch)
{
    for (size_t j = 0; j < SPM_BATCH; j++) {
        spm_sparse_codeword word;
        for (size_t i = spm_factors_codeword(factors, (size_t)sent[j], &word); i-- > 0;) {
            float* entry = batch + (size_t)2 * word.entries[i] * SPM_BATCH + j;
            entry[0] = crealf(word.symbols[i]);
            entry[SPM_BATCH] = cimagf(word.symbols[i]);
        }
    }
}

static void fill_batch(spm_ideal_channel* self, const int32_t* sent)
{
    const spm_scheme* scheme = self->scheme;
    const size_t per_antenna = 2 * scheme->info.tau;
    const size_t n_parts = scheme->info.n_tx * per_antenna;
    float* restrict batch = self->x_batch;
    memset(batch, 0, n_parts * SPM_BATCH * sizeof *batch);
    if (!scheme->codewords) {
        fill_from_factors(scheme->factors, sent, batch);
        return;
    }
    for (size_t j = 0; j < SPM_BATCH; j++) {
        const size_t k = (size_t)sent[j];
        const float* parts = (const float*)scheme->codewords + k * n_parts;
        // Only a branch that always goes one way is cheaper than copying zeros.
        const size_t first = scheme->one_antenna ? scheme->antennas[k] * per_antenna : 0;
        const size_t end = scheme->one_antenna ? first + per_antenna : n_parts;
        for (size_t i = first; i < end; i += 2) {
            batch[i * SPM_BATCH + j] = parts[i];
            batch[(i + 1) * SPM_BATCH + j] = parts[i + 1];
        }
    }
}

// The last SIMD batch runs on into other symbols, which nothing counts.
static void send_batch(spm_ideal_channel* self, const int32_t* sent, size_t first)
{
    const size_t tau = self->scheme->info.tau;
    const size_t y_floats = 2 * self->n_rx * SPM_BATCH;
    const size_t h_floats = y_floats * self->scheme->info.n_tx;
    const spm_batch* single = spm_decoder_batch(self->decoders[0]);
    const spm_batch* joint =
        self->n_copies > 1 ? spm_decoder_batch(self->decoders[1]) : NULL;
    fill_batch(self, sent + first);
    for (size_t copy = self->n_copies; copy-- > 0;) {
        spm_channel_apply_batch(self->channels[copy], tau, self->x_batch, single->h,
                                single->y);
        add_estimation_error(self, single->h, h_floats, (size_t)2 * SPM_BATCH);
        if (joint)
            memcpy(joint->h + copy * h_floats, single->h, h_floats * sizeof(float));
        for (size_t slot = 0; joint && slot < tau; slot++)
            memcpy(joint->y + (2 * slot + copy) * y_floats, single->y + slot * y_floats,
                   y_floats * sizeof(float));
    }
    for (size_t copy = 0; copy < self->n_copies; copy++)
        spm_decoder_add_batch(self->decoders[copy], self->simulation->noise_var);
}

// Sends codewords first .. end - 1 under one channel for each copy.
static void send_stretch(spm_ideal_channel* self, const int32_t* sent, size_t first,
                         size_t end)
{
    const spm_scheme_info* info = &self->scheme->info;
    if (!self->faded)
        fade(self);
    self->faded = false;
    for (size_t n = 0; first < end && !spm_ideal_channel_cancelled(self); first += n) {
        n = spm_min(SPM_MAX_RUN / info->tau, end - first);
        spm_modulate(self->scheme, sent + first, n, self->x, NULL);
        spm_combiner_clear(&self->combiner);
        for (size_t copy = 0; copy < self->n_copies; copy++) {
            const spm_observations run = {
                n, self->n_rx, self->h + copy * self->n_rx * info->n_tx,
                self->simulation->noise_var, (const spm_complex* const*)self->y};
            spm_channel_apply(self->channels[copy], (const spm_complex* const*)self->x,
                              self->y, 0, n * info->tau);
            if (copy == 0)
                spm_decoder_add(self->decoders[0], &run);
            spm_combiner_rewind(&self->combiner);
            if (self->n_copies > 1)
                spm_combiner_add(&self->combiner, &run);
        }
        if (self->n_copies > 1)
            spm_combiner_replay(&self->combiner, self->decoders[1]);
    }
}

static size_t send_in_batches(spm_ideal_channel* self, const int32_t* sent, size_t first,
                              size_t end)
{
    for (; first < end && !spm_ideal_channel_cancelled(self); first += SPM_BATCH)
        send_batch(self, sent, first);
    return first;
}

size_t spm_ideal_channel_send(spm_ideal_channel* self, const int32_t* sent,
                              const spm_frame* frames)
{
    const spm_frame* last = frames + self->plan.n_frames - 1;
    if (self->scheme->info.differential) {
        spm_send_differentially(self, sent, frames);
        return last->end;
    }
    if (has_own_channels(self) && spm_decoder_batch(self->decoders[0]))
        return send_in_batches(self, sent, frames->first, last->end);
    for (const spm_frame* frame = frames; frame <= last; frame++) {
        const size_t span = has_own_channels(self) ? 1 : frame->end - frame->first;
        for (size_t first = frame->first; first < frame->end; first += span) {
            send_stretch(self, sent, first, first + span);
            if (spm_ideal_channel_cancelled(self))
                return last->end;
        }
        for (size_t copy = 0; copy < self->n_copies; copy++)
            spm_decoder_end_frame(self->decoders[copy]);
    }
    return last->end;
}
