// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/passage.h"

#include <spatialmod/adapt.h>
#include <spatialmod/modulate.h>

#include "channel/channel.h"
#include "common/numbers.h"
#include "mapping/frame.h"

enum { PIECE = 256 }; // symbols that cross a channel at a time

// The second copy's runs of the channel lie this far from the first's.
static const uint64_t SECOND_RUNS = (uint64_t)1 << 50;

static bool make_detectors(spm_passage* self, spm_error* error)
{
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        spm_detector_destroy(self->detectors[copy]);
        self->detectors[copy] =
            spm_detector_create(self->scheme, (copy + 1) * self->n_rx, 0, error);
        if (!self->detectors[copy])
            return false;
    }
    return true;
}

static bool set_up(spm_passage* self, size_t most_symbols, spm_error* error)
{
    const spm_simulation* simulation = self->simulation;
    const spm_scheme_info* info = &self->scheme->info;
    spm_pool* pool = &self->pool;
    for (size_t copy = 0; copy < self->n_copies; copy++) {
        self->detected[copy] =
            spm_pool_take(pool, most_symbols + SPM_SHEET, sizeof(int32_t));
        self->channels[copy] =
            spm_channel_create(simulation->fading, simulation->seed, error);
        if (!self->channels[copy] ||
            spm_channel_set_noise_var(self->channels[copy], simulation->noise_var,
                                      error) != SPM_OK)
            return false;
    }
    if (self->scheme->trellis) {
        self->decoded =
            spm_pool_take(pool, most_symbols * self->scheme->trellis->info.k + 64, 1);
        self->viterbi = spm_viterbi_create(
            self->scheme, self->n_rx,
            spm_frame_most_symbols(self->scheme, simulation->frame_bits), 0, error);
        if (!self->viterbi)
            return false;
    }
    self->h = spm_pool_take(pool, self->n_copies * self->n_rx * info->n_tx,
                            sizeof(spm_complex));
    self->x_sheet =
        spm_pool_take(pool, info->n_tx * info->tau * SPM_SHEET, sizeof(spm_complex));
    for (size_t t = 0; t < info->n_tx; t++)
        self->x[t] = spm_pool_take(pool, PIECE * info->tau, sizeof(spm_complex));
    for (size_t r = 0; r < self->n_copies * self->n_rx; r++)
        self->y[r] = spm_pool_take(pool, PIECE * info->tau, sizeof(spm_complex));
    return spm_pool_ok(pool, error) && make_detectors(self, error);
}

spm_passage* spm_passage_create(const spm_simulation* simulation, size_t most_symbols,
                                spm_error* error)
{
    spm_passage* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->simulation = simulation;
    self->scheme = simulation->scheme;
    self->n_rx = spm_fading_n_rx(simulation->fading);
    self->n_copies = simulation->arq == SPM_JOINT_ARQ ? 2 : 1;
    if (set_up(self, most_symbols, error))
        return self;
    spm_passage_destroy(self);
    return NULL;
}

void spm_passage_destroy(spm_passage* self)
{
    for (size_t copy = 0; self && copy < self->n_copies; copy++) {
        spm_channel_destroy(self->channels[copy]);
        spm_detector_destroy(self->detectors[copy]);
    }
    if (self) {
        spm_viterbi_destroy(self->viterbi);
        spm_scheme_destroy(self->adapted);
    }
    spm_object_destroy(self);
}

static void add_estimation_error(spm_passage* self, float* parts, size_t n)
{
    const float sigma = (float)sqrt(self->simulation->csi_error);
    for (size_t first = 0; sigma > 0 && first < n; first += SPM_RANDOM_BLOCK) {
        float errors[SPM_RANDOM_BLOCK];
        const size_t count = spm_min(SPM_RANDOM_BLOCK, n - first);
        spm_rng_normals(&self->errors, errors, count);
        for (size_t i = 0; i < count; i++)
            parts[first + i] += sigma * errors[i];
    }
}

static void fade(spm_passage* self)
{
    const size_t n_gains = self->n_rx * self->scheme->info.n_tx;
    for (size_t copy = 0; copy < self->n_copies; copy++)
        memcpy(self->h + copy * n_gains, spm_channel_fade(self->channels[copy]),
               n_gains * sizeof *self->h);
    add_estimation_error(self, (float*)self->h, 2 * self->n_copies * n_gains);
}

