// SPDX-License-Identifier: GPL-3.0-or-later
// ARQ on a virtual clock. Usage: test_arq [SCHEDULES]
#include "schedules.h"
#include "station.h"

#include "../support.h"

#include <inttypes.h>

static uint64_t n_schedules = 10000;

static outcome checked(const schedule* plan)
{
    const outcome result = simulate(plan);
    if (result.broken)
        fail_msg("schedule %" PRIu64 ": %s", plan->seed, result.broken);
    return result;
}

static void random_schedules_keep_the_promises(void** state)
{
    (void)state;
    outcome sum = {0};
    for (uint64_t seed = 0; seed < n_schedules; seed++) {
        const schedule plan = random_schedule(seed);
        const outcome result = checked(&plan);
        sum.delivered += result.delivered;
        sum.named += result.named;
        sum.refused += result.refused;
        sum.wraps += result.wraps;
        sum.marks += result.marks;
    }
    print_message("%" PRIu64 " schedules: %zu delivered, %zu named, %zu of them refused, "
                  "%zu wraps, %zu new marks\n",
                  n_schedules, sum.delivered, sum.named, sum.refused, sum.wraps,
                  sum.marks);
    assert_true(sum.delivered > 50 * n_schedules && sum.named > n_schedules);
    assert_true(sum.refused > 0 && sum.wraps > 0 && sum.marks > 0);
}

// The least possible is one sending for each packet and each loss of one.
static void sendings_are_near_the_least_with_30_percent_lost_each_way(void** state)
{
    (void)state;
    static const size_t windows[] = {1, 4, 16, 64, 256};
    static const double delays[] = {1e-4, 0.01, 0.3};
    for (size_t i = 0; i < COUNT(windows); i++) {
        double worst = 0;
        for (size_t j = 0; j < 2 * COUNT(delays); j++) {
            schedule plan = plain_schedule(10 * i + j, j % 2 ? 3000 : 0);
            plan.packets = 3000 - plan.backlog;
            plan.interval = 0.1;
            plan.window = windows[i];
            plan.forward.delay = plan.back.delay = delays[j / 2];
            plan.forward.loss = plan.back.loss = 0.3;
            const outcome result = checked(&plan);
            assert_int_equal(result.delivered, 3000);
            worst = fmax(worst, (double)result.sendings * 0.7 / 3000);
        }
        print_message("window %zu: up to %.3f times the least\n", windows[i], worst);
        assert_true(worst < 1.15);
    }
}

// Returns the seconds that an outage costs beyond its own length.
static double cost_of_outage(schedule plan, double length, int paths)
{
    const double undisturbed = checked(&plan).last_delivery;
    if (paths & 1)
        plan.forward.outages[0] = (outage){1, 1 + length};
    if (paths & 2)
        plan.back.outages[0] = (outage){1, 1 + length};
    const outcome result = checked(&plan);
    assert_int_equal(result.delivered, plan.backlog);
    // The window empties once. Then only probes leave, more of them on a lossy link.
    const double probes = 5 + (plan.forward.loss > 0 ? 7 : 2.5) * length;
    assert_true(paths == 2 ||
                (double)result.sendings_in_outage < (double)plan.window + probes);
    return result.last_delivery - undisturbed - length;
}

static void full_speed_returns_soon_after_an_outage(void** state)
{
    (void)state;
    double worst[2] = {0};
    for (uint64_t seed = 0; seed < 54; seed++) {
        const bool lossy = seed % 2;
        schedule plan = plain_schedule(seed, lossy ? 1500 : 3000);
        plan.forward.loss = plan.back.loss = 0.3 * lossy;
        plan.forward.delay = plan.back.delay = 0.001 * pow(5, (double)(seed / 6 % 3));
        const double length = 0.5 + 0.16 * (double)seed;
        worst[lossy] =
            fmax(worst[lossy], cost_of_outage(plan, length, 1 + (int)(seed % 3)));
    }
    print_message("an outage costs up to %.2f s more, or %.2f s with 30%% loss\n",
                  worst[0], worst[1]);
    assert_true(worst[0] < 1 && worst[1] < 2);
}

