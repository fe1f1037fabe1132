// SPDX-License-Identifier: GPL-3.0-or-later
// One vector of symbols with their channels, and what every detector first makes of it.
#pragma once

#include "common/numbers.h"
#include "factored/algebra_kernel.h"
#include "factored/detector.h"

// Each lane is scaled by a power of two, so that floats hold it and ties stay ties.
typedef struct {
    spm_factored* self;
    const spm_factors* factors;
    size_t n_tx;
    size_t n_rows; // of the columns
    size_t pitch;
    cvec* columns; // of H by the patterns' antennas, and then y for each channel use
    ivec valid;    // H is not 0 and y is finite. Elsewhere y is taken as 0
    vec noise_var; // above 0
    vec energy;    // |y|^2
    vec mean_gain; // of `gains`, or 1
    vec gains[SPM_MAX_TX]; // |column|^2
    cvec* matched;         // [n_tx][tau]: H^H y, after match()
} scene;

SPM_INLINE cvec batch_entry(const vec* batch, size_t entry)
{
    return (cvec){batch[2 * entry * BATCH_WIDTH], batch[(2 * entry + 1) * BATCH_WIDTH]};
}

// The powers of two that bring the largest of n parts to between 1 and 2.
SPM_INLINE vec lane_scales(const vec* h, size_t n)
{
    const int32_t exponent_bits = 0x7F800000;
    vec largest[2] = {vec_all(0x1p-100F), vec_all(0x1p-100F)};
    for (size_t i = 0; i < n; i += 2) {
        largest[0] = vec_max((vec)((ivec)h[i * BATCH_WIDTH] & exponent_bits), largest[0]);
        largest[1] =
            vec_max((vec)((ivec)h[(i + 1) * BATCH_WIDTH] & exponent_bits), largest[1]);
    }
    return 1 / vec_min(vec_max(largest[0], largest[1]), vec_all(0x1p100F));
}

// Returns the scales. Without h, the gains are 1 and there are no columns.
SPM_INLINE vec load_channel(scene* s, const vec* h)
{
    const vec scale = h ? lane_scales(h, 2 * s->n_rows * s->n_tx) : vec_all(1);
    vec sum = {0};
    for (size_t t = 0; t < s->n_tx; t++) {
        cvec* column = s->columns + t * s->pitch;
        const size_t first = spm_factors_column(s->factors, t);
        for (size_t r = 0; h && r < s->n_rows; r++)
            column[r] = cvec_scale(batch_entry(h, r * s->n_tx + first), scale);
        s->gains[t] = h ? squared_length(column, s->n_rows) : vec_all(1);
        sum += s->gains[t];
    }
    s->valid = sum > 0;
    s->mean_gain = vec_select(s->valid, sum / (float)s->n_tx, vec_all(1));
    return scale;
}

// Takes vector `v` of a batch.
static void load_scene(scene* s, spm_factored* self, const spm_factored_batch* batch,
                       size_t v)
{
    s->self = self;
    s->factors = self->factors;
    s->n_tx = self->factors->n_tx;
    s->n_rows = self->n_rx;
    s->pitch = spm_pitch(self->n_rx);
    s->columns = self->columns;
    s->matched = self->matched;
    const vec scale =
        self->scale * load_channel(s, batch->h ? (const vec*)batch->h + v : NULL);
    const size_t tau = self->factors->tau;
    cvec* y = s->columns + s->n_tx * s->pitch;
    s->energy = vec_all(0);
    for (size_t use = 0; use < tau; use++) {
        for (size_t r = 0; r < s->n_rows; r++)
            y[use * s->pitch + r] = cvec_scale(
                batch_entry((const vec*)batch->y + v, use * s->n_rows + r), scale);
        s->energy += squared_length(y + use * s->pitch, s->n_rows);
    }
    SPM_UNROLL
    for (size_t lane = 0; lane < LANES; lane++)
        s->valid[lane] &= -(v * LANES + lane < batch->n);
    s->valid &= s->energy < 1e14F;
    for (size_t i = 0; vec_any(~s->valid) && i < tau * s->pitch; i++)
        y[i] = cvec_select(s->valid, y[i], (cvec){0});
    s->energy = vec_select(s->valid, s->energy, vec_all(0));
    s->noise_var =
        vec_min(vec_max((float)batch->noise_var * scale * scale, vec_all(1e-12F)),
                vec_all(1e14F));
}

static void match(const scene* s, bool identity)
{
    const size_t tau = s->factors->tau;
    for (size_t use = 0; use < tau; use++) {
        const cvec* y = s->columns + (s->n_tx + use) * s->pitch;
        cvec sums[SPM_MAX_TX];
        if (!identity)
            dot_rows(s->columns, s->pitch, s->n_tx, y, s->n_rows, sums);
        for (size_t t = 0; t < s->n_tx; t++)
            s->matched[t * tau + use] =
                identity ? y[spm_factors_column(s->factors, t)] : cvec_conj(sums[t]);
    }
}

// |h^H y|^2 / |h|^2 for each antenna: the energy of y along its column.
SPM_INLINE void weigh_antennas(const scene* s, vec* weights)
{
    const size_t tau = s->factors->tau;
    for (size_t t = 0; t < s->n_tx; t++)
        weights[t] = squared_length(s->matched + t * tau, tau) / (s->gains[t] + 1e-20F);
}

// Row i of H^H H, of which find_gram() sets the entries after i.
SPM_INLINE cvec* gram_row(const scene* s, size_t i)
{
    return (cvec*)s->self->gram + i * spm_pitch(s->n_tx + 1);
}

static void find_gram(const scene* s)
{
    for (size_t i = 0; i < s->self->n_gram_rows; i++) {
        const cvec* column = s->columns + i * s->pitch;
        dot_rows(column + s->pitch, s->pitch, s->n_tx - 1 - i, column, s->n_rows,
                 gram_row(s, i) + i + 1);
    }
}

// Leaves L in gram_row(), for L L^H = H^H H + ridge, and (L^-1 H^H y)^H as row n_tx.
static void factor_gram(const scene* s, vec ridge)
{
    for (size_t i = 0; i <= s->n_tx; i++) {
        dot_rows(s->columns, s->pitch, i + 1, s->columns + i * s->pitch, s->n_rows,
                 gram_row(s, i));
        gram_row(s, i)[i].re += ridge;
    }
    cholesky(gram_row(s, 0), spm_pitch(s->n_tx + 1), s->n_tx, s->n_tx + 1, ridge);
}
