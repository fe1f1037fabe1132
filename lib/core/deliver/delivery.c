// SPDX-License-Identifier: GPL-3.0-or-later
#include "deliver/delivery.h"

#include "waveform/response.h"

#include <zlib.h>

void spm_delivery_init(spm_delivery* self, const spm_front_end* front,
                       spm_codebooks* codebooks, int longest, spm_pool* pool)
{
    self->front = front;
    self->codebooks = codebooks;
    self->longest = longest;
    self->last_start = -INFINITY;
    spm_stream_place_init(&self->stream, pool);
}

// Whether a preamble without a header may be a part of the last burst, or lies in step
// with it. The scrambler's phases repeat, so a payload whose entries are mostly positive,
// as SSK's are, looks a little like a preamble once in each period.
static bool belongs_to_last(const spm_delivery* self, double start)
{
    const double symbols = (start - self->last_start) / self->front->step;
    const double off_step = fabs(remainder(symbols, SPM_SCRAMBLING_PERIOD));
    return symbols < self->last_length ||
           (symbols < self->longest && off_step < SPM_LAGS + symbols * SPM_MAX_STRETCH);
}

// A late antenna's framed burst comes when its place has been filled. A sender that has
// restarted differs: it begins at 0 on the same antennas, or else after a pause.
static bool is_overtaken(const spm_delivery* self, const spm_result* result)
{
    return result->burst.framed && spm_stream_offset(&self->stream, result->header) < 0 &&
           result->burst.sample - self->last_start < SPM_MAX_SKEW &&
           (result->header->position > 0 ||
            spm_on_other_antennas(result->heard, self->last_heard));
}

static spm_detection_record record_of(const spm_result* result, const spm_burst* burst)
{
    return (spm_detection_record){
        *result->header, burst->sample, result->heard, burst->outcome == SPM_DELIVERED,
        burst->data ? (uint32_t)crc32_z(0, burst->data, burst->length) : 0};
}

static void combine(spm_delivery* self, const spm_result* result, spm_burst* burst)
{
    const spm_moment now = {burst->sample / self->front->step, self->n_bursts};
    if (!burst->data && result->copy)
        burst->data = spm_harq_combine(self->harq, result, now, &burst->copies);
    if (!burst->data)
        return;
    spm_harq_forget(self->harq, result->header);
    burst->outcome = SPM_DELIVERED;
    burst->failed_data = NULL;
    burst->diagnosis = (spm_diagnosis){.cause = SPM_NO_CAUSE};
}

// Takes in a burst whose payload was read. Returns whether it is one of its own.
static bool take_payload(spm_delivery* self, const spm_result* result, spm_burst* burst)
{
    spm_detection_record record = record_of(result, burst);
    const double echo_reach = spm_header_end(self->front->format, 1) * self->front->step;
    if (spm_is_duplicate(&self->recent, &record, echo_reach) ||
        is_overtaken(self, result)) {
        self->n_duplicates++;
        return false;
    }
    if (self->harq)
        combine(self, result, burst);
    if (burst->data != result->burst.data)
        record = record_of(result, burst);
    spm_recent_bursts_add(&self->recent, &record);
    return true;
}

void spm_deliver(spm_delivery* self, const spm_result* result)
{
    spm_burst burst = result->burst;
    if (burst.outcome == SPM_BAD_HEADER
            ? belongs_to_last(self, burst.sample)
            : result->decoder && !take_payload(self, result, &burst))
        return;
    spm_observed observed;
    if (burst.observed) {
        observed = *burst.observed;
        observed.segment.codewords = result->header->codewords;
        if (burst.framed)
            spm_stream_place_take(&self->stream, result->header,
                                  spm_max_framed(self->codebooks->scheme), &observed);
        burst.observed = &observed;
    }
    if (result->whitened_h &&
        spm_codebooks_propose(self->codebooks, burst.fingerprint, result->whitened_h)) {
        burst.feedback = self->codebooks->feedback;
        burst.feedback_length = self->codebooks->feedback_length;
    }
    self->last_start = burst.sample;
    self->last_length = result->n_symbols;
    self->last_heard = result->heard;
    self->n_bursts++;
    self->report(&burst, self->context);
}
