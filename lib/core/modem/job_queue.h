// SPDX-License-Identifier: GPL-3.0-or-later
// Jobs that threads advance side by side, and that leave in the order in which they came.
// All calls are for the one thread that owns the queue.
#pragma once

#include "deliver/codebooks.h"
#include "modem/job.h"

#include <pthread.h>

typedef struct {
    enum { SPM_JOB_WAITING, SPM_JOB_RUNNING, SPM_JOB_DONE } stage;
    int64_t seen; // the end of the samples with which it last ran out
} spm_job_state;

typedef struct {
    spm_job* jobs;
    size_t capacity;
    pthread_t threads[SPM_MAX_THREADS];
    size_t n_threads;
    pthread_mutex_t lock; // for all that follows
    pthread_cond_t work;
    pthread_cond_t progress;
    size_t first;
    size_t count;
    spm_job_state states[SPM_MAX_JOBS];
    spm_samples shared; // what the threads may read
    bool stopping;
} spm_job_queue;

// Starts n_threads besides the owner, which advances jobs whenever it waits. Stop it
// after a failure too.
bool spm_job_queue_start(spm_job_queue* self, spm_job* jobs, size_t capacity,
                         size_t n_threads, spm_error* error);
void spm_job_queue_stop(spm_job_queue* self);

// The job to fill in next, or NULL if all are in use.
static inline spm_job* spm_job_queue_vacancy(const spm_job_queue* self)
{
    return self->count < self->capacity
               ? &self->jobs[(self->first + self->count) % self->capacity]
               : NULL;
}

// Adds the vacancy, or has the oldest job run again in its place. It must have been
// started.
void spm_job_queue_submit(spm_job_queue* self, const spm_job* job);

// Lets the threads read more samples, while the owner goes on appending.
void spm_job_queue_share(spm_job_queue* self, const spm_samples* samples);

// The oldest job if it is done, or else NULL. With `wait`, it first gets as far as the
// samples allow.
spm_job* spm_job_queue_oldest(spm_job_queue* self, const spm_samples* samples, bool wait);

// Removes the oldest job.
void spm_job_queue_pop(spm_job_queue* self);

// Whether no thread will read a sample before the next submission or sharing, so that the
// samples may move. With `wait`, it returns once that is so.
bool spm_job_queue_is_still(spm_job_queue* self, bool wait);
