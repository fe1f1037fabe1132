// SPDX-License-Identifier: GPL-3.0-or-later
// Every vector path beside a plain exhaustive search in double precision.
#include "support.h"

#include <spatialmod/detect.h>

static const double NOISE_VAR = 0.7;

static double metric(const spm_scheme_info* info, size_t k, spm_complex* const* y,
                     size_t first, const spm_complex* h, size_t n_rx)
{
    double distance = 0;
    for (size_t r = 0; r < n_rx; r++) {
        for (size_t slot = 0; slot < info->tau; slot++) {
            double complex rest = y[r][first + slot];
            for (size_t t = 0; t < info->n_tx; t++)
                rest -= (double complex)h[r * info->n_tx + t] *
                        info->codewords[(k * info->n_tx + t) * info->tau + slot];
            distance += creal(rest * conj(rest));
        }
    }
    return distance / NOISE_VAR - log(info->priors[k]);
}

// Matrix i * h_step is that of codeword i.
static void assert_best(const spm_scheme_info* info, spm_complex* const* y,
                        const spm_complex* h, size_t h_step, size_t n_rx, size_t n,
                        const int32_t* found)
{
    for (size_t i = 0; i < n; i++) {
        double least = INFINITY;
        for (size_t k = 0; k < info->size; k++)
            least = fmin(least, metric(info, k, y, i * info->tau, h + i * h_step, n_rx));
        assert_in_range(found[i], 0, info->size - 1);
        const double ours =
            metric(info, (size_t)found[i], y, i * info->tau, h + i * h_step, n_rx);
        assert_true(ours <= least * (1 + 1e-5));
    }
}

// The buffers are exactly as long as needed, and begin at different odd offsets.
static void check_length(const spm_scheme* scheme, size_t n_rx, size_t n)
{
    const spm_scheme_info* info = spm_scheme_get_info(scheme);
    uint64_t random = n * 100 + n_rx;
    spm_complex* y[SPM_MAX_RX];
    for (size_t r = 0; r < n_rx; r++) {
        y[r] = (spm_complex*)test_malloc((n * info->tau + r + 1) * sizeof **y) + r + 1;
        for (size_t i = 0; i < n * info->tau; i++)
            y[r][i] = 2 * random_complex(&random);
    }
    const size_t n_gains = n_rx * info->n_tx;
    spm_complex* h = test_malloc((n + 1) * n_gains * sizeof *h);
    for (size_t i = 0; i < (n + 1) * n_gains; i++)
        h[i] = random_complex(&random);
    int32_t* found = (int32_t*)test_malloc((n + 1) * sizeof *found) + 1;

    spm_detector* detector = spm_detector_create(scheme, n_rx, 0, NULL);
    assert_int_equal(spm_detector_set_channel(detector, h, NOISE_VAR, NULL), SPM_OK);
    spm_detector_run(detector, (const spm_complex* const*)y, 0, n, found);
    assert_best(info, y, h, 0, n_rx, n, found);
    assert_int_equal(spm_detector_run_each(detector, (const spm_complex* const*)y, h,
                                           NOISE_VAR, n, found, NULL),
                     SPM_OK);
    assert_best(info, y, h, n_gains, n_rx, n, found);

    spm_detector_destroy(detector);
    test_free(found - 1);
    test_free(h);
    for (size_t r = 0; r < n_rx; r++)
        test_free(y[r] - r - 1);
}

static void check_scheme(spm_scheme* scheme)
{
    static const size_t lengths[] = {0, 1, 3, 15, 17, 33, 63, 64, 65, 147};
    static const size_t antennas[] = {1, 3, 10};
    assert_non_null(scheme);
    for (size_t i = 0; i < COUNT(lengths); i++) {
        for (size_t j = 0; j < COUNT(antennas); j++)
            check_length(scheme, antennas[j], lengths[i]);
    }
    spm_scheme_destroy(scheme);
}

static void check_patterns(void)
{
    static const char* const texts[] = {"ssk:n_tx=2", "ssk:n_tx=5", "gssk:n_tx=7,bits=4",
                                        "hssk:n_tx=9,bits=4,d_min=3",
                                        "ee-hssk:n_tx=10,rate=6,max_active=3"};
    for (size_t i = 0; i < COUNT(texts); i++)
        check_scheme(make_scheme(texts[i]));
}

static void check_complex_tables(void)
{
    enum { SIZE = 11, N_TX = 3 };
    for (size_t tau = 1; tau <= 3; tau++) {
        uint64_t random = tau;
        spm_complex codewords[SIZE * N_TX * 3] = {0}; // the first stays all zero
        for (size_t i = N_TX * tau; i < SIZE * N_TX * tau; i++)
            codewords[i] = i % 4 == 1 ? 0 : random_complex(&random);
        const spm_table table = {
            .size = SIZE, .n_tx = N_TX, .tau = tau, .codewords = codewords};
        check_scheme(spm_scheme_create_from_table(&table, NULL));
    }
}

// Antennas 1 and 3 share a column, and the samples are that column.
static void check_ties(void)
{
    enum { N = 101 };
    spm_scheme* scheme = make_scheme("ssk:n_tx=4");
    spm_detector* detector = spm_detector_create(scheme, 1, 0, NULL);
    const spm_complex h[] = {-1, 0.3F + 0.7F * I, 2, 0.3F + 0.7F * I};
    spm_complex samples[N];
    const spm_complex* y = samples;
    int32_t found[N];
    for (size_t i = 0; i < N; i++)
        samples[i] = h[3];
    for (int32_t expected = 0; expected <= 1;
         expected++) { // first with no channel at all
        spm_detector_run(detector, &y, 0, N, found);
        for (size_t i = 0; i < N; i++)
            assert_int_equal(found[i], expected);
        spm_detector_set_channel(detector, h, 0.1, NULL);
    }
    spm_detector_destroy(detector);
    spm_scheme_destroy(scheme);
}

static void patterns_match_exhaustive_search(void** state)
{
    (void)state;
    for_each_path(check_patterns);
}

static void complex_tables_match_exhaustive_search(void** state)
{
    (void)state;
    for_each_path(check_complex_tables);
}

static void ties_go_to_the_lowest_index(void** state)
{
    (void)state;
    for_each_path(check_ties);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_match_exhaustive_search),
        cmocka_unit_test(complex_tables_match_exhaustive_search),
        cmocka_unit_test(ties_go_to_the_lowest_index),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
