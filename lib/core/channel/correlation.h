// SPDX-License-Identifier: GPL-3.0-or-later
// Kronecker correlation: H = Lr W Lt^T, where each L L^H is a correlation matrix.
// Then E[H(r, t) conj(H(q, s))] = rx_corr(r, q) tx_corr(t, s).
#pragma once

#include "common/pool.h"

// The lower triangular L of an [n][n] matrix, or of rho^|i - j| if matrix is NULL.
// Returns NULL unless it is Hermitian and positive semidefinite, with ones on its
// diagonal.
const spm_complex* spm_correlation_root(const char* name, const spm_complex* matrix,
                                        double rho, size_t n, spm_pool* pool,
                                        spm_error* error);

// Multiplies by L, in place, a vector of n entries that lie `stride` floats apart. An
// entry is `count` real parts and then as many imaginary parts.
void spm_correlate(const spm_complex* root, size_t n, float* entries, size_t stride,
                   size_t count);
