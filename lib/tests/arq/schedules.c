// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedules.h"

#include "../support.h"

schedule plain_schedule(uint64_t seed, size_t backlog)
{
    return (schedule){.seed = seed,
                      .senders = 1,
                      .window = 64,
                      .retries = 15,
                      .timeout = 0.5,
                      .patience = 10,
                      .backlog = backlog,
                      .forward = {.air_time = 1e-3, .delay = 0.01},
                      .back = {.delay = 0.01}};
}

static bool chance(uint64_t* random, double share)
{
    return uniform(random) < share;
}

// Evenly on a log scale.
static double between(uint64_t* random, double least, double most)
{
    return least * pow(most / least, uniform(random));
}

static path_model random_path(uint64_t* random, bool disturbed, double duration)
{
    path_model path = {.delay = between(random, 1e-4, 0.3)};
    path.jitter = chance(random, 0.4) ? between(random, 1e-4, 0.3) : 0;
    path.duplication = chance(random, 0.3) ? between(random, 0.01, 0.5) : 0;
    path.loss = disturbed && chance(random, 0.7) ? between(random, 0.01, 0.6) : 0;
    for (size_t i = 0; disturbed && i < MAX_OUTAGES && chance(random, 0.4); i++) {
        path.outages[i].start = chance(random, 0.2) ? 0 : duration * uniform(random);
        path.outages[i].end = path.outages[i].start + between(random, 0.05, 40);
    }
    return path;
}

// So many packets are given up in one outage that 16 bits cannot count them.
static void add_long_outage(schedule* plan, uint64_t* random)
{
    const bool waiting = chance(random, 0.5);
    const size_t given_up = 65536 - next_random(random) % 300;
    plan->senders = 1;
    plan->window = SPM_ARQ_MAX_WINDOW;
    plan->retries %= 3;
    plan->forward.air_time = 0;
    plan->backlog = waiting ? given_up : 0;
    plan->packets = waiting ? 400 : given_up + 400;
    plan->start = waiting ? 20 : 0;
    plan->interval = 0.01;
    path_model* path = chance(random, 0.7) ? &plan->forward : &plan->back;
    path->outages[0] = (outage){0.3, waiting ? 19 : plan->interval * (double)given_up};
}

schedule random_schedule(uint64_t seed)
{
    uint64_t state = seed * 0x9E3779B97F4A7C15U;
    uint64_t* random = &state;
    schedule plan = {.seed = seed};
    plan.senders = chance(random, 0.7) ? 1 : (size_t)between(random, 2, 6);
    plan.window = (size_t)fmin(between(random, 1, 400), SPM_ARQ_MAX_WINDOW);
    plan.retries = (size_t)between(random, 1, 20) - 1;
    plan.timeout = between(random, 0.01, 2);
    plan.patience = between(random, 0.5, 30);
    plan.backlog = chance(random, 0.5) ? (size_t)between(random, 1, 400) : 0;
    plan.packets = (size_t)between(random, 5, 300);
    plan.interval = between(random, 1e-3, 1);
    plan.doomed = chance(random, 0.4) ? between(random, 0.005, 0.2) : 0;

    const bool disturbed = chance(random, 0.75);
    const double duration = 0.5 + plan.interval * (double)plan.packets;
    plan.forward = random_path(random, disturbed, duration);
    plan.back = random_path(random, disturbed, duration);
    plan.forward.air_time = chance(random, 0.6) ? between(random, 1e-4, 0.1) : 0;
    if (disturbed && chance(random, 0.3))
        memcpy(plan.back.outages, plan.forward.outages, sizeof plan.back.outages);
    double time = 0;
    for (size_t i = 0; disturbed && i < MAX_RESTARTS && chance(random, 0.4); i++) {
        plan.restarts[i].kind = SENDER_CRASHES + next_random(random) % 4;
        plan.restarts[i].time = time += duration * uniform(random) / 2;
    }
    if (seed % 200 == 1)
        plan.skipped = 65535 - next_random(random) % (plan.packets / plan.senders + 1);
    if (seed % 500 == 2)
        add_long_outage(&plan, random);
    return plan;
}
