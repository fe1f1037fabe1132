// SPDX-License-Identifier: GPL-3.0-or-later
// The dense solvers, by their residuals and ranks.
#include "stages.h"

#include "linalg/solvers.h"

enum { N = 6, SIDES = 3, WIDTH = N + SIDES };

// B^H B for a random B of `rank` rows.
static void make_gram(int rank, double complex* a)
{
    uint64_t random = (uint64_t)rank;
    memset(a, 0, sizeof *a * N * N);
    for (int k = 0; k < rank; k++) {
        double complex row[N];
        for (int i = 0; i < N; i++)
            row[i] = random_complex(&random);
        for (int i = 0; i < N * N; i++)
            a[i] += conj(row[i / N]) * row[i % N];
    }
}

// Of columns i and j, conjugating the first.
static double complex column_product(const spm_complex* a, int a_width, int i,
                                     const spm_complex* b, int b_width, int j, int n_rows)
{
    double complex sum = 0;
    for (int k = 0; k < n_rows; k++)
        sum += conj(a[k * a_width + i]) * b[k * b_width + j];
    return sum;
}

static void test_cholesky(void** state)
{
    (void)state;
    for (int rank = 1; rank <= N; rank++) {
        double complex a[N * N];
        double complex lower[N * N];
        double complex inverse[N * N];
        make_gram(rank, a);
        make_gram(rank, lower);
        spm_cholesky(lower, N, 1e-9);
        spm_invert_lower(lower, N, inverse);
        for (int i = 0; i < N * N; i++) {
            double complex product = 0;
            double complex unit = 0;
            for (int k = 0; k < N; k++) {
                product += lower[i / N * N + k] * conj(lower[i % N * N + k]);
                unit += inverse[i / N * N + k] * lower[k * N + i % N];
            }
            assert_near(cabs(product - a[i]), 0, 1e-10);
            assert_near(cabs(unit - (i / N == i % N && i / N < rank)), 0, 1e-10);
        }
    }
}

static void test_cholesky_solve(void** state)
{
    (void)state;
    double complex a[N * N];
    double complex x[N] = {0};
    make_gram(N + 2, a);
    for (int i = 0; i < N * N; i++)
        x[i / N] += a[i] * (i % N + I);
    spm_cholesky(a, N, 0);
    spm_cholesky_solve(a, N, x);
    for (int i = 0; i < N; i++)
        assert_near(cabs(x[i] - (i + I)), 0, 1e-10);
}

// Columns of the DFT, scaled so that the eigenvalues are 16, 9, 4 and 1.
static void test_eigenvalues_and_determinant(void** state)
{
    (void)state;
    double complex a[N * N] = {0};
    double complex gram[N * N];
    double values[N];
    for (int i = 0; i < N * N; i++)
        a[i] = (i % N < 4 ? i % N + 1 : 0) *
               cexp(2 * M_PI * I * (i - i % N) * (i % N) / (N * N)) / sqrt(N);
    for (int transposed = 0; transposed < 2; transposed++) {
        assert_int_equal(spm_gram(a, N, N, gram), N);
        assert_int_equal(spm_eigenvalues(gram, N, values), 4);
        for (int i = 0; i < 4; i++)
            assert_near(values[i], (4 - i) * (4 - i), 1e-9);
        spm_gram(a, N, N, gram);
        assert_near(spm_det_one_plus(gram, N, 2), 33 * 19 * 9 * 3, 1e-6);
        memcpy(gram, a, sizeof a);
        for (int i = 0; i < N * N; i++)
            a[i] = gram[i % N * N + i / N];
    }
}

// With the first columns of A as u, the solution of R^H y = u is those columns of R.
static void test_pivoted_cholesky(void** state)
{
    (void)state;
    const spm_kernels* kernels = spm_kernels_choose(NULL);
    for (int rank = 0; rank <= N; rank++) {
        double complex exact[N * N];
        spm_complex a[N * N];
        spm_complex r[N * N];
        spm_complex y[N * SIDES];
        int pivots[N];
        make_gram(rank, exact);
        for (int i = 0; i < N * N; i++)
            a[i] = (spm_complex)exact[i];
        assert_int_equal(spm_cholesky_pivoted(kernels, a, N, N, r, pivots), rank);
        for (int i = 0; i < N * N; i++)
            assert_near(cabs(column_product(r, N, i / N, r, N, i % N, N) - a[i]), 0,
                        1e-5);
        for (int i = 1; i < rank; i++)
            assert_true(crealf(r[i * N + pivots[i]]) <=
                        crealf(r[(i - 1) * N + pivots[i - 1]]));
        spm_solve_forward(kernels, (spm_rows){r, N}, pivots, rank, (spm_rows){a, N},
                          SIDES, (spm_rows){y, SIDES});
        for (int i = 0; i < rank * SIDES; i++)
            assert_near(cabsf(y[i] - r[i / SIDES * N + i % SIDES]), 0, 1e-4);
    }
}

static void test_steps_and_back_substitution(void** state)
{
    (void)state;
    const spm_kernels* kernels = spm_kernels_choose(NULL);
    uint64_t random = 1;
    double complex a[N * N];
    spm_complex b[N][SIDES];
    spm_complex system[N * WIDTH];
    const spm_rows rows = {system, WIDTH};
    make_gram(N + 2, a);
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++)
            *spm_at(rows, i, j) = (spm_complex)a[i * N + j];
        for (int s = 0; s < SIDES; s++)
            *spm_at(rows, i, N + s) = b[i][s] = random_complex(&random);
        spm_cholesky_step(kernels, rows, i, i, (spm_range){i, WIDTH}, 0);
    }
    spm_solve_backward(kernels, rows, N, SIDES);
    for (int i = 0; i < N * SIDES; i++) {
        double complex residual = b[i / SIDES][i % SIDES];
        for (int j = 0; j < N; j++)
            residual += a[i / SIDES * N + j] * *spm_at(rows, j, N + i % SIDES);
        assert_near(cabs(residual), 0, 1e-4);
    }
}

// Rotations keep the normal equations.
static void test_qr_update(void** state)
{
    (void)state;
    enum { ROWS = 9 };
    uint64_t random = 1;
    spm_complex a[ROWS * WIDTH];
    spm_complex r[N * N] = {0};
    spm_complex sides[N * SIDES] = {0};
    for (int k = 0; k < ROWS; k++) {
        spm_complex row[WIDTH];
        for (int j = 0; j < WIDTH; j++)
            a[k * WIDTH + j] = row[j] = random_complex(&random);
        spm_qr_add_row(r, sides, N, N, SIDES, row, row + N);
    }
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < WIDTH; j++) {
            const double complex kept =
                j < N ? column_product(r, N, i, r, N, j, N)
                      : column_product(r, N, i, sides, SIDES, j - N, N);
            assert_near(cabs(kept - column_product(a, WIDTH, i, a, WIDTH, j, ROWS)), 0,
                        1e-5);
            assert_true(j >= i || r[i * N + j] == 0);
        }
    }
}

int run_solver_tests(void)
{
    const struct CMUnitTest solvers[] = {
        cmocka_unit_test(test_cholesky),
        cmocka_unit_test(test_cholesky_solve),
        cmocka_unit_test(test_eigenvalues_and_determinant),
        cmocka_unit_test(test_pivoted_cholesky),
        cmocka_unit_test(test_steps_and_back_substitution),
        cmocka_unit_test(test_qr_update)};
    return cmocka_run_group_tests(solvers, NULL, NULL);
}
