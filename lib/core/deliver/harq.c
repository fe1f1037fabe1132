// SPDX-License-Identifier: GPL-3.0-or-later
#include "deliver/harq.h"

#include "common/error.h"
#include "demodulate/demodulator.h"
#include "link/arq_format.h"

// Older copies may be of another packet with the same header, from a sender that has
// restarted or whose numbers have wrapped. ARQ repeats a packet within 0.4 s on a fast
// link, which is fewer symbols than these up to 20 million a second, and within one
// window of other packets. Four windows leave a margin.
static const spm_moment LIFETIME = {1 << 23, 4 * (uint64_t)SPM_ARQ_MAX_WINDOW};

void spm_copy_init(spm_combiner* copy, const spm_scheme* scheme, size_t n_bits,
                   spm_pool* pool)
{
    const size_t codewords =
        spm_air_length(scheme, spm_frame_max_symbols(scheme, n_bits));
    const size_t runs =
        spm_ceil_div(codewords, SPM_RUN / spm_air_scheme(scheme)->info.tau);
    spm_combiner_init(copy, scheme, runs, codewords, pool);
}

spm_harq* spm_harq_create(const spm_scheme* scheme, size_t packets, spm_error* error)
{
    spm_harq* self = spm_check_range("combine", packets, 1, SPM_MAX_COMBINED, error)
                         ? spm_object_create(sizeof *self, error)
                         : NULL;
    if (!self)
        return NULL;
    self->n_buffers = packets + 1;
    self->buffers = spm_pool_take(&self->pool, self->n_buffers, sizeof *self->buffers);
    for (size_t i = 0; !self->pool.failed && i < self->n_buffers; i++)
        spm_copy_init(&self->buffers[i].heard, scheme, SPM_MAX_PAYLOAD_BITS, &self->pool);
    spm_copy_init(&self->reweighed, scheme, SPM_MAX_PAYLOAD_BITS, &self->pool);
    return spm_pool_ok(&self->pool, error) ? self : spm_object_destroy(self);
}

void spm_harq_destroy(spm_harq* self)
{
    spm_object_destroy(self);
}

// The buffer that has this packet, or else the one to give it.
static spm_soft_buffer* find_buffer(const spm_harq* self, const spm_header* header)
{
    spm_soft_buffer* last = &self->buffers[self->n_buffers - 1];
    if (header->length == SPM_NOTICE_BYTES)
        return last;
    spm_soft_buffer* oldest = self->buffers;
    for (spm_soft_buffer* each = self->buffers; each < last; each++) {
        if (each->copies && spm_same_header(&each->header, header))
            return each;
        if (oldest->copies &&
            (!each->copies || each->last_copy.bursts < oldest->last_copy.bursts))
            oldest = each;
    }
    return oldest;
}

void spm_harq_forget(spm_harq* self, const spm_header* header)
{
    spm_soft_buffer* buffer = find_buffer(self, header);
    if (spm_same_header(&buffer->header, header))
        buffer->copies = 0;
}

static bool decode(spm_harq* self, const spm_combiner* copies, const spm_result* failed)
{
    spm_decoder_reset(failed->decoder);
    spm_combiner_replay(copies, failed->decoder);
    return spm_decode_packet(failed->decoder, failed->header, &self->packet);
}

const uint8_t* spm_harq_combine(spm_harq* self, const spm_result* failed, spm_moment now,
                                size_t* copies)
{
    spm_soft_buffer* buffer = find_buffer(self, failed->header);
    if (buffer->copies == 0 || !spm_same_header(&buffer->header, failed->header) ||
        now.symbols - buffer->last_copy.symbols > LIFETIME.symbols ||
        now.bursts - buffer->last_copy.bursts > LIFETIME.bursts) {
        buffer->header = *failed->header;
        buffer->copies = 0;
        spm_combiner_clear(&buffer->heard);
    }
    spm_combiner_merge(&buffer->heard, failed->copy);
    buffer->last_copy = now;
    *copies = ++buffer->copies;
    if (*copies < 2)
        return NULL;
    if (decode(self, &buffer->heard, failed))
        return self->packet.bytes;
    // An earlier copy may be worse than its noise says: spoilt, or of another packet with
    // this header. So the newest gets a second try at twice its weight.
    spm_combiner_clear(&self->reweighed);
    spm_combiner_merge(&self->reweighed, &buffer->heard);
    spm_combiner_merge(&self->reweighed, failed->copy);
    return decode(self, &self->reweighed, failed) ? self->packet.bytes : NULL;
}
