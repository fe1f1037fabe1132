// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include <spatialmod/overflows.h>

static const double RATE = 200e6 / 3;

typedef struct {
    spm_scheme* scheme;
    spm_overflows* overflows;
} bench;

static bench open_bench(void)
{
    spm_scheme* scheme = make_scheme("ssk:n_tx=2");
    const bench made = {scheme,
                        spm_overflows_create(scheme, &(spm_waveform){4, "rrc"}, NULL)};
    assert_true(spm_overflows_stamp(made.overflows, 0, 0, RATE) == 0);
    return made;
}

static void close_bench(bench used)
{
    spm_overflows_destroy(used.overflows);
    spm_scheme_destroy(used.scheme);
}

static double within(bench used, spm_outcome outcome, double sample, size_t length)
{
    return spm_overflows_within(
        used.overflows,
        &(spm_burst){.outcome = outcome, .sample = sample, .length = length});
}

static void a_retune_after_a_day_is_no_overflow(void** state)
{
    (void)state;
    const bench used = open_bench();
    const uint64_t day = 5760000000000;
    assert_true(spm_overflows_stamp(used.overflows, day, 86400, RATE) == 0);
    assert_true(
        spm_overflows_stamp(used.overflows, day + 9, 86400.0L + 12 / RATE, RATE) == 3);
    close_bench(used);
}

static void a_gap_counts_for_the_part_of_a_burst_that_failed(void** state)
{
    (void)state;
    const bench used = open_bench();
    spm_overflows_stamp(used.overflows, 10100, 10107 / RATE, RATE);
    spm_overflows_stamp(used.overflows, 20000, 20057 / RATE, RATE);
    assert_true(within(used, SPM_BAD_HEADER, 0, 0) == 0);
    assert_true(within(used, SPM_BAD_HEADER, 10000, 0) == 7);
    assert_true(within(used, SPM_BAD_PAYLOAD, 10000, 100) == 7);
    assert_true(within(used, SPM_BAD_PAYLOAD, 10000, 400) == 57);
    assert_true(within(used, SPM_DELIVERED, 10000, 400) == 0);
    assert_true(within(used, SPM_BAD_PAYLOAD, 10200, 400) == 50);
    close_bench(used);
}

static void the_newest_gaps_are_remembered(void** state)
{
    (void)state;
    const bench used = open_bench();
    for (uint64_t i = 1; i <= 10000; i++)
        assert_true(
            spm_overflows_stamp(used.overflows, 5000 * i, 5002.0L * i / RATE, RATE) == 2);
    assert_true(within(used, SPM_BAD_HEADER, 5e7 - 100, 0) == 2);
    close_bench(used);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_retune_after_a_day_is_no_overflow),
        cmocka_unit_test(a_gap_counts_for_the_part_of_a_burst_that_failed),
        cmocka_unit_test(the_newest_gaps_are_remembered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
