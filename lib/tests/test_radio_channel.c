// SPDX-License-Identifier: GPL-3.0-or-later
// The radio channel: its delays, and that calls may cut the stream anywhere.
#include "support.h"

#include <spatialmod/radio_channel.h>

enum { N = 6000, ROOM = 12000, N_TX = 2, N_RX = 3 };

static spm_complex sent[N_TX][N];
static spm_complex whole[N_RX][ROOM];
static spm_complex pieces[N_RX][ROOM];

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool fades_at(size_t sample)
{
    return sample % 1000 == 0 || (sample > 2000 && sample < 2100);
}

// Pushes and pulls up to `most` samples at a time. Returns the output's length.
static size_t pass(const spm_fading* fading, const spm_radio_channel_config* config,
                   size_t most, spm_complex out[N_RX][ROOM])
{
    spm_error error;
    spm_radio_channel* channel = spm_radio_channel_create(fading, config, &error);
    if (!channel)
        fail_msg("%s", error.message);
    const spm_complex* x[] = {sent[0], sent[1]};
    spm_complex* y[] = {out[0], out[1], out[2]};
    uint64_t state = most;
    size_t given = 0;
    for (size_t taken = 0; taken < N;) {
        size_t n = 1;
        while (taken + n < N && !fades_at(taken + n))
            n++;
        if (fades_at(taken))
            spm_radio_channel_fade(channel);
        taken += spm_radio_channel_push(channel, x, taken,
                                        least(n, next_random(&state) % (most + 1)));
        if (next_random(&state) % 100 < 2 || taken < 2000 || taken > 2100)
            given += spm_radio_channel_pull(
                channel, y, given, least(ROOM - given, next_random(&state) % (most + 1)));
    }
    spm_radio_channel_finish(channel);
    assert_int_equal(spm_radio_channel_push(channel, NULL, 0, 10), 0);
    given += spm_radio_channel_pull(channel, y, given, ROOM - given);
    assert_int_equal(given, spm_radio_channel_length(channel, N));
    spm_radio_channel_destroy(channel);
    return given;
}

static void check_cuts(void)
{
    uint64_t state = 1;
    for (size_t i = 0; i < (size_t)N_TX * N; i++)
        sent[i / N][i % N] = random_complex(&state);
    spm_fading* fading = spm_fading_create(
        &(spm_fading_config){
            .n_rx = N_RX, .n_tx = N_TX, .model = "multipath:profile=etu"},
        NULL);
    const spm_radio_channel_config configs[] = {
        {.sample_rate = 1e8},
        {.sample_rate = 1e6, .clock_offset = 1e4, .delay = {(double[]){3000}, 1}},
        {.seed = 2,
         .noise_var = 0.1,
         .sample_rate = 2e7,
         .delay = {(double[]){0.3, 2500}, N_TX},
         .clock_offset = -40,
         .doppler = 1e-4,
         .carrier_offset = 0.01,
         .phase_noise = 0.01,
         .rx_gain = {(double[]){3}, 1},
         .rx_noise = {(double[]){0, 10, 0}, N_RX},
         .rx_delay = {(double[]){0, 1.5, 2000}, N_RX},
         .tone_power = 1,
         .tone_frequency = 0.1,
         .interferer_power = 1,
         .iq_gain = 1,
         .iq_phase = 2,
         .dc_offset = 0.1F,
         .clip = 4},
        {.seed = 3,
         .noise_var = 0.1,
         .sample_rate = 2e7,
         .tone_power = 1,
         .interferer_power = 1,
         .noise_colour = 10,
         .interferer_bandwidth = 0.05,
         .interferer_frequency = 0.1,
         .keying = 300,
         .settling_offset = 0.01,
         .settling_time = 500,
         .tx_carrier_offset = {(double[]){0, 1e-3}, N_TX},
         .rx_carrier_offset = {(double[]){0, 1e-3, -2e-3}, N_RX},
         .gain_step = {(double[]){-6}, 1},
         .phase_step = {(double[]){0, 0, 90}, N_RX},
         .step_interval = 700,
         .saturation = 1,
         .adc_bits = 10},
        {.sample_rate = 2e7,
         .background = {sent[0], 1, 777},
         .interferer_frequency = 0.2}};
    for (size_t c = 0; c < COUNT(configs); c++) {
        const size_t n = pass(fading, &configs[c], ROOM, whole);
        assert_true(n > N && n < ROOM);
        for (size_t most = 3; most < 1000; most *= 100) {
            assert_int_equal(pass(fading, &configs[c], most, pieces), n);
            for (size_t r = 0; r < N_RX; r++)
                assert_memory_equal(whole[r], pieces[r], n * sizeof **whole);
        }
    }
    spm_fading_destroy(fading);
}

static void cuts_change_nothing(void** state)
{
    (void)state;
    for_each_path(check_cuts);
}

static double complex tone(size_t antenna, double time)
{
    return cexp(2 * M_PI * I * (antenna ? -0.33 : 0.1) * time);
}

