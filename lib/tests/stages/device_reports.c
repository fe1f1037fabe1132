// SPDX-License-Identifier: GPL-3.0-or-later
// A transmitting radio's reports, from a model of a device that knows what it did.
#include "stages.h"

#include <spatialmod/device_reports.h>

enum { CHANNELS = 3 };

// Burst i lasts from the time i to i + 0.8.
static int set_up(void** state)
{
    *state = spm_device_reports_create(NULL);
    for (int i = 0; i < 200; i++)
        spm_device_reports_expect(*state, i, i + 0.8);
    return 0;
}

static int tear_down(void** state)
{
    spm_device_reports_destroy(*state);
    return 0;
}

// Every channel reports it `repeats` times. Returns the sum of the faults.
static spm_device_faults report(spm_device_reports* reports, spm_device_event event,
                                size_t repeats)
{
    spm_device_faults sum = {0};
    for (size_t i = 0; i < repeats * CHANNELS; i++) {
        event.channel = i % CHANNELS;
        const spm_device_faults found = spm_device_reports_take(reports, &event);
        sum.late += found.late;
        sum.underflows += found.underflows;
    }
    return sum;
}

// The host stalls for up to three bursts at a time. An acknowledgement's time is off by
// up to 0.3, so it can lie after the next burst's start.
static void test_each_late_burst_counts_once(void** state)
{
    uint64_t random = 1;
    for (size_t next = 0; next < 196;) {
        const size_t n_late = next_random(&random) % 4;
        const double jitter = 0.3 * crealf(random_complex(&random));
        next += n_late ? n_late : 1;
        const spm_device_event event = {.has_time = true,
                                        .time =
                                            (double)next - 0.2 + (n_late ? 0 : jitter),
                                        .acknowledges = !n_late,
                                        .late = n_late > 0};
        assert_int_equal(report(*state, event, n_late ? 4 : 1).late, n_late);
        assert_int_equal(spm_device_reports_pending(*state), 200 - next);
    }
}

static void test_late_after_another_channel_has_sent(void** state)
{
    report(*state,
           (spm_device_event){.has_time = true, .time = 0.8, .acknowledges = true}, 1);
    assert_int_equal(
        report(*state, (spm_device_event){.has_time = true, .time = 0.9, .late = true}, 2)
            .late,
        1);
    assert_int_equal(spm_device_reports_pending(*state), 199);
}

static void test_reports_without_a_time(void** state)
{
    assert_int_equal(report(*state, (spm_device_event){.late = true}, 2).late, 2);
    assert_int_equal(report(*state, (spm_device_event){.underflow = true}, 5).underflows,
                     5);
    report(*state, (spm_device_event){.time = 50, .acknowledges = true}, 1);
    assert_int_equal(spm_device_reports_pending(*state), 200);
}

static void test_it_remembers_the_last_bursts(void** state)
{
    for (int i = 200; i < 70000; i++)
        spm_device_reports_expect(*state, i, i + 0.8);
    assert_int_equal(spm_device_reports_pending(*state), 65536);
    const spm_device_event late = {
        .has_time = true, .time = 70000 - 65536 + 9.5, .late = true};
    assert_int_equal(report(*state, late, 1).late, 10);
    spm_device_reports_forget(*state);
    assert_int_equal(spm_device_reports_pending(*state), 0);
}

int run_device_report_tests(void)
{
    const struct CMUnitTest device_reports[] = {
        cmocka_unit_test_setup_teardown(test_each_late_burst_counts_once, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_late_after_another_channel_has_sent, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_reports_without_a_time, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_it_remembers_the_last_bursts, set_up,
                                        tear_down)};
    return cmocka_run_group_tests(device_reports, NULL, NULL);
}
