// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver hands bursts from stage to stage: acquire, a job for each, and deliver.
//
// The search does not wait for a payload. It goes on where the header says that the burst
// ends, and so its finds are the same for any number of threads. But a burst with a gap
// ends early, and an antenna that is out of step hears other bursts meanwhile. So unless
// a result rules that out, a second acquirer searches the stretch that was skipped,
// before any later burst is delivered.
//
// One account bounds the work of the searches and the jobs. A job's credit depends on all
// jobs before it, so with threads it begins on a guess. If the true credit would have
// changed its course, it is run again, and so its result too is the same for any number
// of threads.
#include "acquire/acquirer.h"
#include "common/error.h"
#include "deliver/delivery.h"
#include "modem/job_queue.h"
#include "waveform/sample_buffer.h"

// Samples for each further thread, beyond what one burst needs. The threads must all stop
// when the buffer is full, which with this many costs a few percent.
enum { SPARE_SAMPLES = 1 << 19 };

struct spm_receiver {
    spm_pool pool;
    const spm_scheme* scheme;
    bool inspects;
    spm_air_format format;
    spm_front_end front;
    spm_sample_buffer buffer;
    spm_acquirer ahead;
    spm_acquirer behind;
    bool looks_behind;   // the oldest job is there for that acquirer's captures
    bool awaits_capture; // and that job has been delivered
    spm_codebooks codebooks;
    spm_job_queue queue;
    spm_account account;
    atomic_bool hurry;
    spm_delivery delivery;
};

static bool is_expected(const spm_header* header, const void* receiver)
{
    const spm_receiver* self = receiver;
    return header->version == self->format.header.version &&
           spm_payload_fits(self->scheme, header) &&
           (self->codebooks.adapts ||
            header->fingerprint == self->codebooks.for_packets->fingerprint);
}

static bool set_up(spm_receiver* self, const spm_waveform* waveform, size_t n_rx,
                   const spm_receiver_options* options, spm_error* error)
{
    spm_pool* pool = &self->pool;
    const spm_scheme* scheme = self->scheme;
    if (!spm_check_range("threads", options->threads ? options->threads : 1, 1,
                         SPM_MAX_THREADS, error) ||
        !spm_air_format_init(&self->format, waveform, error) ||
        !spm_front_end_init(&self->front, &self->format, n_rx, pool, error))
        return false;
    const bool serial = options->threads <= 1 || (scheme->adapt && !options->observe);
    const size_t n_threads = serial ? 0 : options->threads - 1; // besides the caller
    const size_t n_jobs = serial ? 1 : SPM_JOBS_PER_THREAD * options->threads;
    const int longest =
        spm_imax(spm_longest_layout(&self->format, scheme, false).end,
                 spm_longest_layout(&self->format, scheme, options->observe).end);
    const double kept =
        fmax(longest * (1 + SPM_MAX_STRETCH), SPM_MAX_RETRAINED) + SPM_MARGIN;
    spm_sample_buffer_init(&self->buffer, &self->front, (size_t)kept,
                           n_threads * SPARE_SAMPLES, pool);
    spm_job* jobs = spm_pool_take(pool, n_jobs, sizeof *jobs);
    for (size_t i = 0; jobs && i < n_jobs; i++)
        spm_job_init(&jobs[i], &self->front, scheme, options->observe, longest, pool);
    if (jobs)
        self->account = spm_job_account(jobs);
    self->ahead.expects = self->behind.expects = is_expected;
    self->ahead.context = self->behind.context = self;
    spm_delivery_init(&self->delivery, &self->front, &self->codebooks, longest, pool);
    return spm_acquirer_init(&self->ahead, &self->front, longest, pool, error) &&
           spm_acquirer_init(&self->behind, &self->front, longest, pool, error) &&
           spm_codebooks_init(&self->codebooks, scheme, n_rx, n_jobs, options->observe,
                              pool, error) &&
           spm_job_queue_start(&self->queue, jobs, n_jobs, n_threads, error);
}

