// SPDX-License-Identifier: GPL-3.0-or-later
// A codebook in the form that the detection kernels walk.
//
// A codeword is a sparse real vector. Its axes are the real and imaginary parts of the
// entries that any codeword uses, so 0/1 codewords have one axis per antenna. With
//
//     |y - H x|^2 = |y|^2 - 2 Re(x^H H^H y) + |H x|^2
//
// the first term is common to all codewords, the last is a bias that changes only with
// the channel, and the middle is a sum over x of y projected on each axis. Neighbouring
// codewords that differ only in their last term form a run, and share the rest of the
// sum.
#pragma once

#include "scheme/scheme.h"
#include "simd/kernels.h"

enum {
    SPM_TILE_VECTORS = 4, // vectors of symbols that a kernel holds in registers
    SPM_AXES_AT_ONCE = 2, // axes that it projects on together
    SPM_MAX_PAIRED = 6,   // antennas in a pattern, for SPM_BY_GRAM
    SPM_SOFT_TILE = 64,   // symbols whose LLRs it finds together
};

typedef struct {
    uint16_t antenna;
    uint8_t slot; // the channel use within the codeword
    bool imaginary;
} spm_axis;

typedef struct {
    uint32_t axis;
    float weight;
} spm_term;

// Its shared terms and its candidates begin where those of the run before it end.
typedef struct {
    uint32_t shared_end;
    uint32_t end;
} spm_run;

// Candidates that share all their antennas but one, which counts down from `antenna`.
typedef struct {
    uint32_t end; // of the candidates
    uint16_t antenna;
    uint8_t n_shared;
    uint8_t shared[SPM_MAX_PAIRED - 1]; // antennas, falling
} spm_stretch;

// How the biases are found.
typedef enum {
    SPM_BY_GAINS, // each codeword has one antenna
    SPM_BY_GRAM,  // each is a pattern of a few ones, whose bias sums entries of H^H H
    SPM_BY_IMAGES,
} spm_bias_method;

struct spm_search {
    size_t n_rx;
    size_t n_tx;
    size_t tau;
    size_t n_rows; // real numbers that one codeword is received as: [tau][n_rx][2]
    size_t n_axes;
    size_t n_candidates; // the codewords, and then the idle symbol if it is one
    size_t n_codewords;
    size_t n_runs;
    spm_axis* axes;
    spm_run* runs;
    spm_term* shared;
    spm_term* last;    // [n_candidates]
    int32_t* index;    // [n_candidates]: what to report
    float* prior_cost; // [n_candidates]: -ln P(x), less the least of them
    uint32_t* columns; // [n_axes]: where each axis starts in `projection`
    spm_bias_method method;
    const uint8_t* antennas; // [n_codewords], and
    float* energies;         // the same, for SPM_BY_GAINS
    spm_stretch* stretches;  // for SPM_BY_GRAM
    size_t n_stretches;
    size_t n_padded; // n_tx, in whole vectors

    // For the channel that is set. Metrics are in units of its largest |entry|^2.
    double unit;
    float prior_weight; // the noise variance in those units
    float* h;           // [n_rx][n_tx] complex, in those units
    float* projection;  // [2][n_rx][n_tx] complex: -2 H and -2 j H, to project y in them
    float* gains;       // [n_tx]: |column|^2
    float* bias;        // [n_candidates]

    // Scratch space. The first two are one tile of symbols wide.
    float* rows;      // [n_rows]
    float* projected; // [n_axes]
    float* images;    // [n_axes][n_rows], or [n_rows][n_padded] for SPM_BY_GRAM
    float* gram;      // [n_tx][n_padded]
};

// The scheme must have a table. idle_prior is the idle symbol's share of all symbols, or
// 0.
bool spm_search_init(spm_search* search, const spm_scheme* scheme, size_t n_rx,
                     double idle_prior, spm_pool* pool, spm_error* error);

// Without candidates, for a detector that only projects: on the real part of each entry,
// and perhaps on the imaginary part.
bool spm_search_init_axes(spm_search* search, const spm_scheme* scheme, size_t n_rx,
                          bool imaginary, spm_pool* pool, spm_error* error);

// Checks and sets h and noise_var. The kernel `bias` must follow before a search.
bool spm_search_set_channel(spm_search* search, const spm_kernels* kernels,
                            const spm_complex* h, double noise_var, spm_error* error);

// Sets `images` to what each axis is received as.
void spm_search_find_images(const spm_search* search);

// What turns metrics into negative log-likelihoods. It is finite, for noise_var 0 too.
static inline float spm_search_weight(const spm_search* search, double noise_var)
{
    return search->unit < 1e20 * noise_var ? (float)(search->unit / noise_var) : 1e20F;
}
