// SPDX-License-Identifier: GPL-3.0-or-later
// Detection with a channel for each symbol. Nothing can be prepared per channel, so this
// takes |y - H x|^2 as it stands, subtracting a run's shared terms from y once.
#pragma once

#include "detect/search.h"
#include "simd/vector.h"

// How a term is received on antenna 0: real part `real_weight * real[j]`, and likewise
// the imaginary part. The next antenna is `step` vectors on.
typedef struct {
    const vec* real;
    const vec* imag;
    vec real_weight;
    vec imag_weight;
    size_t step;
} term_image;

SPM_INLINE term_image image_of(const spm_search* search, const vec* h, spm_term term,
                               size_t slot)
{
    const spm_axis axis = search->axes[term.axis];
    const vec* gain = h + (size_t)2 * axis.antenna * BATCH_WIDTH;
    const float weight = axis.slot == slot ? term.weight : 0;
    return (term_image){axis.imaginary ? gain + BATCH_WIDTH : gain,
                        axis.imaginary ? gain : gain + BATCH_WIDTH,
                        vec_all(axis.imaginary ? -weight : weight), vec_all(weight),
                        2 * search->n_tx * BATCH_WIDTH};
}

// rest -= H term, where rest is [n_rows][STRIP].
SPM_INLINE void subtract_term(const spm_search* search, const vec* h, spm_term term,
                              vec* rest)
{
    const size_t slot = search->axes[term.axis].slot;
    const term_image image = image_of(search, h, term, slot);
    rest += 2 * slot * search->n_rx * STRIP;
    for (size_t r = 0; r < search->n_rx; r++, rest += (size_t)2 * STRIP) {
        SPM_UNROLL
        for (size_t j = 0; j < STRIP; j++) {
            rest[j] =
                vec_fnma(image.real_weight, image.real[r * image.step + j], rest[j]);
            rest[STRIP + j] = vec_fnma(image.imag_weight, image.imag[r * image.step + j],
                                       rest[STRIP + j]);
        }
    }
}

// distance[j] = |rest - H term|^2
SPM_INLINE void distance_to_term(const spm_search* search, const vec* h, spm_term term,
                                 const vec* rest, vec* distance)
{
    vec sums[2][STRIP] = {0};
    for (size_t slot = 0; slot < search->tau; slot++) {
        const term_image image = image_of(search, h, term, slot);
        for (size_t r = 0; r < search->n_rx; r++, rest += (size_t)2 * STRIP) {
            SPM_UNROLL
            for (size_t j = 0; j < STRIP; j++) {
                const vec real =
                    vec_fnma(image.real_weight, image.real[r * image.step + j], rest[j]);
                const vec imag = vec_fnma(
                    image.imag_weight, image.imag[r * image.step + j], rest[STRIP + j]);
                sums[0][j] = vec_fma(real, real, sums[0][j]);
                sums[1][j] = vec_fma(imag, imag, sums[1][j]);
            }
        }
    }
    SPM_UNROLL
    for (size_t j = 0; j < STRIP; j++)
        distance[j] = sums[0][j] + sums[1][j];
}

// With `choose`, `scale` is the noise variance; otherwise it weighs the metrics.
SPM_INLINE void search_strip(const spm_search* search, const vec* h, const vec* y,
                             bool choose, float scale, int32_t* indices, float* rows,
                             size_t stride)
{
    vec* rest = (vec*)search->rows;
    vec least[STRIP];
    ivec best[STRIP] = {0};
    for (size_t j = 0; j < STRIP; j++)
        least[j] = vec_all(__builtin_inff());
    const spm_term* term = search->shared;
    size_t k = 0;
    for (const spm_run* run = search->runs; run < search->runs + search->n_runs; run++) {
        for (size_t row = 0; row < search->n_rows; row++)
            memcpy(rest + row * STRIP, y + row * BATCH_WIDTH, STRIP * sizeof *y);
        for (; term < search->shared + run->shared_end; term++)
            subtract_term(search, h, *term, rest);
        for (; k < run->end; k++) {
            vec distance[STRIP];
            distance_to_term(search, h, search->last[k], rest, distance);
            SPM_UNROLL
            for (size_t j = 0; j < STRIP; j++) {
                const vec weighed = distance[j] * scale;
                if (choose)
                    vec_keep_least(&least[j], &best[j],
                                   distance[j] + scale * search->prior_cost[k],
                                   ivec_all(search->index[k]));
                else
                    vec_store(rows + k * stride + j * LANES,
                              vec_select(weighed < 1e30F, weighed, vec_all(0)));
            }
        }
    }
    if (choose)
        memcpy(indices, best, sizeof best);
}