spm_receiver*
spm_receiver_create_with_options(const spm_scheme* scheme, const spm_waveform* waveform,
                                 size_t n_rx, const spm_receiver_options* options,
                                 void (*report)(const spm_burst* burst, void* context),
                                 void* context, spm_error* error)
{
    if (!spm_scheme_has_table(scheme, "the burst modem", error))
        return NULL;
    spm_receiver* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->scheme = scheme;
    self->delivery.report = report;
    self->delivery.context = context;
    if (set_up(self, waveform, n_rx, options, error))
        return self;
    spm_receiver_destroy(self);
    return NULL;
}

spm_receiver* spm_receiver_create(const spm_scheme* scheme, const spm_waveform* waveform,
                                  size_t n_rx,
                                  void (*report)(const spm_burst* burst, void* context),
                                  void* context, spm_error* error)
{
    return spm_receiver_create_with_options(
        scheme, waveform, n_rx, &(spm_receiver_options){0}, report, context, error);
}

void spm_receiver_destroy(spm_receiver* receiver)
{
    if (receiver) {
        spm_job_queue_stop(&receiver->queue);
        spm_codebooks_free(&receiver->codebooks);
        spm_harq_destroy(receiver->delivery.harq);
        spm_acquirer_free(&receiver->ahead);
        spm_acquirer_free(&receiver->behind);
    }
    spm_object_destroy(receiver);
}

void spm_receiver_inspect(spm_receiver* receiver, bool inspect)
{
    receiver->inspects = inspect;
}

void spm_receiver_hurry(spm_receiver* receiver, bool hurry)
{
    atomic_store_explicit(&receiver->hurry, hurry, memory_order_relaxed);
}

spm_status spm_receiver_combine(spm_receiver* receiver, size_t packets, spm_error* error)
{
    spm_harq** harq = &receiver->delivery.harq;
    spm_harq_destroy(*harq);
    *harq = packets ? spm_harq_create(receiver->scheme, packets, error) : NULL;
    return *harq || !packets ? SPM_OK : SPM_INVALID;
}

uint64_t spm_receiver_duplicates(const spm_receiver* receiver)
{
    return receiver->delivery.n_duplicates;
}

static double credit_for(const spm_receiver* self, const spm_job* job)
{
    return spm_account_credit(&self->account, job->order.capture.sync.anchor,
                              job->order.capture.work);
}

static void start(spm_receiver* self, spm_job* job)
{
    job->order.credit = credit_for(self, job);
    spm_job_start(job);
    spm_job_queue_submit(&self->queue, job);
}

// Decides by its header how much is read of a job's capture, and queues the job.
static void submit(spm_receiver* self, spm_job* job, bool overlaps)
{
    spm_order* order = &job->order;
    const spm_header* header = &order->capture.known.header;
    const bool ours =
        order->capture.has_header && header->version == self->format.header.version;
    const bool fits = ours && spm_payload_fits(self->scheme, header);
    order->decoder = fits ? spm_codebooks_find(&self->codebooks, header,
                                               (size_t)(job - self->queue.jobs))
                          : NULL;
    // Under a codebook that it does not know, the pilots still give feedback to recover
    // by.
    order->has_pilots =
        order->decoder || (fits && self->codebooks.adapts && !header->framed);
    order->outcome = order->decoder              ? SPM_BAD_PAYLOAD
                     : ours                      ? SPM_OTHER_SCHEME
                     : order->capture.has_header ? SPM_OTHER_VERSION
                                                 : SPM_BAD_HEADER;
    order->inspects = self->inspects;
    order->keeps_copy = self->delivery.harq && !header->framed;
    order->overlaps = overlaps;
    order->hurry = &self->hurry;
    start(self, job);
}

// A search from the earliest that a burst can end, up to `end`.
static spm_scan scan_after(const spm_job* job, double end)
{
    const spm_sync* sync = &job->order.capture.sync;
    return (spm_scan){sync->anchor + job->layout.end / (1 + SPM_MAX_STRETCH) * sync->step,
                      end, .mirrored = sync->mirrored};
}

// Returns whether there was a burst and room for it.
static bool admit(spm_receiver* self)
{
    spm_job* job = spm_job_queue_vacancy(&self->queue);
    if (!job || !spm_acquire(&self->ahead, &self->buffer.view, &job->order.capture))
        return false;
    submit(self, job, false);
    if (job->order.decoder)
        spm_acquirer_seek(&self->ahead, scan_after(job, INFINITY));
    return true;
}

