// SPDX-License-Identifier: GPL-3.0-or-later
// Huffman codes. Of two symbols with equal weight, the earlier never has the longer
// label.
#pragma once

#include "common/pool.h"

// The label lengths for n >= 2 weights. Returns false if memory ran out.
bool spm_huffman_lengths(const double* weights, size_t n, uint32_t* lengths);

// The canonical code with those lengths: labels count up, by length and then by index.
const char* const* spm_huffman_labels(const double* weights, size_t n, spm_pool* pool,
                                      spm_error* error);
