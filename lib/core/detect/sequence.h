// SPDX-License-Identifier: GPL-3.0-or-later
// Sequence detection under intersymbol interference, by a breadth-first tree search.
//
// Its input is that of an MMSE decision-feedback equaliser's slicer. With noise of
// variance 1, causal taps B, and L the inverse of the symbols' covariance, a sequence x
// has the cost
//
//     sum over i of |z[i] - sum over l of B[l] x[i - l]|^2 - x[i]^H L x[i] - ln P(x)
//
// which up to each i is MAP detection with later symbols taken as Gaussian noise. A
// breadth of one is plain decision feedback. The search also keeps every path that is
// nearly as likely as the best, up to a breadth (the T- and M-algorithms), so it costs
// more only while in doubt, and then comes close to maximum-likelihood sequence
// estimation.
#pragma once

#include "detect/search.h"

enum {
    SPM_MAX_SURVIVORS = 32,
    SPM_LONGEST_SEQUENCE = 224, // channel uses
    SPM_LONGEST_FEEDBACK = 64,  // taps
    SPM_MAX_PLAIN = 64,         // antennas
    SPM_MAX_IMAGES = 1 << 19,   // antennas times codewords, for that
};

// The symbols that are detected in one call, and where they go.
struct spm_sequence {
    int n;          // codewords
    int n_silent;   // channel uses after them that are known to be empty
    int breadth;    // the most survivors
    spm_complex* z; // [n_tx][z_stride]
    ptrdiff_t z_stride;
    const spm_complex* scrambler; // the factor of each channel use
    // [n_tx][x_stride], scrambled. Earlier symbols are read before time 0, and the
    // decisions are written from there.
    spm_complex* x;
    ptrdiff_t x_stride;
};

typedef struct {
    uint16_t parent;
    uint16_t codeword;
} spm_tree_node;

// Of searches that are not plain.
typedef struct {
    size_t steps;
    size_t crowded;   // of those, that had as many survivors as the breadth allows
    size_t survivors; // summed over the steps
} spm_search_counts;

struct spm_sequence_detector {
    spm_pool pool;
    const spm_kernels* kernels;
    const spm_scheme* scheme;
    int n_tx;
    int tau;
    spm_complex* covariance; // [n_tx][n_tx]: the mean of x x^H
    spm_complex* prior_root; // [n_tx][n_tx], upper triangular: U^H U = L

    // A candidate's cost is its bias plus a weighted sum of its features. Those are the
    // parts of its entries, and then for each two of its channel uses their images' inner
    // product.
    spm_search search;
    int n_features;
    int n_padded;    // codewords, in whole vectors
    float* features; // [n_features][n_padded]
    float* bias;     // [n_padded]
    float* images;   // [2 * n_tx][n_padded]: the parts of -2 B[0] x, for plain feedback

    int span;
    int window; // entries that a survivor holds: over (span + tau) * n_tx
    spm_complex*
        echoes; // [n_tx][window]: B[l][j][t] at [t][l * n_tx + j], and then zeros
    spm_complex*
        adjoint; // [tau * n_tx][tau * n_tx]: the conjugate of B within a codeword
    spm_complex* pending; // [2][SPM_MAX_SURVIVORS][window]: what earlier symbols add to z
    spm_complex* scratch;
    float* weights; // [n_features]
    float* costs;   // [SPM_MAX_SURVIVORS][n_padded]
    spm_tree_node tree[SPM_LONGEST_SEQUENCE][SPM_MAX_SURVIVORS];
    spm_search_counts counts; // since the owner last cleared them
};

spm_sequence_detector* spm_sequence_detector_create(const spm_scheme* scheme,
                                                    spm_error* error);
void spm_sequence_detector_destroy(spm_sequence_detector* self);

// Whether a search is decision feedback symbol by symbol, which has a faster kernel. That
// takes the earlier symbols off z.
static inline bool spm_feedback_is_plain(const spm_sequence_detector* self, int breadth)
{
    return breadth == 1 && self->tau == 1 && self->n_tx <= SPM_MAX_PLAIN &&
           self->n_tx * self->n_padded <= SPM_MAX_IMAGES;
}

// `feedback` is [n_tx][stride], with B[l][j][t] at [j][l * n_tx + t] for l below `span`.
void spm_sequence_detector_set_channel(spm_sequence_detector* self,
                                       const spm_complex* feedback, ptrdiff_t stride,
                                       int span);

// What that takes, and what a search of n codewords with so many survivors in all does.
// The unit is a complex multiply-add in a kernel.
static inline double spm_sequence_channel_work(const spm_sequence_detector* self)
{
    return 1000.0 * self->tau * (double)self->scheme->info.size;
}

static inline double spm_sequence_work(const spm_sequence_detector* self, int n,
                                       size_t survivors)
{
    const double each = self->n_padded * (self->n_features + 4) / 3.0 +
                        self->window * (double)self->scheme->info.max_active;
    return survivors ? (double)survivors * (each + 500) : n * (each + 150);
}
