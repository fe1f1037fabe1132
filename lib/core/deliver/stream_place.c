// SPDX-License-Identifier: GPL-3.0-or-later
#include "deliver/stream_place.h"

#include "common/numbers.h"

void spm_stream_place_init(spm_stream_place* self, spm_pool* pool)
{
    *self =
        (spm_stream_place){.lost = spm_pool_take(pool, SPM_MAX_LOST, sizeof *self->lost)};
}

int64_t spm_stream_offset(const spm_stream_place* self, const spm_header* header)
{
    const uint64_t half = (uint64_t)1 << (SPM_POSITION_BITS - 1);
    return (int64_t)((header->position - self->position + half) % (2 * half)) -
           (int64_t)half;
}

// The lost bursts share the gap evenly, which is exact for bursts of one length.
static size_t split_gap(spm_stream_place* self, const spm_header* header, uint64_t gap,
                        size_t most)
{
    const uint64_t idles = spm_min(
        (header->idles_before - self->idles_before) % (1U << SPM_IDLE_COUNT_BITS), gap);
    const size_t n = spm_min(
        spm_max((uint16_t)(header->sequence - self->sequence), spm_ceil_div(gap, most)),
        gap);
    for (size_t i = 0; i < n; i++) {
        const uint64_t first = gap * i / n;
        const uint64_t end = gap * (i + 1) / n;
        self->lost[i] =
            (spm_segment){self->position + first, end - first,
                          idles * end / gap - idles * first / gap, .lost = true};
    }
    return n;
}

void spm_stream_place_take(spm_stream_place* self, const spm_header* header, size_t most,
                           spm_observed* observed)
{
    const int64_t offset = spm_stream_offset(self, header);
    observed->jumps = offset < 0 || offset > SPM_MAX_GAP;
    observed->lost = self->lost;
    observed->n_lost =
        observed->jumps ? 0 : split_gap(self, header, (uint64_t)offset, most);
    const uint64_t position =
        observed->jumps ? header->position : self->position + (uint64_t)offset;
    observed->segment = (spm_segment){position, header->codewords, header->idles,
                                      header->starts_frame, .lost = false};
    observed->padding = header->padding;
    self->position = position + header->codewords;
    self->idles_before = header->idles_before + (uint32_t)header->idles;
    self->sequence = (uint16_t)(header->sequence + 1);
}
