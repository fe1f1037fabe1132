// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/correlation.h"

#include "common/error.h"
#include "linalg/solvers.h"

#include <math.h>

// Leaves room for a matrix that was written down with a few digits.
static const double TOLERANCE = 1e-4;

static bool check_form(const char* name, const spm_complex* matrix, size_t n,
                       spm_error* error)
{
    if (!spm_check_finite(name, matrix, n * n, error))
        return false;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            const spm_complex entry = matrix[i * n + j];
            if (cabsf(entry - (i == j ? 1 : conjf(matrix[j * n + i]))) > TOLERANCE) {
                spm_invalid(
                    error,
                    "%s[%zu][%zu] is %g%+gj: a correlation matrix is Hermitian, with "
                    "ones on its diagonal",
                    name, i, j, crealf(entry), cimagf(entry));
                return false;
            }
        }
    }
    return true;
}

// Returns the first row that the factor does not give back, or n.
static size_t factor(const spm_complex* matrix, double rho, size_t n,
                     double complex* root)
{
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            root[i * n + j] = matrix ? matrix[i * n + j] : pow(rho, (double)(i - j));
    }
    spm_cholesky(root, (int)n, TOLERANCE / 10);
    for (size_t i = 0; matrix && i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            double complex rest = matrix[i * n + j];
            for (size_t k = 0; k <= j; k++)
                rest -= root[i * n + k] * conj(root[j * n + k]);
            if (cabs(rest) > (i == j ? 10 * TOLERANCE : sqrt(TOLERANCE)))
                return i;
        }
    }
    return n;
}

const spm_complex* spm_correlation_root(const char* name, const spm_complex* matrix,
                                        double rho, size_t n, spm_pool* pool,
                                        spm_error* error)
{
    double complex* exact = spm_pool_take(pool, n * n, sizeof *exact);
    spm_complex* root = spm_pool_take(pool, n * n, sizeof *root);
    if (!spm_pool_ok(pool, error) || (matrix && !check_form(name, matrix, n, error)))
        return NULL;
    const size_t row = factor(matrix, rho, n, exact);
    if (row < n) {
        spm_invalid(error,
                    "the first %zu rows and columns of %s have a negative eigenvalue: a "
                    "correlation matrix is positive semidefinite",
                    row + 1, name);
        return NULL;
    }
    for (size_t i = 0; i < n * n; i++)
        root[i] = (spm_complex)exact[i];
    return root;
}

void spm_correlate(const spm_complex* root, size_t n, float* entries, size_t stride,
                   size_t count)
{
    // From the last entry up, since each needs only those before it.
    for (size_t i = n; i-- > 0;) {
        float* restrict to = entries + i * stride;
        for (size_t j = 0; j < 2 * count; j++)
            to[j] *= crealf(root[i * n + i]);
        for (size_t k = 0; k < i; k++) {
            const float* from = entries + k * stride;
            const float real = crealf(root[i * n + k]);
            const float imag = cimagf(root[i * n + k]);
            for (size_t j = 0; j < count; j++) {
                to[j] += real * from[j] - imag * from[count + j];
                to[count + j] += real * from[count + j] + imag * from[j];
            }
        }
    }
}
