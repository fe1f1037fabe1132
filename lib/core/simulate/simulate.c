// SPDX-License-Identifier: GPL-3.0-or-later
// Threads and ranks run batches in rounds. The results are added in the batches' order,
// and the batch that reaches a limit is run again to find the exact frame, so neither the
// number of workers nor their timing changes the counts.
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "scheme/scheme.h"
#include "simulate/link.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

enum { MAX_BATCHES_PER_JOB = 1024, TICK_NANOSECONDS = 100000000 };

// Rounds grow until they take this long, and `progress` is called at least as often.
static const double ROUND_SECONDS = 0.1;

// The clock is read for every few symbols, and a few milliseconds are exact enough.
#ifdef CLOCK_MONOTONIC_COARSE
#define COARSE_CLOCK CLOCK_MONOTONIC_COARSE
#else
#define COARSE_CLOCK CLOCK_MONOTONIC
#endif

// What the ranks agree on after each round. It stands in the place of a result.
enum { SLOW, CANCELLED, FAILED, JOBS, N_VOTES };

typedef struct {
    const spm_simulation* simulation;
    const spm_counts* finished; // by the rounds before
    uint64_t first;
    size_t size;
    size_t rank;
    size_t ranks;
    atomic_size_t claimed;
    atomic_uint_fast64_t frame_errors; // of this rank's batches
    atomic_uint_fast64_t symbols;
    atomic_bool failed;
    spm_error failure; // the first
    atomic_bool cancelled;
    double reported_at;
    pthread_mutex_t lock;
    pthread_cond_t thread_ended;
    size_t running; // threads, under the lock
    uint64_t* votes;
    spm_counts* results; // right after the votes
} round_of_batches;

typedef struct {
    spm_link* link;
    round_of_batches* round;
    pthread_t thread;
    bool started;
} worker;