static void an_outage_that_outlasts_the_patience_costs_only_its_holes(void** state)
{
    (void)state;
    schedule plan = plain_schedule(1, 1500);
    plan.patience = 2;
    plan.forward.loss = 0.3;
    const double undisturbed = checked(&plan).last_delivery;
    plan.forward.outages[0] = (outage){1, 6};
    const outcome result = checked(&plan);
    assert_true(result.refused > 0 && result.named == result.refused);
    assert_int_equal(result.delivered + result.named, plan.backlog);
    assert_true(result.last_delivery < undisturbed + 5 + 2);
}

static void bursts_longer_than_the_timeout_are_not_given_up(void** state)
{
    (void)state;
    for (size_t i = 0; i < 18; i++) {
        schedule plan = plain_schedule(i, 20);
        plan.timeout = 0.05;
        plan.retries = i % 3;
        plan.window = i / 3 % 2 ? 64 : 1;
        plan.forward.air_time = ldexp(0.06, 2 * (int)(i / 6));
        const outcome result = checked(&plan);
        assert_true(result.delivered == 20 && result.named == 0);
        assert_in_range(result.sendings, 20, 32);
    }
}

static void only_the_packets_that_cannot_pass_are_named(void** state)
{
    (void)state;
    for (size_t i = 0; i < 24; i++) {
        schedule plan = plain_schedule(i, i % 2 ? 200 : 0);
        plan.packets = 200 - plan.backlog;
        plan.interval = 0.5;
        plan.doomed = 0.05;
        plan.timeout = 0.05;
        plan.retries = i / 2 % 4 * 2;
        plan.window = (size_t)1 << (i / 8 * 4);
        const outcome result = checked(&plan);
        assert_true(result.doomed > 0);
        assert_int_equal(result.named, result.doomed);
        assert_int_equal(result.delivered, 200 - result.doomed);
    }
}

static void a_receiver_joins_at_any_point(void** state)
{
    (void)state;
    static const size_t points[] = {10, 100, 1000, 32700, 65300, 65530};
    for (size_t i = 0; i < COUNT(points); i++) {
        schedule plan = plain_schedule(i, 0);
        plan.skipped = points[i];
        plan.restarts[0].kind = RECEIVER_CRASHES;
        plan.restarts[0].time = 0.5;
        plan.start = 1;
        plan.packets = 200;
        const outcome result = checked(&plan);
        assert_true(result.delivered == 200 && result.last_delivery < 1.4);
    }
}

static void new_packets_pass_however_many_an_outage_has_cost(void** state)
{
    (void)state;
    static const size_t costs[] = {32700, 65400, 65500, 65536};
    for (size_t i = 0; i < COUNT(costs); i++) {
        schedule plan = plain_schedule(i, costs[i]);
        plan.skipped = 100;
        plan.forward.outages[0] = (outage){0, 20};
        plan.start = 22;
        plan.packets = 100;
        const outcome result = checked(&plan);
        assert_true(result.named == costs[i] && result.delivered == 100);
    }
}

static void the_most_senders_are_kept_apart(void** state)
{
    (void)state;
    schedule plan = plain_schedule(1, 40 * MAX_SENDERS);
    plan.senders = MAX_SENDERS;
    plan.window = 8;
    plan.forward.loss = plan.back.loss = plan.forward.duplication = 0.2;
    assert_int_equal(checked(&plan).delivered, plan.backlog);
}

int main(int argc, char** argv)
{
    if (argc > 1)
        n_schedules = strtoull(argv[1], NULL, 10);
    else if (getenv("SPATIALMOD_SLOW_CPU"))
        n_schedules = 500;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_schedules_keep_the_promises),
        cmocka_unit_test(sendings_are_near_the_least_with_30_percent_lost_each_way),
        cmocka_unit_test(full_speed_returns_soon_after_an_outage),
        cmocka_unit_test(an_outage_that_outlasts_the_patience_costs_only_its_holes),
        cmocka_unit_test(bursts_longer_than_the_timeout_are_not_given_up),
        cmocka_unit_test(only_the_packets_that_cannot_pass_are_named),
        cmocka_unit_test(a_receiver_joins_at_any_point),
        cmocka_unit_test(new_packets_pass_however_many_an_outage_has_cost),
        cmocka_unit_test(the_most_senders_are_kept_apart),
        cmocka_unit_test(a_station_knows_its_marks_however_late_they_return),
        cmocka_unit_test(no_acknowledgement_is_taken_for_a_packet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
