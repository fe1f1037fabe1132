// SPDX-License-Identifier: GPL-3.0-or-later
// The dense solvers that are no vector kernel. Matrices are stored row by row, and may
// have lost rank.
#pragma once

#include "linalg/rows.h"

// Small Hermitian matrices, [n][n] in double precision.

// Replaces the lower triangle by L, with L L^H the matrix, and the upper one by zeros. A
// column becomes zero where its pivot is not above `tolerance` times its diagonal entry.
void spm_cholesky(double complex* matrix, int n, double tolerance);

// Inverts a lower triangular matrix. A zero on the diagonal gives a row of zeros.
void spm_invert_lower(const double complex* lower, int n, double complex* inverse);

// Replaces b by the solution of L L^H x = b. L has no zero on its diagonal.
void spm_cholesky_solve(const double complex* lower, int n, double complex* b);

// det(I + gain * matrix) for a positive semidefinite matrix, which is used up.
double spm_det_one_plus(double complex* matrix, size_t n, double gain);

// The Gram matrix of the rows or of the columns of a, whichever is smaller: both have the
// same eigenvalues, but for zeros. Returns its size.
size_t spm_gram(const double complex* a, size_t n_rows, size_t n_columns,
                double complex* gram);

// Leaves a positive semidefinite matrix's eigenvalues on its diagonal, and its
// eigenvectors as the columns of `vectors` unless that is NULL. Returns its trace.
double spm_diagonalise(double complex* matrix, size_t n, double complex* vectors);

// The eigenvalues above 0 of a positive semidefinite matrix, falling. Returns how many.
// The matrix is used up.
size_t spm_eigenvalues(double complex* matrix, size_t n, double* values);

// Long rows in single precision, on the vector kernels. The factor is R, with R^H R = A.

// A step of Cholesky's method. Row number `row` holds the row `pivot` of A over a range
// of columns, which may reach into right-hand sides. It loses what the rows above it
// explain, and becomes a row of R, with the root of at least `min_pivot` at the pivot.
void spm_cholesky_step(const spm_kernels* kernels, spm_rows factor, int row, int pivot,
                       spm_range columns, float min_pivot);

// The first n_rows rows of R for an [n][n] matrix, each with the largest pivot that is
// left. Lists those, and returns the rank. The rows past it are zeros.
int spm_cholesky_pivoted(const spm_kernels* kernels, const spm_complex* matrix, int n,
                         int n_rows, spm_complex* factor, int* pivots);

// Solves R^H y = u for n columns, with the factor and the pivots from that.
void spm_solve_forward(const spm_kernels* kernels, spm_rows factor, const int* pivots,
                       int rank, spm_rows u, int n, spm_rows y);

// Solves R x = -b in place, where the [n][n] triangle R has the n_sides of b to its
// right.
void spm_solve_backward(const spm_kernels* kernels, spm_rows factor, int n, int n_sides);

// Updates a QR decomposition by Givens rotations. `r` is [n_rows][n] and upper
// triangular, and `sides` is [n_rows][n_sides]. The new row and its sides are used up.
void spm_qr_add_row(spm_complex* r, spm_complex* sides, size_t n_rows, size_t n,
                    size_t n_sides, spm_complex* row, spm_complex* row_sides);