static double now(void)
{
    struct timespec time;
    clock_gettime(COARSE_CLOCK, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// For the caller's thread only, as is report_if_due.
static void report(round_of_batches* round)
{
    const spm_simulation* simulation = round->simulation;
    if (!round->cancelled && simulation->progress &&
        !simulation->progress(round->finished, simulation->context))
        round->cancelled = true;
    round->reported_at = now();
}

static bool is_cancelled(void* round)
{
    return ((round_of_batches*)round)->cancelled;
}

static bool report_if_due(void* argument)
{
    round_of_batches* round = argument;
    if (now() > round->reported_at + ROUND_SECONDS)
        report(round);
    return round->cancelled;
}

// The batches that this rank has claimed come first, so if they reach a limit, no more
// count.
static bool has_enough(const round_of_batches* round)
{
    const spm_counts least = {.frame_errors =
                                  round->finished->frame_errors + round->frame_errors,
                              .symbols = round->finished->symbols + round->symbols};
    return spm_limit_reached(round->simulation, &least);
}

static void run_batch(const worker* self, uint64_t batch, spm_counts* counts)
{
    spm_error failure = {0};
    if (!spm_link_run(self->link, batch, counts, &failure) &&
        !atomic_exchange(&self->round->failed, true))
        self->round->failure = failure;
}

static void work(const worker* self)
{
    round_of_batches* round = self->round;
    while (!round->failed && !round->cancelled && !has_enough(round)) {
        const size_t i = round->claimed++ * round->ranks + round->rank;
        if (i >= round->size)
            return;
        spm_counts counts = {.batches = 1};
        run_batch(self, round->first + i, &counts);
        round->results[i] = counts;
        round->frame_errors += counts.frame_errors;
        round->symbols += counts.symbols;
    }
}

static void* work_in_thread(void* argument)
{
    const worker* self = argument;
    work(self);
    pthread_mutex_lock(&self->round->lock);
    self->round->running--;
    pthread_cond_signal(&self->round->thread_ended);
    pthread_mutex_unlock(&self->round->lock);
    return NULL;
}

// Whether all threads have ended but those that never started. Waits for a tick at most.
static bool await_threads(round_of_batches* round, size_t never_started)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += TICK_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pthread_mutex_lock(&round->lock);
    if (round->running > never_started)
        pthread_cond_timedwait(&round->thread_ended, &round->lock, &until);
    const bool ended = round->running == never_started;
    pthread_mutex_unlock(&round->lock);
    return ended;
}

// A thread that cannot be started only leaves more batches to the others.
static void run_round(worker* workers, size_t jobs)
{
    round_of_batches* round = workers->round;
    const double start = now();
    memset(round->results, 0, round->size * sizeof *round->results);
    round->claimed = round->frame_errors = round->symbols = 0;
    round->running = jobs - 1;
    size_t never_started = 0;
    for (size_t j = 1; j < jobs; j++) {
        workers[j].started =
            pthread_create(&workers[j].thread, NULL, work_in_thread, &workers[j]) == 0;
        never_started += !workers[j].started;
    }
    work(workers);
    while (!await_threads(round, never_started))
        report_if_due(round);
    for (size_t j = 1; j < jobs; j++) {
        if (workers[j].started)
            pthread_join(workers[j].thread, NULL);
    }
    round->votes[SLOW] = now() - start > ROUND_SECONDS / 2;
    round->votes[CANCELLED] = round->cancelled;
    round->votes[FAILED] = round->failed;
    round->votes[JOBS] = jobs;
}

static spm_weighted add_weighted(spm_weighted a, spm_weighted b)
{
    return (spm_weighted){a.sum + b.sum, a.squares + b.squares};
}

static spm_counts sum(const spm_counts* a, const spm_counts* b)
{
    spm_counts total = {
        .batches = a->batches + b->batches,
        .symbols = a->symbols + b->symbols,
        .symbol_errors = a->symbol_errors + b->symbol_errors,
        .bits = a->bits + b->bits,
        .bit_errors = a->bit_errors + b->bit_errors,
        .frames = a->frames + b->frames,
        .frame_errors = a->frame_errors + b->frame_errors,
        .retransmissions = a->retransmissions + b->retransmissions,
        .label_bits = a->label_bits + b->label_bits,
        .energy = a->energy + b->energy,
        .all_energy = a->all_energy + b->all_energy,
        .symbol_error_squares = a->symbol_error_squares + b->symbol_error_squares,
        .bit_error_squares = a->bit_error_squares + b->bit_error_squares,
        .patterns_tried = a->patterns_tried + b->patterns_tried,
        .weighted_symbol_errors =
            add_weighted(a->weighted_symbol_errors, b->weighted_symbol_errors),
        .weighted_bit_errors =
            add_weighted(a->weighted_bit_errors, b->weighted_bit_errors),
        .weighted_frame_errors =
            add_weighted(a->weighted_frame_errors, b->weighted_frame_errors),
        .frame_error_bound = a->frame_error_bound + b->frame_error_bound};
    for (size_t i = 0; i < SPM_MATRIX_GROUPS; i++)
        total.group_errors[i] = a->group_errors[i] + b->group_errors[i];
    return total;
}

static size_t most_batches(const spm_simulation* simulation)
{
    return MAX_BATCHES_PER_JOB *
           (simulation->share ? 4 * simulation->ranks : simulation->jobs);
}

// A rank that has not failed itself was stopped by another.
static spm_status stop(const round_of_batches* round, spm_error* error)
{
    if (!round->failed)
        return spm_fail(error, SPM_CANCELLED);
    *error = round->failure;
    return error->status;
}

static spm_status run_to_limit(const worker* workers, uint64_t batch, spm_counts* counts,
                               spm_error* error)
{
    round_of_batches* round = workers->round;
    size_t holder = round->simulation->jobs - 1;
    while (holder > 0 && !spm_link_holds(workers[holder].link, batch))
        holder--;
    run_batch(&workers[holder], batch, counts);
    return round->failed || round->cancelled ? stop(round, error) : SPM_OK;
}

static spm_status run(const spm_simulation* simulation, worker* workers,
                      spm_counts* counts, spm_error* error)
{
    round_of_batches* round = workers->round;
    round->size = round->ranks;
    while (!spm_limit_reached(simulation, counts)) {
        round->first = counts->batches;
        run_round(workers, simulation->jobs);
        // Each result is zero on all ranks but one, so even a double's bits survive the
        // sum.
        const size_t n_words =
            N_VOTES + round->size * sizeof(spm_counts) / sizeof(uint64_t);
        if ((simulation->share &&
             !simulation->share(round->votes, n_words, simulation->context)) ||
            round->votes[FAILED] || round->votes[CANCELLED])
            return stop(round, error);
        for (size_t i = 0; i < round->size; i++) {
            const spm_counts total = sum(counts, &round->results[i]);
            if (spm_limit_reached(simulation, &total))
                return run_to_limit(workers, round->first + i, counts, error);
            *counts = total;
        }
        round->size = spm_min(spm_max(round->votes[SLOW] ? round->size : 2 * round->size,
                                      round->votes[JOBS]),
                              most_batches(simulation));
        report(round);
        if (round->cancelled && !simulation->share) // other ranks must hear of it first
            return stop(round, error);
    }
    return SPM_OK;
}

static bool check(const spm_simulation* simulation, spm_error* error)
{
    const spm_scheme* scheme = simulation->scheme;
    if (scheme->adapt && simulation->coherence != SPM_PER_FRAME) {
        spm_invalid(error,
                    "%.100s adapts to each channel, which must hold for a frame: use "
                    "coherence frame",
                    scheme->info.text);
        return false;
    }
    if (!(simulation->csi_error >= 0 && simulation->csi_error <= 1e6)) {
        spm_invalid(error, "csi_error=%g is out of range: use 0 to 1e6",
                    simulation->csi_error);
        return false;
    }
    if (!(simulation->antenna_cost >= 0 && simulation->antenna_cost <= 1e6)) {
        spm_invalid(error, "antenna_cost=%g is out of range: use 0 to 1e6",
                    simulation->antenna_cost);
        return false;
    }
    if (!(simulation->doppler >= 0 && simulation->doppler <= 0.5)) {
        spm_invalid(error,
                    "doppler=%g is out of range: use 0 to 0.5 cycles per channel use, "
                    "which is the shift in Hz over the symbol rate",
                    simulation->doppler);
        return false;
    }
    if (simulation->doppler > 0 && simulation->coherence != SPM_PER_FRAME) {
        spm_invalid(
            error, "doppler=%g moves one channel through each frame: use coherence frame",
            simulation->doppler);
        return false;
    }
    return spm_scheme_check_fading(scheme, simulation->fading, error) &&
           spm_check_range("coherence", simulation->coherence, SPM_PER_SYMBOL,
                           SPM_PER_FRAME, error) &&
           spm_check_range("sampling", simulation->sampling, SPM_PLAIN, SPM_IMPORTANCE,
                           error) &&
           spm_check_range("arq", simulation->arq, SPM_NO_ARQ, SPM_JOINT_ARQ, error) &&
           (simulation->arq == SPM_NO_ARQ ||
            spm_scheme_check_uncoded(scheme, "it has no length check for ARQ to act on",
                                     error)) &&
           (simulation->arq != SPM_JOINT_ARQ ||
            spm_check_range("joint ARQ's n_rx", spm_fading_n_rx(simulation->fading), 1,
                            SPM_MAX_RX / 2, error)) &&
           spm_check_range("frame_bits", simulation->frame_bits, 1, SPM_MAX_FRAME_BITS,
                           error) &&
           spm_check_range("min_errors", simulation->min_errors, 1, INT64_MAX, error) &&
           spm_check_range("max_symbols", simulation->max_symbols, 1, INT64_MAX, error) &&
           spm_check_range("jobs", simulation->jobs, 1, SPM_MAX_JOBS, error) &&
           (!simulation->share || spm_check_range("ranks", simulation->ranks,
                                                  simulation->rank + 1, 1 << 20, error));
}

spm_status spm_simulate(const spm_simulation* simulation, spm_counts* counts,
                        spm_error* error)
{
    if (!check(simulation, error))
        return SPM_INVALID;
    spm_pool pool = {0};
    round_of_batches round = {
        .simulation = simulation,
        .finished = counts,
        .reported_at = now(),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .thread_ended = PTHREAD_COND_INITIALIZER,
        .rank = simulation->share ? simulation->rank : 0,
        .ranks = simulation->share ? simulation->ranks : 1,
        .votes = spm_pool_take(&pool, 1 + most_batches(simulation), sizeof(spm_counts))};
    worker* workers = spm_pool_take(&pool, simulation->jobs, sizeof *workers);

    spm_error failure = {0};
    size_t ready = 0;
    for (spm_pool_ok(&pool, &failure);
         failure.status == SPM_OK && ready < simulation->jobs; ready++) {
        const spm_cancellation cancellation = {ready ? is_cancelled : report_if_due,
                                               &round};
        workers[ready] = (worker){
            .link = spm_link_create(simulation, cancellation, &failure), .round = &round};
    }
    if (failure.status == SPM_OK) {
        round.results = (spm_counts*)(round.votes + N_VOTES);
        run(simulation, workers, counts, &failure);
    }
    while (ready > 0)
        spm_link_destroy(workers[--ready].link);
    pthread_cond_destroy(&round.thread_ended);
    pthread_mutex_destroy(&round.lock);
    spm_pool_free(&pool);
    if (error && failure.status != SPM_OK)
        *error = failure;
    return failure.status;
}
