// SPDX-License-Identifier: GPL-3.0-or-later
// The acquire stage: its accuracy, and what it must not depend on.
#include "link.h"

#include "acquire/acquirer.h"

enum { N_RX = 2, N_KNOWN = 128 + 184 };

static spm_acquirer acquirer;

static void restart(known_link* link)
{
    spm_acquirer_free(&acquirer);
    acquirer = (spm_acquirer){0};
    assert_true(
        spm_acquirer_init(&acquirer, &link->front, MAX_SYMBOLS, &link->pool, NULL));
}

static int set_up(void** state)
{
    known_link* link = *state = open_link("sm:n_tx=2,mod=qpsk", N_RX, NULL);
    link->noise_var = 0.25;
    add_path(link, 0, 1);
    restart(link);
    return 0;
}

static int tear_down(void** state)
{
    spm_acquirer_free(&acquirer);
    acquirer = (spm_acquirer){0};
    close_link(*state);
    return 0;
}

static spm_capture capture_first(known_link* link)
{
    spm_capture capture;
    spm_acquirer_seek(&acquirer, (spm_scan){.end = INFINITY});
    assert_true(spm_acquire(&acquirer, take_samples(link), &capture));
    assert_true(capture.has_header &&
                spm_same_header(&capture.known.header, &link->header));
    assert_memory_equal(capture.known.signs, link->burst.signs, N_KNOWN * sizeof(float));
    return capture;
}

// With N symbols of the SNR S over all antennas, the bounds are 1 / (2 N S c) in
// symbols^2 and 6 / (N^3 S) in (radians per symbol)^2. The raised cosine of roll-off a
// has the curvature c = pi^2 / 3 + (pi^2 - 8) a^2. The frequency comes from the phases of
// preamble and header, whose variance is N^2 / (3 * 128 * 184) = 1.38 times the bound.
// The SNR is low, since above 10 dB the coarse timing's interference outweighs the noise.
static void test_errors_beside_the_cramer_rao_bounds(void** state)
{
    enum { TRIALS = 200 }; // which know a variance to 10%
    known_link* link = *state;
    link->noise_var = 1;
    const double snr = N_RX / link->noise_var;
    const double curvature = M_PI * M_PI / 3 + (M_PI * M_PI - 8) / 4;
    double timing = 0;
    double frequency = 0;
    load_packet(link, 0, 5);
    for (size_t i = 0; i < TRIALS; i++) {
        link->frequency = 0.1 * crealf(random_complex(&link->random));
        hear_noise(link, i);
        const double time = hear_burst(link);
        const spm_sync sync = capture_first(link).sync;
        assert_false(sync.mirrored);
        timing += pow((spm_sync_time(&sync, 0) - time) / STEP, 2) / TRIALS;
        frequency += pow(sync.phase.rate - link->frequency, 2) / TRIALS;
    }
    assert_between(timing * 2 * N_KNOWN * snr * curvature, 0.8, 1.6);
    assert_between(frequency * pow(N_KNOWN, 3) * snr / 6, 1, 1.9);
}

static void test_mirror(void** state)
{
    known_link* link = *state;
    link->frequency = 0.07;
    load_packet(link, 20, 6);
    hear_noise(link, 999);
    const double time = hear_burst(link);
    for (size_t i = 0; i < N_RX * link->n_samples; i++)
        link->y[i % N_RX][i / N_RX] = conjf(link->y[i % N_RX][i / N_RX]);
    const spm_sync sync = capture_first(link).sync;
    assert_true(sync.mirrored);
    assert_near(spm_sync_time(&sync, 0), time, 0.2);
    assert_near(sync.phase.rate, link->frequency, 1e-3);
}

enum { BURSTS = 4 };

