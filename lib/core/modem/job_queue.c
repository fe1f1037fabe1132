// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/job_queue.h"

#include "common/error.h"

// The oldest job that a thread could get on with, or `capacity`.
static size_t find_work(const spm_job_queue* self)
{
    for (size_t i = 0; i < self->count; i++) {
        const size_t place = (self->first + i) % self->capacity;
        const spm_job_state* state = &self->states[place];
        if (state->stage == SPM_JOB_WAITING && state->seen < self->shared.end)
            return place;
    }
    return self->capacity;
}

// The lock is held before and after.
static void advance(spm_job_queue* self, size_t place, spm_samples samples)
{
    self->states[place].stage = SPM_JOB_RUNNING;
    pthread_mutex_unlock(&self->lock);
    const bool done = spm_job_advance(&self->jobs[place], &samples);
    pthread_mutex_lock(&self->lock);
    self->states[place] =
        (spm_job_state){done ? SPM_JOB_DONE : SPM_JOB_WAITING, samples.end};
}

// Rather than sleep, the owner takes a job too. The lock is held before and after.
static void help(spm_job_queue* self)
{
    const size_t place = find_work(self);
    if (place < self->capacity)
        advance(self, place, self->shared);
    else
        pthread_cond_wait(&self->progress, &self->lock);
}

static void* serve(void* argument)
{
    spm_job_queue* self = argument;
    pthread_mutex_lock(&self->lock);
    while (!self->stopping) {
        const size_t place = find_work(self);
        if (place == self->capacity) {
            pthread_cond_wait(&self->work, &self->lock);
            continue;
        }
        advance(self, place, self->shared);
        pthread_cond_signal(&self->progress);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

bool spm_job_queue_start(spm_job_queue* self, spm_job* jobs, size_t capacity,
                         size_t n_threads, spm_error* error)
{
    *self = (spm_job_queue){jobs, capacity, .lock = PTHREAD_MUTEX_INITIALIZER,
                            .work = PTHREAD_COND_INITIALIZER,
                            .progress = PTHREAD_COND_INITIALIZER};
    for (; self->n_threads < n_threads; self->n_threads++) {
        if (pthread_create(&self->threads[self->n_threads], NULL, serve, self) != 0) {
            spm_invalid(error,
                        "threads=%zu is more than the system allows: it started %zu",
                        n_threads, self->n_threads);
            return false;
        }
    }
    return true;
}

void spm_job_queue_stop(spm_job_queue* self)
{
    if (!self->jobs)
        return;
    pthread_mutex_lock(&self->lock);
    self->stopping = true;
    pthread_cond_broadcast(&self->work);
    pthread_mutex_unlock(&self->lock);
    for (size_t i = 0; i < self->n_threads; i++)
        pthread_join(self->threads[i], NULL);
    pthread_cond_destroy(&self->work);
    pthread_cond_destroy(&self->progress);
    pthread_mutex_destroy(&self->lock);
}

void spm_job_queue_submit(spm_job_queue* self, const spm_job* job)
{
    pthread_mutex_lock(&self->lock);
    self->count += job == spm_job_queue_vacancy(self);
    self->states[job - self->jobs] = (spm_job_state){SPM_JOB_WAITING, INT64_MIN};
    pthread_cond_signal(&self->work);
    pthread_mutex_unlock(&self->lock);
}

void spm_job_queue_share(spm_job_queue* self, const spm_samples* samples)
{
    pthread_mutex_lock(&self->lock);
    self->shared = *samples;
    // A filter loads a little past what it uses, which must not be where the owner
    // writes.
    self->shared.end -= (int64_t)spm_overreach(samples->front);
    if (find_work(self) < self->capacity)
        pthread_cond_broadcast(&self->work);
    pthread_mutex_unlock(&self->lock);
}

spm_job* spm_job_queue_oldest(spm_job_queue* self, const spm_samples* samples, bool wait)
{
    if (self->count == 0)
        return NULL;
    const spm_job_state* state = &self->states[self->first];
    pthread_mutex_lock(&self->lock);
    while (wait && state->stage == SPM_JOB_RUNNING)
        help(self);
    // It alone may read the samples to their end.
    if (wait && state->stage == SPM_JOB_WAITING && state->seen < samples->end)
        advance(self, self->first, *samples);
    const bool done = state->stage == SPM_JOB_DONE;
    pthread_mutex_unlock(&self->lock);
    return done ? &self->jobs[self->first] : NULL;
}

void spm_job_queue_pop(spm_job_queue* self)
{
    pthread_mutex_lock(&self->lock);
    self->first = (self->first + 1) % self->capacity;
    self->count--;
    pthread_mutex_unlock(&self->lock);
}

static bool has_work(const spm_job_queue* self)
{
    bool any = self->n_threads && find_work(self) < self->capacity;
    for (size_t i = 0; i < self->capacity; i++)
        any |= self->states[i].stage == SPM_JOB_RUNNING;
    return any;
}

bool spm_job_queue_is_still(spm_job_queue* self, bool wait)
{
    pthread_mutex_lock(&self->lock);
    while (wait && has_work(self))
        help(self);
    const bool still = !has_work(self);
    pthread_mutex_unlock(&self->lock);
    return still;
}
