// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include <spatialmod/burst_schedule.h>

static const long double UNIX_TIME = 1.8e9L;

static void assert_time(long double time, double since_unix_time)
{
    assert_true(fabsl(time - UNIX_TIME - since_unix_time) < 1e-8);
}

// 1,000 samples take a millisecond, and the host's clock reads 5 at UNIX_TIME.
static spm_burst_schedule* make_schedule(void)
{
    spm_burst_schedule* schedule = spm_burst_schedule_create(1e6, 0.1, NULL);
    spm_burst_schedule_set_time(schedule, UNIX_TIME, 5);
    return schedule;
}

static void bursts_follow_closely_until_the_notice_is_too_short(void** state)
{
    (void)state;
    spm_burst_schedule* schedule = make_schedule();
    long double end = 0;
    assert_time(spm_burst_schedule_book(schedule, 1000, 5, &end), 0.1);
    assert_time(end, 0.10105);
    assert_time(spm_burst_schedule_book(schedule, 1000, 5.05, &end), 0.10105);
    assert_time(spm_burst_schedule_book(schedule, 1000, 5.06, &end), 0.16);
    spm_burst_schedule_destroy(schedule);
}

static void one_event_moves_the_clock_forward_only(void** state)
{
    (void)state;
    spm_burst_schedule* schedule = make_schedule();
    long double end = 0;
    spm_burst_schedule_note_event(schedule, UNIX_TIME - 3, 5);
    assert_time(spm_burst_schedule_book(schedule, 1000, 5, &end), 0.1);
    spm_burst_schedule_note_event(schedule, UNIX_TIME + 3, 5);
    assert_time(spm_burst_schedule_book(schedule, 1000, 6, &end), 4.1);
    spm_burst_schedule_destroy(schedule);
}

typedef struct {
    double period; // seconds from one burst to the next
    double pause;  // seconds of silence, from minute 10 on
} traffic;

// Returns the least and the most notice that the device gets in an hour. Its reports take
// 0.2 to 1 ms, half of them up to 0.1 s more, and in one minute of ten 1.5 s more again.
static void run_an_hour(traffic given, double ppm, double notice[2])
{
    spm_burst_schedule* schedule = make_schedule();
    const double speed = 1 + ppm * 1e-6;
    uint64_t seed = 1;
    notice[0] = INFINITY;
    notice[1] = -INFINITY;
    for (double t = 0; t < 3600;) {
        long double end = 0;
        const long double start = spm_burst_schedule_book(schedule, 1000, 5 + t, &end);
        notice[0] = fmin(notice[0], (double)(start - UNIX_TIME) - t * speed);
        notice[1] = fmax(notice[1], (double)(start - UNIX_TIME) - t * speed);
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        const double chance = (double)(seed >> 11) * 0x1p-53;
        const double delay = 2e-4 + 8e-4 * fmod(1000 * chance, 1) +
                             fmax(0, 0.2 * chance - 0.1) + 1.5 * (fmod(t, 600) > 540);
        const double reported = (double)(end - UNIX_TIME) / speed + delay;
        spm_burst_schedule_note_event(schedule, end, 5 + reported);
        const double next = fmax(t + given.period, reported);
        t = next + given.pause * (t < 600 && next >= 600);
    }
    spm_burst_schedule_destroy(schedule);
}

static void an_hour_of_drift_changes_the_notice_by_under_10_ms(void** state)
{
    (void)state;
    const traffic cases[] = {{0.2, 0}, {1, 0}, {10, 0}, {0.2, 2400}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        for (int ppm = -20; ppm <= 20; ppm += 20) {
            double notice[2];
            run_an_hour(cases[i], ppm, notice);
            print_message("%+3d ppm, every %4.1f s, pause %4.0f s: %+.1f to %+.1f ms\n",
                          ppm, cases[i].period, cases[i].pause, 1e3 * (notice[0] - 0.1),
                          1e3 * (notice[1] - 0.1));
            assert_true(notice[0] > 0.09 && notice[1] < 0.11);
        }
    }
}

static void bad_settings_are_named(void** state)
{
    (void)state;
    spm_error error;
    assert_null(spm_burst_schedule_create(0, 0.1, &error));
    assert_non_null(strstr(error.message, "sample_rate=0 "));
    assert_null(spm_burst_schedule_create(1e6, NAN, &error));
    assert_non_null(strstr(error.message, "lead_time=nan "));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bursts_follow_closely_until_the_notice_is_too_short),
        cmocka_unit_test(one_event_moves_the_clock_forward_only),
        cmocka_unit_test(an_hour_of_drift_changes_the_notice_by_under_10_ms),
        cmocka_unit_test(bad_settings_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