// Samples that have not arrived are huge, so that using one shows. They must be finite:
// the matched filter's last vector multiplies up to 8 of them by taps of 0.
static void capture_in_pieces(known_link* link, size_t piece, spm_capture* captures)
{
    const spm_complex* y[] = {link->y[0], link->y[1]};
    spm_sample_buffer buffer;
    size_t count = 0;
    restart(link);
    spm_sample_buffer_init(&buffer, &link->front, MAX_SAMPLES / STEP, 0, &link->pool);
    for (size_t i = 0; i < N_RX * link->n_samples; i++)
        buffer
            .rows[i % N_RX * buffer.view.stride + (size_t)-buffer.view.first + i / N_RX] =
            1e9F;
    for (size_t first = 0; first < link->n_samples; first += piece) {
        spm_sample_buffer_append(&buffer, y, first,
                                 spm_min(piece, link->n_samples - first));
        while (count <= BURSTS && spm_acquire(&acquirer, &buffer.view, &captures[count]))
            count++;
    }
    assert_int_equal(count, BURSTS);
}

// The third burst has a header of random signs.
static void test_any_cut_gives_the_same_captures(void** state)
{
    static const size_t pieces[] = {1, 37, 1000};
    known_link* link = *state;
    spm_capture whole[BURSTS + 1];
    spm_capture cut[BURSTS + 1];
    add_path(link, 2 * STEP + 1, 0.6);
    for (size_t i = 0; i < BURSTS; i++) {
        load_packet(link, 30, (uint16_t)i);
        for (int k = 128; i == 2 && k < N_KNOWN; k++)
            link->burst.signs[k] = next_random(&link->random) >> 31 ? 1 : -1;
        hear_noise(link, 333 * i);
        hear_burst(link);
    }
    capture_in_pieces(link, SPM_MAX_APPENDED, whole);
    for (size_t p = 0; p < COUNT(pieces); p++) {
        capture_in_pieces(link, pieces[p], cut);
        for (size_t i = 0; i < BURSTS; i++) {
            assert_int_equal(cut[i].has_header, i != 2);
            assert_int_equal(cut[i].known.header.sequence, i != 2 ? i : 0);
            assert_memory_equal(&cut[i].sync.timing, &whole[i].sync.timing,
                                sizeof(spm_track));
            assert_memory_equal(&cut[i].sync.phase, &whole[i].sync.phase,
                                sizeof(spm_track));
            assert_memory_equal(cut[i].sync.dc, whole[i].sync.dc,
                                N_RX * sizeof(spm_complex));
        }
    }
}

// The detector alone passes about one search in five, and the confirmation none of
// those.
static void test_nothing_in_noise(void** state)
{
    known_link* link = *state;
    int searches = 0;
    int detections = 0;
    for (int round = 0; round < 40; round++) {
        hear_noise(link, MAX_SAMPLES);
        const spm_samples* samples = take_samples(link);
        spm_capture capture;
        spm_acquirer_seek(&acquirer, (spm_scan){.end = INFINITY});
        assert_false(spm_acquire(&acquirer, samples, &capture));
        assert_true(spm_acquirer_oldest(&acquirer) >
                    MAX_SAMPLES - 2 * SPM_SEARCH_SYMBOLS * STEP);
        for (int time = 0; spm_samples_hold(samples, time, 2 * SPM_SEARCH_SYMBOLS + 1);
             time += SPM_SEARCH_STRIDE * STEP, searches++) {
            spm_search_result found;
            spm_burst_detector_search(&acquirer.detector, samples, time, false,
                                      (spm_background_hint){0}, &found);
            detections += found.n_detections > 0;
            for (const spm_detection* each = found.detections;
                 each < found.detections + found.n_detections; each++) {
                spm_sync coarse = {.step = STEP};
                spm_sync_start(&coarse, each->time, each->frequency);
                assert_false(spm_preamble_confirm(&acquirer.fitter, samples, each,
                                                  &coarse, &acquirer.estimate,
                                                  &capture.cluster));
            }
        }
    }
    assert_between((double)detections / searches, 0.15, 0.3);
}

int run_acquire_tests(void)
{
    const struct CMUnitTest acquire[] = {
        cmocka_unit_test_setup_teardown(test_errors_beside_the_cramer_rao_bounds, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_mirror, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_any_cut_gives_the_same_captures, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_nothing_in_noise, set_up, tear_down)};
    return cmocka_run_group_tests(acquire, NULL, NULL);
}
