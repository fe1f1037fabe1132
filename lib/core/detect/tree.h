// SPDX-License-Identifier: GPL-3.0-or-later
// Exact ML detection of a large codebook by sphere decoding, under one channel.
//
// The scheme must have factors, with evenly spaced levels on each axis of its symbols.
// Within a pattern the metric is that of the least-squares estimate, plus a weighted
// square for each axis, given the levels on the axes before it (the V-BLAST form).
//
// The kernel follows a few paths for a vector of symbols, as a fixed-complexity sphere
// decoder does, and bounds all the others. Only a symbol for which that proves nothing
// gets Schnorr and Euchner's search.
#pragma once

#include "detect/grid.h"
#include "factored/detector.h"

enum { SPM_MAX_STAGES = 16 };

// One axis of a pattern, in the order of detection. Values count in levels from the
// lowest.
typedef struct {
    uint32_t axis;
    float offset;       // from the filter's output to such a value
    float half_spacing; // the filter's output times this and the projection is the axis's
                        // part of the metric
    float weight;
    float last;
    float stride;
    float filter[SPM_MAX_STAGES];   // of the stages' projections
    float feedback[SPM_MAX_STAGES]; // how this stage's error shows in later ones
} spm_stage;

struct spm_tree {
    size_t n_patterns;
    size_t n_stages;
    size_t n_expanded; // first stages, on which the kernel tries every level: 0 or 2
    size_t places_per_pattern;
    uint32_t* axes;     // [n_patterns][n_stages]
    spm_levels* levels; // [n_stages]
    const spm_factors* factors;
    uint8_t labels[256]; // a place is an index with levels for the symbols' labels
    // For the search's channel.
    const spm_search* search;
    spm_stage* stages; // [n_patterns][n_stages]
    float tolerance;   // metrics closer than this share of their size may be a tie
};

// Whether the detector's scheme has that structure, and few enough patterns to gain.
bool spm_tree_suits(const spm_factored* detector);

// The search must come from spm_search_init_axes(). Check the pool afterwards.
spm_tree* spm_tree_create(const spm_factored* detector, const spm_search* search,
                          spm_pool* pool);

static inline int32_t spm_tree_index(const spm_tree* tree, size_t place)
{
    const size_t bits = tree->factors->alphabet.bits;
    size_t index = place;
    for (size_t shift = 0; shift < tree->factors->symbol_bits; shift += bits) {
        const size_t levels = place >> shift & (((size_t)1 << bits) - 1);
        index ^= (levels ^ tree->labels[levels]) << shift;
    }
    return (int32_t)index;
}

// Follows the search's channel. Returns false if a pattern's axes are nearly dependent
// there.
bool spm_tree_set_channel(spm_tree* tree, const spm_search* search);

// The best codeword for the projections p[axis * stride]. One has the metric `radius`.
// SPM_UNDECIDED if many tie, or if an exhaustive search would be quicker.
int32_t spm_tree_search(const spm_tree* tree, const float* p, size_t stride,
                        float radius);
