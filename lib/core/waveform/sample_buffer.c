// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/sample_buffer.h"

// For paths up to 20 symbols early, the whitener's 16 taps before those, and the timing.
static size_t history(const spm_front_end* front)
{
    return 64 * front->format->pulse.step + SPM_ALIGNMENT;
}

void spm_sample_buffer_init(spm_sample_buffer* self, const spm_front_end* front,
                            size_t max_symbols, size_t spare, spm_pool* pool)
{
    // Old samples stay until they are half of all, so that each moves once on average.
    self->capacity = 2 * (max_symbols * front->format->pulse.step + history(front) +
                          front->n_taps + SPM_MAX_APPENDED) +
                     spare;
    // An odd number of cache lines keeps the rows in different cache sets.
    const size_t stride =
        spm_ceil_div(self->capacity + front->n_taps + spm_overreach(front), 16) * 16 + 8;
    self->rows = spm_pool_take(pool, (size_t)front->n_rx * stride, sizeof *self->rows);
    self->view =
        (spm_samples){front, self->rows, stride, .first = -(int64_t)history(front)};
}

void spm_sample_buffer_drop(spm_sample_buffer* self, double keep)
{
    spm_samples* view = &self->view;
    const size_t filled = (size_t)(view->end - view->first);
    const double unused =
        floor(keep) - (double)view->first - (double)history(view->front);
    const size_t old = (size_t)fmin(fmax(unused, 0), (double)filled);
    if (2 * old < filled)
        return;
    // A sample keeps its place in a vector, so that the rounding does not depend on when
    // it moves.
    const size_t dropped = old / SPM_ALIGNMENT * SPM_ALIGNMENT;
    view->first += (int64_t)dropped;
    for (int r = 0; r < view->front->n_rx; r++) {
        spm_complex* row = self->rows + (size_t)r * view->stride;
        memmove(row, row + dropped, (filled - dropped) * sizeof *row);
    }
}

void spm_sample_buffer_append(spm_sample_buffer* self, const spm_complex* const* y,
                              size_t first, size_t n)
{
    spm_samples* view = &self->view;
    for (int r = 0; r < view->front->n_rx; r++) {
        spm_complex* to =
            self->rows + (size_t)r * view->stride + (view->end - view->first);
        if (y)
            view->front->kernels->copy_finite(y[r] + first, n, to);
        else
            memset(to, 0, n * sizeof *to);
    }
    view->end += (int64_t)n;
}