// Detects the SPM_BATCH symbols of a batch. The entries of h are [n_rx][n_tx], and those
// of y are [tau][n_rx].
static void search_batch(const spm_search* search, const float* h, const float* y,
                         float noise_var, int32_t* indices)
{
    for (size_t j = 0; j < BATCH_WIDTH; j += STRIP)
        search_strip(search, (const vec*)h + j, (const vec*)y + j, true, noise_var,
                     indices + j * LANES, NULL, 0);
}

// Writes weight * |y - H x|^2 to rows[k * stride + j], for codeword k and symbol j of
// such a batch. A metric that is NaN or huge becomes 0.
static void metrics_batch(const spm_search* search, const float* h, const float* y,
                          float weight, float* rows, size_t stride)
{
    for (size_t j = 0; j < BATCH_WIDTH; j += STRIP)
        search_strip(search, (const vec*)h + j, (const vec*)y + j, false, weight, NULL,
                     rows + j * LANES, stride);
}

// Asks for LANES vectors of the next batch, whose use the CPU does not foresee at
// fill_batch()'s stride. They may lie past the end of the rows.
SPM_INLINE void prefetch_square(const spm_complex* rows, size_t first_part)
{
    const uintptr_t start = (uintptr_t)rows + first_part * sizeof(float);
    SPM_UNROLL
    for (size_t byte = 0; byte < LANES * sizeof(vec); byte += 64) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        __builtin_prefetch((const void*)(start + byte), 0, 2);
    }
}

// Makes a batch of n symbols, each of which has a row of n_entries. The rest are zeros.
// Returns whether all is finite.
static bool fill_batch(const spm_complex* rows, size_t n_entries, size_t n, float* batch)
{
    ivec finite = ivec_all(-1);
    const size_t n_parts = 2 * n_entries;
    for (size_t first = 0; first < SPM_BATCH; first += LANES) {
        for (size_t part = 0; part < n_parts; part += LANES) {
            const size_t count = n_parts - part < LANES ? n_parts - part : LANES;
            const float* from = (const float*)rows + first * n_parts + part;
            vec square[LANES];
            if (count == LANES && first + LANES <= n) {
                prefetch_square(rows, (SPM_BATCH + first) * n_parts + LANES * part);
                SPM_UNROLL
                for (size_t i = 0; i < LANES; i++)
                    square[i] = vec_load(from + i * n_parts);
            } else {
                SPM_UNROLL
                for (size_t i = 0; i < LANES; i++)
                    square[i] = first + i < n ? vec_load_some(from + i * n_parts, count)
                                              : vec_all(0);
            }
            vec_transpose(square);
            SPM_UNROLL
            for (size_t i = 0; i < LANES; i++) {
                finite &= vec_abs(square[i]) < __builtin_inff();
                if (i < count)
                    vec_store(batch + (part + i) * SPM_BATCH + first, square[i]);
            }
        }
    }
    return !vec_any(~finite);
}

// The way back, for all of its symbols.
static void empty_batch(const float* batch, size_t n_entries, spm_complex* rows)
{
    const size_t n_parts = 2 * n_entries;
    const size_t whole = n_parts - n_parts % LANES;
    for (size_t first = 0; first < SPM_BATCH; first += LANES) {
        float* to = (float*)rows + first * n_parts;
        for (size_t part = 0; part < whole; part += LANES) {
            vec square[LANES];
            SPM_UNROLL
            for (size_t i = 0; i < LANES; i++)
                square[i] = vec_load(batch + (part + i) * SPM_BATCH + first);
            vec_transpose(square);
            SPM_UNROLL
            for (size_t i = 0; i < LANES; i++)
                vec_store(to + i * n_parts + part, square[i]);
        }
        for (size_t part = whole; part < n_parts; part++) {
            for (size_t i = 0; i < LANES; i++)
                to[i * n_parts + part] = batch[part * SPM_BATCH + first + i];
        }
    }
}