static void check_delays(void)
{
    const spm_complex h[N_RX][N_TX] = {{1, 0}, {0, I}, {0.5F, -0.5F}};
    const double delays[] = {0.37, 12.5};
    const double rx_delays[] = {0.6, 0, 3};
    for (size_t i = 0; i < (size_t)N_TX * N; i++)
        sent[i / N][i % N] = (spm_complex)tone(i / N, (double)(i % N));
    spm_fading* fading = spm_fading_create(
        &(spm_fading_config){.n_rx = N_RX, .n_tx = N_TX, .matrices = *h, .n_matrices = 1},
        NULL);
    pass(fading,
         &(spm_radio_channel_config){
             .delay = {delays, N_TX}, .clock_offset = 200, .rx_delay = {rx_delays, N_RX}},
         500, whole);
    for (size_t r = 0; r < N_RX; r++) {
        for (size_t i = 30; i < N - 30; i++) {
            const double time = ((double)i - rx_delays[r]) * (1 + 200e-6);
            const double complex expected =
                h[r][0] * tone(0, time - delays[0]) + h[r][1] * tone(1, time - delays[1]);
            assert_true(cabs(whole[r][i] - expected) < 0.005);
        }
    }
    spm_fading_destroy(fading);
}

static void delays_and_clock_offset_move_tones(void** state)
{
    (void)state;
    for_each_path(check_delays);
}

static void multipath_needs_a_radio_channel_and_a_rate(void** state)
{
    (void)state;
    spm_error error;
    spm_fading_config config = {.n_rx = 1, .n_tx = 1};
    const char* const bad[] = {"multipath:delays=[,gains=[", "multipath:gains=],delays=]",
                               "multipath:delays=[0],gains=[",
                               "multipath:delays=[[]],gains=[0]"};
    for (size_t i = 0; i < COUNT(bad); i++) {
        config.model = bad[i];
        assert_null(spm_fading_create(&config, NULL));
    }
    config.model = "multipath:delays=[0 30e-9], gains=[0, -3]";
    spm_fading* fading = spm_fading_create(&config, &error);
    assert_non_null(fading);
    assert_null(spm_channel_create(fading, 0, &error));
    assert_non_null(strstr(error.message, "spm_radio_channel_create"));
    assert_null(spm_radio_channel_create(fading, &(spm_radio_channel_config){0}, &error));
    assert_non_null(strstr(error.message, "sample_rate"));
    spm_fading_destroy(fading);
}

// Subcarriers 1 MHz apart, of an echo at 2 samples of 8 MHz, against that echo as a tap.
static void a_frequency_response_is_its_taps(void** state)
{
    (void)state;
    enum { SUBCARRIERS = 8, SIZE = N_RX * N_TX };
    const double delays[] = {0, 250e-9};
    spm_complex taps[2][SIZE];
    spm_complex responses[SUBCARRIERS][SIZE];
    for (size_t e = 0; e < SIZE; e++) {
        taps[0][e] = (float)e + I;
        taps[1][e] = 2 - (float)e * I;
        for (size_t k = 0; k < SUBCARRIERS; k++)
            responses[k][e] =
                (spm_complex)(taps[0][e] +
                              taps[1][e] * cexp(-2 * M_PI * I * ((double)k - 4) * 1e6 *
                                                delays[1]));
    }
    for (size_t i = 0; i < (size_t)N_TX * N; i++)
        sent[i / N][i % N] = (spm_complex)tone(i / N, (double)(i % N));
    spm_fading_config configs[] = {{.n_rx = N_RX,
                                    .n_tx = N_TX,
                                    .matrices = *taps,
                                    .n_matrices = 1,
                                    .n_taps = 2,
                                    .delays = delays},
                                   {.n_rx = N_RX,
                                    .n_tx = N_TX,
                                    .matrices = *responses,
                                    .n_matrices = 1,
                                    .n_taps = SUBCARRIERS,
                                    .subcarrier_spacing = 1e6}};
    for (size_t c = 0; c < COUNT(configs); c++) {
        spm_fading* fading = spm_fading_create(&configs[c], NULL);
        assert_false(spm_fading_is_flat(fading));
        assert_int_equal(
            pass(fading, &(spm_radio_channel_config){.sample_rate = 8e6}, 500, whole),
            N + 2);
        for (size_t r = 0; r < N_RX; r++) {
            for (size_t i = 2; i < N; i++) {
                double complex expected = 0;
                for (size_t t = 0; t < N_TX; t++)
                    expected += taps[0][r * N_TX + t] * sent[t][i] +
                                taps[1][r * N_TX + t] * sent[t][i - 2];
                assert_true(cabs(whole[r][i] - expected) < 1e-4);
            }
        }
        spm_fading_destroy(fading);
    }
    spm_error error;
    configs[1].delays = delays;
    assert_null(spm_fading_create(&configs[1], &error));
    assert_non_null(strstr(error.message, "either delays or subcarrier_spacing"));
    configs[0].delays = (const double[]){0, 250};
    assert_null(spm_fading_create(&configs[0], &error));
    assert_non_null(strstr(error.message, "tap 1 has a delay of 250"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cuts_change_nothing),
        cmocka_unit_test(delays_and_clock_offset_move_tones),
        cmocka_unit_test(multipath_needs_a_radio_channel_and_a_rate),
        cmocka_unit_test(a_frequency_response_is_its_taps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
