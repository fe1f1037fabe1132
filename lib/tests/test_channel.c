// SPDX-License-Identifier: GPL-3.0-or-later
// The channel beside a plain matrix product, and the simulator beside a closed form.
#include "support.h"

#include <spatialmod/simulate.h>

enum { N_RX = 3, N_TX = 5, N = 1001 };

static spm_complex x[N_TX][N];

static void pass(double noise_var, size_t piece, spm_complex* h, spm_complex (*y)[N])
{
    const spm_fading_config config = {.n_rx = N_RX, .n_tx = N_TX, .model = "rayleigh"};
    spm_fading* fading = spm_fading_create(&config, NULL);
    spm_channel* channel = spm_channel_create(fading, 5, NULL);
    spm_channel_set_noise_var(channel, noise_var, NULL);
    memcpy(h, spm_channel_fade(channel), sizeof *h * N_RX * N_TX);
    const spm_complex* const sent[] = {x[0], x[1], x[2], x[3], x[4]};
    spm_complex* const received[] = {y[0], y[1], y[2]};
    for (size_t first = 0; first < N; first += piece)
        spm_channel_apply(channel, sent, received, first,
                          piece < N - first ? piece : N - first);
    spm_channel_destroy(channel);
    spm_fading_destroy(fading);
}

static void check_channel(void)
{
    static spm_complex whole[N_RX][N];
    static spm_complex cut[N_RX][N];
    spm_complex h[N_RX * N_TX];
    uint64_t random = 3;
    for (size_t i = 0; i < (size_t)N_TX * N; i++)
        x[i / N][i % N] = random_complex(&random);

    pass(0, N, h, whole);
    for (size_t i = 0; i < (size_t)N_RX * N; i++) {
        double complex expected = 0;
        for (size_t t = 0; t < N_TX; t++)
            expected += (double complex)h[i / N * N_TX + t] * x[t][i % N];
        assert_true(cabs(whole[i / N][i % N] - expected) < 1e-5);
    }
    pass(0.5, N, h, whole);
    for (size_t piece = 1; piece < N; piece = 3 * piece + 2) {
        pass(0.5, piece, h, cut);
        assert_memory_equal(cut, whole, sizeof whole);
    }
}

// Two-antenna SSK is binary signalling, with a mean SNR of half the link's.
static void check_closed_form(void)
{
    spm_scheme* scheme = make_scheme("ssk:n_tx=2");
    const spm_fading_config config = {.n_rx = 1, .n_tx = 2, .model = "rayleigh"};
    spm_fading* fading = spm_fading_create(&config, NULL);
    const double expected = (1 - sqrt(5.0 / 6)) / 2;
    for (int per_frame = 0; per_frame < 2; per_frame++) {
        const spm_simulation simulation = {.scheme = scheme,
                                           .fading = fading,
                                           .coherence =
                                               per_frame ? SPM_PER_FRAME : SPM_PER_SYMBOL,
                                           .noise_var = 0.1,
                                           .frame_bits = 10,
                                           .min_errors = 20000,
                                           .max_symbols = 10000000,
                                           .jobs = 3};
        spm_counts counts = {0};
        assert_int_equal(spm_simulate(&simulation, &counts, NULL), SPM_OK);
        assert_int_equal(counts.frame_errors, 20000);
        assert_true(fabs((double)counts.bit_errors / (double)counts.bits / expected - 1) <
                    0.03);
    }
    spm_fading_destroy(fading);
    spm_scheme_destroy(scheme);
}

static void channel_is_the_matrix_product_for_any_cut(void** state)
{
    (void)state;
    for_each_path(check_channel);
}

static void simulation_meets_the_closed_form(void** state)
{
    (void)state;
    for_each_path(check_closed_form);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(channel_is_the_matrix_product_for_any_cut),
        cmocka_unit_test(simulation_meets_the_closed_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
