// SPDX-License-Identifier: GPL-3.0-or-later
// The recent samples of a stream, in rows without a seam.
#pragma once

#include "waveform/front_end.h"

enum { SPM_MAX_APPENDED = 4096 }; // samples in one call

typedef struct {
    spm_samples view;
    spm_complex* rows;
    size_t capacity;
} spm_sample_buffer;

// After a drop, it can always hold `max_symbols` from the time to keep, and `spare`
// samples more.
void spm_sample_buffer_init(spm_sample_buffer* self, const spm_front_end* front,
                            size_t max_symbols, size_t spare, spm_pool* pool);

// Whether it needs a drop before it can take more.
static inline bool spm_sample_buffer_is_full(const spm_sample_buffer* self)
{
    return (size_t)(self->view.end - self->view.first) + SPM_MAX_APPENDED >
           self->capacity;
}

// From now on nothing is read more than 64 symbols before the time `keep`. The samples
// may move, which ends all earlier views.
void spm_sample_buffer_drop(spm_sample_buffer* self, double keep);

// Appends n samples from sample `first` of y, or zeros if y is NULL. Views stay valid.
void spm_sample_buffer_append(spm_sample_buffer* self, const spm_complex* const* y,
                              size_t first, size_t n);
