// SPDX-License-Identifier: GPL-3.0-or-later
// Training beside least squares: a gain that N symbols of magnitude 1 have crossed has
// the error variance noise_var / N.
#include "link.h"

enum { N_RX = 4, TRIALS = 40 };

// An antenna with a slot sends a quarter of preamble and header, and any other its
// pilots.
static double symbols_from(int t)
{
    return t < 4 ? (128 + 184) / 4 : 32;
}

// Adds the errors of the true paths' gains, over the closed form: [0] for the antennas
// with a slot, and [1] for the others.
static void add_errors(const known_link* link, double* errors)
{
    const spm_response* response = link->trained.responses;
    for (const echo_path* path = link->paths; path < link->paths + link->n_paths;
         path++) {
        for (int i = 0; i < N_RX * link->n_tx; i++) {
            const int r = i % N_RX;
            const int t = i / N_RX;
            spm_complex gain = 0;
            for (int s = 0; s <= r; s++)
                gain += response->whitener.colouring[r * N_RX + s] *
                        *spm_at(response->gains, s, path->delay / STEP * link->n_tx + t);
            errors[t >= 4] += spm_norm(gain - path->h[r][t]) * symbols_from(t) /
                              link->noise_var /
                              (TRIALS * N_RX * link->n_paths * (t < 4 ? 4 : 2));
        }
    }
}

// Each path costs the payload 1 / N of the noise, on average over the antennas.
static void check_training(int n_paths, double most_error)
{
    known_link* link = open_link("ssk:n_tx=6", N_RX, NULL);
    const double cost = n_paths * (4 / symbols_from(0) + 2 / symbols_from(4)) / 6;
    double errors[2] = {0};
    double misadjustment = 0;
    double noise = 0;
    int n_flat = 0;
    link->noise_var = 0.1;
    load_packet(link, 0, 0);
    for (int i = 0; i < TRIALS; i++) {
        link->n_paths = 0;
        for (int p = 0; p < n_paths; p++)
            add_path(link, 7 * p * STEP, 1.0 / (1 + p));
        const double time = hear_burst(link);
        train(link, take_samples(link), time);
        add_errors(link, errors);
        misadjustment += link->trained.misadjustments[0] / TRIALS;
        n_flat += spm_estimate_is_flat(&link->trained);
        for (int r = 0; r < N_RX; r++)
            noise += link->trained.responses->whitener.power[r] / (TRIALS * N_RX);
    }
    assert_between(errors[0], 0.85, most_error);
    assert_between(errors[1], 0.85, most_error + 0.3);
    assert_between(misadjustment / cost, 0.95, most_error);
    assert_near(noise / link->noise_var, 1, 0.02);
    assert_between(n_flat, n_paths == 1 ? TRIALS - 1 : 0, n_paths == 1 ? TRIALS : 0);
    close_link(link);
}

// The carrier's frequency is fitted too. Its error turns the gains of the pilots, which
// lie far from the middle, and so those get more room.
static void test_one_path(void** state)
{
    (void)state;
    check_training(1, 1.15);
}

static void test_three_paths(void** state)
{
    (void)state;
    check_training(3, 1.25);
}

int run_training_tests(void)
{
    const struct CMUnitTest training[] = {cmocka_unit_test(test_one_path),
                                          cmocka_unit_test(test_three_paths)};
    return cmocka_run_group_tests(training, NULL, NULL);
}
