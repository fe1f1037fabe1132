// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/solvers.h"

#include <math.h>

void spm_cholesky(double complex* matrix, int n, double tolerance)
{
    for (int i = 0; i < n; i++) {
        double complex* row = matrix + i * n;
        for (int j = 0; j <= i; j++) {
            const double complex* above = matrix + j * n;
            double complex rest = row[j];
            for (int k = 0; k < j; k++)
                rest -= row[k] * conj(above[k]);
            if (j < i)
                row[j] = creal(above[j]) > 0 ? rest / creal(above[j]) : 0;
            else
                row[j] =
                    creal(rest) > tolerance * fabs(creal(row[j])) ? sqrt(creal(rest)) : 0;
        }
        for (int j = i + 1; j < n; j++)
            row[j] = 0;
    }
}

void spm_invert_lower(const double complex* lower, int n, double complex* inverse)
{
    for (int i = 0; i < n; i++) {
        const double pivot = creal(lower[i * n + i]);
        for (int j = 0; j < n; j++) {
            double complex rest = i == j;
            for (int k = j; k < i; k++)
                rest -= lower[i * n + k] * inverse[k * n + j];
            inverse[i * n + j] = pivot > 0 ? rest / pivot : 0;
        }
    }
}

void spm_cholesky_solve(const double complex* lower, int n, double complex* b)
{
    for (int i = 0; i < n; i++) {
        for (int k = 0; k < i; k++)
            b[i] -= lower[i * n + k] * b[k];
        b[i] /= creal(lower[i * n + i]);
    }
    for (int i = n; i-- > 0;) {
        for (int k = i + 1; k < n; k++)
            b[i] -= conj(lower[k * n + i]) * b[k];
        b[i] /= creal(lower[i * n + i]);
    }
}

double spm_det_one_plus(double complex* matrix, size_t n, double gain)
{
    for (size_t i = 0; i < n * n; i++)
        matrix[i] = gain * matrix[i] + (i % (n + 1) == 0);
    spm_cholesky(matrix, (int)n, 0);
    // No pivot is below 1, but for rounding at a huge gain.
    double det = 1;
    for (size_t i = 0; i < n * n; i += n + 1)
        det *= spm_greater(spm_norm(matrix[i]), 1);
    return det;
}