// Sets the second acquirer on its way, once a job whose payload was read is done.
static void look_behind(spm_receiver* self, const spm_job* job)
{
    const spm_sync* sync = &job->order.capture.sync;
    // It overlaps the first one's search, by less than the guards between two bursts.
    const double end = self->looks_behind
                           ? self->behind.scan.end
                           : scan_after(job, 0).time + SPM_MAX_SHIFT * sync->step;
    spm_scan scan = scan_after(job, end);
    // No other burst lies inside one whose CRC holds, but on antennas that are out of
    // step. Those are worth a search only if they are not the fewer.
    if (job->result.burst.data &&
        2 * __builtin_popcountll(job->result.heard) > self->front.n_rx) {
        scan.time = self->looks_behind ? scan.time : end;
    } else {
        scan.white_until =
            job->result.undisturbed ? scan.time - SPM_SEARCH_STRIDE * sync->step : 0;
        scan.time = sync->anchor + SPM_END_LAG * sync->step;
    }
    spm_acquirer_seek(&self->behind, scan);
    self->looks_behind = true;
}

// Delivers the oldest job, and searches the stretch that it made the first acquirer skip.
// Returns whether it got any further.
static bool retire(spm_receiver* self, bool wait)
{
    const spm_samples* samples = &self->buffer.view;
    spm_job* job = spm_job_queue_oldest(&self->queue, samples, wait);
    if (!job)
        return false;
    if (!self->awaits_capture) {
        if (!spm_budget_agrees(&job->budget, credit_for(self, job))) {
            start(self, job);
            return true;
        }
        spm_account_pay(&self->account, job->order.capture.sync.anchor,
                        job->order.capture.work, job->budget.spent);
        spm_deliver(&self->delivery, &job->result);
        if (job->order.decoder)
            look_behind(self, job);
    }
    const bool found =
        self->looks_behind && spm_acquire(&self->behind, samples, &job->order.capture);
    self->awaits_capture =
        self->looks_behind && !found && !spm_acquirer_has_ended(&self->behind);
    if (found) {
        submit(self, job, true);
    } else if (!self->awaits_capture) {
        self->looks_behind = false;
        spm_account_pay(&self->account, 0, 0, spm_acquirer_take_work(&self->behind));
        spm_job_queue_pop(&self->queue);
    }
    return !self->awaits_capture;
}

bool spm_receiver_wait(spm_receiver* receiver)
{
    const bool any = retire(receiver, true);
    while (admit(receiver))
        continue;
    return any;
}

// The earliest time that any stage may still read.
static double oldest_time(const spm_receiver* self)
{
    double time = spm_acquirer_oldest(&self->ahead);
    if (self->looks_behind)
        time = fmin(time, spm_acquirer_oldest(&self->behind));
    for (size_t i = self->awaits_capture; i < self->queue.count; i++) {
        const spm_job* job =
            &self->queue.jobs[(self->queue.first + i) % self->queue.capacity];
        time = fmin(time, job->order.capture.sync.anchor);
    }
    return time;
}

static void make_room(spm_receiver* self)
{
    const bool full = spm_sample_buffer_is_full(&self->buffer);
    while (full && spm_receiver_wait(self))
        continue;
    if (spm_job_queue_is_still(&self->queue, full))
        spm_sample_buffer_drop(&self->buffer, oldest_time(self));
}

void spm_receiver_push(spm_receiver* receiver, const spm_complex* const* y, size_t n)
{
    spm_receiver* self = receiver;
    for (size_t first = 0; first < n; first += SPM_MAX_APPENDED) {
        make_room(self);
        spm_sample_buffer_append(&self->buffer, y, first,
                                 spm_min(SPM_MAX_APPENDED, n - first));
        spm_job_queue_share(&self->queue, &self->buffer.view);
        while (admit(self) || retire(self, !spm_job_queue_vacancy(&self->queue)))
            continue;
    }
}

void spm_receiver_finish(spm_receiver* receiver)
{
    const double end = (double)receiver->buffer.view.end;
    for (;;) {
        while (spm_receiver_wait(receiver))
            continue;
        if (oldest_time(receiver) >= end)
            return;
        spm_receiver_push(receiver, NULL, SPM_MAX_APPENDED);
    }
}
