// SPDX-License-Identifier: GPL-3.0-or-later
// Chase combining: the observations of several copies of a frame, as one.
//
// Each copy is more rows of y = H x + n. Givens rotations keep |y - H x|^2 but for a
// constant, and bring any number of rows down to spm_reduced_rows(), so the memory does
// not grow with the copies.
#pragma once

#include "codec/decoder.h"

typedef struct {
    size_t n_tx;
    size_t tau;
    size_t n_rows;
    spm_complex* runs; // each has its triangular H, and then its y
    size_t* lengths;   // of the runs, in codewords
    size_t n_runs;
    size_t next; // run of the copy that is being added
    spm_complex* place;
} spm_combiner;

// For up to n_runs runs, which have up to n_codewords of spm_air_scheme() in all.
void spm_combiner_init(spm_combiner* self, const spm_scheme* scheme, size_t n_runs,
                       size_t n_codewords, spm_pool* pool);

// Forgets all copies.
void spm_combiner_clear(spm_combiner* self);

// Begins another copy. All copies must come in runs of the same lengths.
void spm_combiner_rewind(spm_combiner* self);

// Adds the copy's next run, which has up to SPM_MAX_RUN channel uses.
void spm_combiner_add(spm_combiner* self, const spm_observations* run);

// Adds all that another combiner holds, as one more copy.
void spm_combiner_merge(spm_combiner* self, const spm_combiner* other);

// Gives the combined observations to a decoder of spm_reduced_rows() rows.
void spm_combiner_replay(const spm_combiner* self, spm_decoder* decoder);

// Forgets all copies, and returns one run in the triangular form, which does not depend
// on how its rows were mixed. `streams` has room for those of the result.
spm_observations spm_combiner_triangulate(spm_combiner* self, const spm_observations* run,
                                          const spm_complex** streams);