bool spm_passage_begin(spm_passage* self, uint64_t batch)
{
    const spm_scheme* base = self->simulation->scheme;
    for (size_t copy = 0; copy < self->n_copies; copy++)
        spm_channel_restart(self->channels[copy], batch + 1 + copy * SECOND_RUNS);
    spm_rng_open(&self->errors, self->detectors[0]->kernels, self->simulation->seed,
                 spm_spare_stream(batch + 1 + SECOND_RUNS));
    self->n_decoded = 0;
    if (!base->adapt)
        return true;
    fade(self);
    self->faded = true;
    spm_scheme* next = spm_scheme_adapt(base, self->h, self->n_rx, NULL);
    if (!next)
        return false;
    spm_scheme_destroy(self->adapted);
    self->scheme = self->adapted = next;
    return make_detectors(self, NULL);
}

static void fill_sheet(spm_passage* self, const int32_t* sent)
{
    const spm_scheme* scheme = self->scheme;
    const size_t per_antenna = 2 * scheme->info.tau;
    const size_t n_parts = scheme->info.n_tx * per_antenna;
    float* restrict sheet = self->x_sheet;
    memset(sheet, 0, n_parts * SPM_SHEET * sizeof *sheet);
    for (size_t j = 0; j < SPM_SHEET; j++) {
        const size_t k = (size_t)sent[j];
        const float* parts = (const float*)scheme->codewords + k * n_parts;
        // Only a branch that always goes one way is cheaper than copying zeros.
        const size_t first = scheme->one_antenna ? scheme->antennas[k] * per_antenna : 0;
        const size_t end = scheme->one_antenna ? first + per_antenna : n_parts;
        for (size_t i = first; i < end; i += 2) {
            sheet[i * SPM_SHEET + j] = parts[i];
            sheet[(i + 1) * SPM_SHEET + j] = parts[i + 1];
        }
    }
}

// The last sheet runs on into other symbols, which nothing counts.
static void send_sheet(spm_passage* self, const int32_t* sent, size_t first)
{
    const size_t tau = self->scheme->info.tau;
    const size_t y_floats = 2 * self->n_rx * SPM_SHEET;
    const size_t h_floats = y_floats * self->scheme->info.n_tx;
    spm_detector* single = self->detectors[0];
    spm_detector* joint = self->detectors[1];
    fill_sheet(self, sent + first);
    for (size_t copy = self->n_copies; copy-- > 0;) {
        spm_channel_apply_sheet(self->channels[copy], tau, self->x_sheet, single->h_sheet,
                                single->y_sheet);
        add_estimation_error(self, single->h_sheet, h_floats);
        if (joint)
            memcpy(joint->h_sheet + copy * h_floats, single->h_sheet,
                   h_floats * sizeof(float));
        for (size_t slot = 0; joint && slot < tau; slot++)
            memcpy(joint->y_sheet + (2 * slot + copy) * y_floats,
                   single->y_sheet + slot * y_floats, y_floats * sizeof(float));
    }
    for (size_t copy = 0; copy < self->n_copies; copy++)
        spm_detector_run_sheet(self->detectors[copy], self->simulation->noise_var,
                               self->detected[copy] + first);
}

static void send_run(spm_passage* self, const int32_t* sent, size_t first, size_t end)
{
    const spm_complex* const* y = (const spm_complex* const*)self->y;
    if (!self->faded)
        fade(self);
    self->faded = false;
    if (self->viterbi)
        spm_viterbi_set_channel(self->viterbi, self->h, 0, NULL);
    for (size_t copy = 0; !self->viterbi && copy < self->n_copies; copy++)
        spm_detector_set_channel(self->detectors[copy], self->h,
                                 self->simulation->noise_var, NULL);
    for (size_t n = 0; first < end; first += n) {
        n = spm_min(PIECE, end - first);
        spm_modulate(self->scheme, sent + first, n, self->x, NULL);
        for (size_t copy = 0; copy < self->n_copies; copy++) {
            spm_channel_apply(self->channels[copy], (const spm_complex* const*)self->x,
                              self->y + copy * self->n_rx, 0, n * self->scheme->info.tau);
            if (self->viterbi)
                self->n_decoded += spm_viterbi_push(self->viterbi, y, 0, n,
                                                    self->decoded + self->n_decoded);
            else
                spm_detector_run(self->detectors[copy], y, 0, n,
                                 self->detected[copy] + first);
        }
    }
}

void spm_passage_send(spm_passage* self, const int32_t* sent, size_t first, size_t end)
{
    const size_t span = self->simulation->coherence == SPM_PER_FRAME ? end - first
                        : self->viterbi                              ? 1
                                                                     : 0;
    for (; first < end; first += span ? span : SPM_SHEET) {
        if (span)
            send_run(self, sent, first, first + span);
        else
            send_sheet(self, sent, first);
    }
    if (self->viterbi)
        self->n_decoded +=
            spm_viterbi_end(self->viterbi, true, 0, self->decoded + self->n_decoded);
}
