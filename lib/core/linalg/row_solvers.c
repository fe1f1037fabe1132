// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/solvers.h"

// Floats round to 6e-8, and a pivot is the difference of sums of some thirty terms. One
// below this share of the first is rounding.
static const double MIN_PIVOT = 2e-6;

void spm_cholesky_step(const spm_kernels* kernels, spm_rows factor, int row, int pivot,
                       spm_range columns, float min_pivot)
{
    enum { AT_ONCE = 256 };
    spm_complex* own = spm_at(factor, row, 0);
    for (int first = 0; first < row; first += AT_ONCE) {
        const int n = spm_imin(AT_ONCE, row - first);
        spm_complex gains[AT_ONCE];
        for (int k = 0; k < n; k++)
            gains[k] = -conjf(*spm_at(factor, first + k, pivot));
        kernels->weighted_sum(spm_at(factor, first, columns.first), factor.stride, gains,
                              n, spm_length(columns), true, own + columns.first);
    }
    own[pivot] = fmaxf(crealf(own[pivot]), min_pivot);
    spm_scale(kernels, 1 / sqrtf(crealf(own[pivot])), own + columns.first,
              spm_length(columns), own + columns.first);
}

int spm_cholesky_pivoted(const spm_kernels* kernels, const spm_complex* matrix, int n,
                         int n_rows, spm_complex* factor, int* pivots)
{
    double left[SPM_MAX_TX] = {0}; // of the diagonal
    for (int t = 0; t < n; t++)
        left[t] = crealf(matrix[t * (n + 1)]);
    spm_clear_complex(factor, n_rows * n);
    double min_pivot = 0;
    for (int rank = 0; rank < n_rows; rank++) {
        int pivot = 0;
        for (int t = 1; t < n; t++)
            pivot = left[t] > left[pivot] ? t : pivot;
        if (!(left[pivot] > min_pivot && left[pivot] < 1e30))
            return rank;
        min_pivot = rank ? min_pivot : MIN_PIVOT * left[pivot];
        pivots[rank] = pivot;
        spm_copy_complex(factor + rank * n, matrix + pivot * n, n);
        spm_cholesky_step(kernels, (spm_rows){factor, n}, rank, pivot, (spm_range){0, n},
                          (float)min_pivot);
        for (int t = 0; t < n; t++)
            left[t] -= spm_norm(factor[rank * n + t]);
    }
    return n_rows;
}

void spm_solve_forward(const spm_kernels* kernels, spm_rows factor, const int* pivots,
                       int rank, spm_rows u, int n, spm_rows y)
{
    for (int i = 0; i < rank; i++) {
        const float weight = 1 / crealf(*spm_at(factor, i, pivots[i]));
        spm_complex gains[SPM_MAX_RX];
        for (int j = 0; j < i; j++)
            gains[j] = -conjf(*spm_at(factor, j, pivots[i])) * weight;
        spm_scale(kernels, weight, spm_at(u, pivots[i], 0), n, spm_at(y, i, 0));
        kernels->weighted_sum(y.origin, y.stride, gains, i, n, true, spm_at(y, i, 0));
    }
}

void spm_solve_backward(const spm_kernels* kernels, spm_rows factor, int n, int n_sides)
{
    for (int i = n; i-- > 0;) {
        spm_complex* sides = spm_at(factor, i, n);
        const float weight = -1 / crealf(*spm_at(factor, i, i));
        kernels->weighted_sum(sides + factor.stride, factor.stride,
                              spm_at(factor, i, i + 1), n - i - 1, n_sides, true, sides);
        for (int r = 0; r < n_sides; r++)
            sides[r] *= weight;
    }
}

static void rotate(spm_complex* kept, spm_complex* added, size_t n, spm_complex cosine,
                   spm_complex sine)
{
    for (size_t i = 0; i < n; i++) {
        const spm_complex old = kept[i];
        kept[i] = conjf(cosine) * old + conjf(sine) * added[i];
        added[i] = cosine * added[i] - sine * old;
    }
}

void spm_qr_add_row(spm_complex* r, spm_complex* sides, size_t n_rows, size_t n,
                    size_t n_sides, spm_complex* row, spm_complex* row_sides)
{
    for (size_t t = 0; t < n_rows && t < n; t++) {
        const spm_complex pivot = r[t * n + t];
        const float size = (float)sqrt(spm_norm(pivot) + spm_norm(row[t]));
        if (!(size > 1e-16F && size < 1e18F)) // its square must be a float
            continue;
        const spm_complex sine = row[t] / size;
        rotate(r + t * n + t, row + t, n - t, pivot / size, sine);
        rotate(sides + t * n_sides, row_sides, n_sides, pivot / size, sine);
    }
}
