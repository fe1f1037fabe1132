// SPDX-License-Identifier: GPL-3.0-or-later
// Small Hermitian matrices, [n][n] in double precision.
#pragma once

#include <complex.h>
#include <stddef.h>

// The Gram matrix of the rows or of the columns of a, whichever is smaller: both have the
// same eigenvalues, but for zeros. Returns its size.
size_t spm_gram(const double complex* a, size_t n_rows, size_t n_columns,
                double complex* gram);

// The eigenvalues above 0 of a positive semidefinite matrix, falling. Returns how many.
// The matrix is used up.
size_t spm_eigenvalues(double complex* matrix, size_t n, double* values);

// det(I + gain * matrix) for a positive semidefinite matrix, which is used up.
double spm_det_one_plus(double complex* matrix, size_t n, double gain);
