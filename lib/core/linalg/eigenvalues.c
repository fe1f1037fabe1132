// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/solvers.h"

#include "common/numbers.h"

#include <math.h>
#include <string.h>

size_t spm_gram(const double complex* a, size_t n_rows, size_t n_columns,
                double complex* gram)
{
    const size_t n = spm_min(n_rows, n_columns);
    const size_t across = n == n_rows ? n_columns : 1;
    const size_t along = n == n_rows ? 1 : n_columns;
    memset(gram, 0, n * n * sizeof *gram);
    for (size_t t = 0; t < spm_max(n_rows, n_columns); t++) {
        for (size_t i = 0; i < n; i++) {
            const double complex entry = a[i * across + t * along];
            for (size_t j = 0; entry != 0 && j < n; j++)
                gram[i * n + j] += entry * conj(a[j * across + t * along]);
        }
    }
    return n;
}

// Jacobi's rotation, which makes entry (p, q) zero.
static void rotate(double complex* a, size_t n, size_t p, size_t q,
                   double complex* vectors)
{
    const double size = sqrt(spm_norm(a[p * n + q]));
    const double ratio = creal(a[q * n + q] - a[p * n + p]) / (2 * size);
    const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio));
    const double cosine = 1 / sqrt(1 + tangent * tangent);
    const double complex sine = a[p * n + q] * (tangent * cosine / size);
    for (size_t i = 0; vectors && i < n; i++) {
        const double complex left = vectors[i * n + p];
        vectors[i * n + p] = cosine * left - conj(sine) * vectors[i * n + q];
        vectors[i * n + q] = sine * left + cosine * vectors[i * n + q];
    }
    for (size_t i = 0; i < n; i++) {
        if (i == p || i == q)
            continue;
        const double complex left = a[i * n + p];
        const double complex right = a[i * n + q];
        a[i * n + p] = cosine * left - conj(sine) * right;
        a[i * n + q] = sine * left + cosine * right;
        a[p * n + i] = conj(a[i * n + p]);
        a[q * n + i] = conj(a[i * n + q]);
    }
    a[p * n + p] -= tangent * size;
    a[q * n + q] += tangent * size;
    a[p * n + q] = a[q * n + p] = 0;
}

double spm_diagonalise(double complex* matrix, size_t n, double complex* vectors)
{
    for (size_t i = 0; vectors && i < n * n; i++)
        vectors[i] = i / n == i % n;
    double trace = 0;
    for (size_t i = 0; i < n; i++)
        trace += creal(matrix[i * n + i]);
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t p = 0; p < n; p++) {
            for (size_t q = p + 1; q < n; q++) {
                if (spm_norm(matrix[p * n + q]) > 1e-24 * trace * trace) {
                    rotate(matrix, n, p, q, vectors);
                    changed = true;
                }
            }
        }
    }
    return trace;
}

size_t spm_eigenvalues(double complex* matrix, size_t n, double* values)
{
    const double trace = spm_diagonalise(matrix, n, NULL);
    size_t rank = 0;
    for (size_t i = 0; i < n; i++) {
        const double value = creal(matrix[i * n + i]);
        if (!(value > 1e-10 * trace)) // codewords are rounded to floats
            continue;
        size_t place = rank++;
        for (; place > 0 && values[place - 1] < value; place--)
            values[place] = values[place - 1];
        values[place] = value;
    }
    return rank;
}
