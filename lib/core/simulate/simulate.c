// SPDX-License-Identifier: GPL-3.0-or-later
// Threads run batches in rounds. The results are added in the batches' order, and the
// batch that reaches a limit is run again to find the exact frame, so neither the number
// of threads nor their timing changes the counts.
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "scheme/scheme.h"
#include "simulate/link.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

enum { MOST_BATCHES_PER_JOB = 1024 };

// Rounds grow until they take this long, which bounds the wait for progress or Ctrl-C.
static const double ROUND_SECONDS = 0.05;

typedef struct {
    uint64_t first;
    size_t size;
    atomic_size_t claimed;
    spm_counts* results;
} round_of_batches;

typedef struct {
    spm_link* link;
    round_of_batches* round;
    pthread_t thread;
    bool started;
} worker;

static void* work(void* argument)
{
    const worker* self = argument;
    round_of_batches* round = self->round;
    for (size_t i = round->claimed++; i < round->size; i = round->claimed++) {
        spm_counts counts = {0};
        spm_link_run(self->link, round->first + i, &counts);
        round->results[i] = counts;
    }
    return NULL;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// A thread that cannot be started only leaves more batches to the others.
static void run_round(worker* workers, size_t jobs)
{
    workers->round->claimed = 0;
    for (size_t j = 1; j < jobs; j++)
        workers[j].started =
            pthread_create(&workers[j].thread, NULL, work, &workers[j]) == 0;
    work(workers);
    for (size_t j = 1; j < jobs; j++) {
        if (workers[j].started)
            pthread_join(workers[j].thread, NULL);
    }
}

static spm_counts sum(const spm_counts* a, const spm_counts* b)
{
    return (spm_counts){.symbols = a->symbols + b->symbols,
                        .symbol_errors = a->symbol_errors + b->symbol_errors,
                        .bits = a->bits + b->bits,
                        .bit_errors = a->bit_errors + b->bit_errors,
                        .frames = a->frames + b->frames,
                        .frame_errors = a->frame_errors + b->frame_errors,
                        .label_bits = a->label_bits + b->label_bits,
                        .energy = a->energy + b->energy};
}

static spm_status run(const spm_simulation* simulation, worker* workers,
                      spm_counts* counts, spm_error* error)
{
    round_of_batches* round = workers->round;
    round->size = simulation->jobs;
    for (;;) {
        const double start = now();
        run_round(workers, simulation->jobs);
        for (size_t i = 0; i < round->size; i++) {
            const spm_counts total = sum(counts, &round->results[i]);
            if (spm_limit_reached(simulation, &total)) {
                spm_link_run(workers->link, round->first + i, counts);
                return SPM_OK;
            }
            *counts = total;
        }
        round->first += round->size;
        if (now() - start < ROUND_SECONDS / 2)
            round->size =
                spm_min(2 * round->size, simulation->jobs * MOST_BATCHES_PER_JOB);
        if (simulation->progress && !simulation->progress(counts, simulation->context))
            return spm_fail(error, SPM_CANCELLED);
    }
}

static bool check(const spm_simulation* simulation, spm_error* error)
{
    const size_t n_tx = spm_fading_n_tx(simulation->fading);
    if (n_tx != simulation->scheme->info.n_tx) {
        spm_invalid(error,
                    "the channel has n_tx=%zu, but %.100s has %zu: they must be equal",
                    n_tx, simulation->scheme->info.text, simulation->scheme->info.n_tx);
        return false;
    }
    return spm_check_range("coherence", simulation->coherence, SPM_PER_SYMBOL,
                           SPM_PER_FRAME, error) &&
           spm_check_range("frame_bits", simulation->frame_bits, 1, SPM_MAX_FRAME_BITS,
                           error) &&
           spm_check_range("min_errors", simulation->min_errors, 1, INT64_MAX, error) &&
           spm_check_range("max_symbols", simulation->max_symbols, 1, INT64_MAX, error) &&
           spm_check_range("jobs", simulation->jobs, 1, SPM_MAX_JOBS, error);
}

spm_status spm_simulate(const spm_simulation* simulation, spm_counts* counts,
                        spm_error* error)
{
    *counts = (spm_counts){0};
    if (!check(simulation, error))
        return SPM_INVALID;
    const size_t jobs = simulation->jobs;
    spm_pool pool = {0};
    round_of_batches round = {
        .results = spm_pool_take(&pool, jobs * MOST_BATCHES_PER_JOB, sizeof(spm_counts))};
    worker* workers = spm_pool_take(&pool, jobs, sizeof *workers);

    spm_error failure = {0};
    size_t ready = 0;
    for (spm_pool_ok(&pool, &failure); failure.status == SPM_OK && ready < jobs; ready++)
        workers[ready] =
            (worker){.link = spm_link_create(simulation, &failure), .round = &round};
    if (failure.status == SPM_OK)
        run(simulation, workers, counts, &failure);
    while (ready > 0)
        spm_link_destroy(workers[--ready].link);
    spm_pool_free(&pool);
    if (error && failure.status != SPM_OK)
        *error = failure;
    return failure.status;
}
