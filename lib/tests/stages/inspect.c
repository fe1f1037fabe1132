// SPDX-License-Identifier: GPL-3.0-or-later
// The inspect stage's figures and causes, beside the channel that made them.
#include "link.h"

enum { N_RX = 4, N_TX = 2 };

static spm_inspector inspector;

static int set_up(void** state)
{
    known_link* link = *state = open_link("sm:n_tx=2,mod=qpsk", N_RX, NULL);
    inspector = (spm_inspector){0};
    spm_inspector_init(&inspector, &link->front, link->scheme, &link->pool);
    link->noise_var = 0.1;
    add_path(link, 0, 1);
    load_packet(link, 100, 1);
    return 0;
}

static int tear_down(void** state)
{
    close_link(*state);
    return 0;
}

// The report on what has been heard, as if its payload had failed.
static spm_burst inspect(known_link* link, double time, double payload_noise)
{
    const spm_samples* samples = take_samples(link);
    const spm_capture capture = {.has_header = true, .known.header = link->header};
    train(link, samples, time);
    const spm_findings findings = {SPM_BAD_PAYLOAD,
                                   &capture,
                                   link->burst.layout,
                                   link->x,
                                   &link->trained,
                                   &link->trained,
                                   .payload_noise = payload_noise,
                                   .n_read = link->burst.layout.end,
                                   .in_depth = true};
    return spm_inspect(&inspector, samples, &findings);
}

static double decibels(double ratio)
{
    return 10 * log10(ratio);
}

// 312 symbols know an antenna's noise to 0.25 dB.
static void test_figures_of_one_path(void** state)
{
    known_link* link = *state;
    for (int i = 0; i < N_RX * N_TX; i++)
        link->paths->h[i % N_RX][i / N_RX] *= (float)(1 + i % N_RX);
    const double time = hear_burst(link);
    const spm_burst burst = inspect(link, time, 1);
    for (int r = 0; r < N_RX; r++) {
        const double power = (1 + r) * (1 + r);
        assert_near(decibels(burst.antenna_snr[r] * link->noise_var / power), 0, 0.8);
        assert_near(decibels(burst.antenna_level[r] / (power / STEP + link->noise_var)),
                    0, 0.3);
        for (int t = 0; t < N_TX; t++)
            assert_near(cabsf(burst.h[r * N_TX + t] - link->paths->h[r][t]), 0, 0.08);
    }
    assert_near(decibels(burst.snr), decibels(7.5 / link->noise_var), 0.5);
    assert_near(decibels(burst.noise_var), decibels(link->noise_var), 0.4);
    assert_near(burst.sample, time, 0);
    assert_true(burst.delay_spread == 0 && burst.interference == 0);
    assert_int_equal(burst.diagnosis.cause, SPM_LOW_SNR);
    assert_near(burst.diagnosis.value, decibels(burst.snr), 1e-9);
}

// Paths with the shares p and 1 - p, d apart, have the spread d sqrt(p (1 - p)).
static void test_figures_of_two_paths(void** state)
{
    known_link* link = *state;
    link->noise_var = 0.01;
    add_path(link, 2 * STEP, 0.5);
    const spm_burst burst = inspect(link, hear_burst(link), 1);
    assert_near(burst.delay_spread, 2 * STEP * sqrt(0.8 * 0.2), 0.1);
    assert_near(decibels(burst.snr), decibels(1.25 / link->noise_var), 0.5);
    assert_near(burst.echo_profile[SPM_PROFILE_PEAK], 0.8, 0.01);
    assert_near(burst.echo_profile[SPM_PROFILE_PEAK + 2], 0.2, 0.01);
}

static void test_clipping(void** state)
{
    known_link* link = *state;
    const double time = hear_burst(link);
    const size_t n = 2 * link->n_samples;
    float* parts = (float*)link->y[2];
    double clipped = 0;
    for (size_t i = 0; i < n; i++) {
        clipped += fabsf(parts[i]) >= 0.6F;
        parts[i] = fmaxf(-0.6F, fminf(parts[i], 0.6F));
    }
    const spm_diagnosis found = inspect(link, time, 1).diagnosis;
    assert_int_equal(found.cause, SPM_CLIPPING);
    assert_true(found.n_antennas == 1 && found.antennas[0] == 2);
    assert_near(found.value, clipped / (2 * STEP * link->burst.layout.end), 0.01);
}

static void test_tone(void** state)
{
    known_link* link = *state;
    const double time = hear_burst(link);
    // The matched filter has the power gain STEP in the middle of its band.
    for (size_t i = 0; i < link->n_samples; i++) {
        for (int r = 0; r < N_RX; r++)
            link->y[r][i] +=
                sqrtf(10.0F / STEP) * cexpf(I * (0.2F * (float)i + (float)r));
    }
    const spm_diagnosis found = inspect(link, time, 1).diagnosis;
    assert_int_equal(found.cause, SPM_INTERFERENCE);
    assert_near(found.value, 10, 1);
}

static void test_late_echo(void** state)
{
    known_link* link = *state;
    add_path(link, 45 * STEP, 0.5);
    const spm_diagnosis found = inspect(link, hear_burst(link), 1).diagnosis;
    assert_int_equal(found.cause, SPM_LATE_ECHO);
    assert_near(found.value, 45, 0);
}

static void test_disturbance(void** state)
{
    const spm_diagnosis found = inspect(*state, hear_burst(*state), 10).diagnosis;
    assert_int_equal(found.cause, SPM_DISTURBANCE);
    assert_near(found.value, 10, 1e-9);
}

// Each fault hides the one before.
static void test_antenna_faults(void** state)
{
    known_link* link = *state;
    spm_complex(*h)[MAX_ANTENNAS] = link->paths->h;
    for (int r = 0; r < N_RX; r++)
        h[r][1] = h[r][0];
    spm_diagnosis found = inspect(link, hear_burst(link), 1).diagnosis;
    assert_int_equal(found.cause, SPM_ALIKE_ANTENNAS);
    assert_near(found.value, 1, 0.01);

    for (int r = 0; r < N_RX; r++)
        h[r][1] = 0;
    found = inspect(link, hear_burst(link), 1).diagnosis;
    assert_int_equal(found.cause, SPM_DEAD_TX_ANTENNA);
    assert_true(found.n_antennas == 1 && found.antennas[0] == 1);

    h[3][0] = 0;
    found = inspect(link, hear_burst(link), 1).diagnosis;
    assert_int_equal(found.cause, SPM_DEAD_RX_ANTENNA);
    assert_true(found.n_antennas == 1 && found.antennas[0] == 3);
    assert_near(found.value, decibels(0.5 / link->noise_var), 0.6);
}

int run_inspect_tests(void)
{
    const struct CMUnitTest inspection[] = {
        cmocka_unit_test_setup_teardown(test_figures_of_one_path, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_figures_of_two_paths, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_clipping, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_tone, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_late_echo, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_disturbance, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_antenna_faults, set_up, tear_down)};
    return cmocka_run_group_tests(inspection, NULL, NULL);
}
