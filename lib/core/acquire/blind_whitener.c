// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/blind_whitener.h"

// A predictor that is fitted to signal and noise together is used from this gain on. Its
// 16 taps gain 1 + 16 / 320 on white noise by chance, and this is twice as much.
static const double PREDICTION_GAIN = 1.1;

void spm_blind_whitener_init(spm_blind_whitener* self, const spm_kernels* kernels,
                             int n_rows, spm_pool* pool)
{
    *self = (spm_blind_whitener){
        .along = spm_pool_take(pool, (size_t)n_rows, sizeof *self->along)};
    spm_whitener_init(&self->across, kernels, n_rows, pool);
    spm_whitener_init(&self->again, kernels, n_rows, pool);
    for (int r = 0; self->along && r < n_rows; r++)
        spm_whitener_init(&self->along[r], kernels, 1, pool);
}

void spm_blind_whitener_copy(spm_blind_whitener* self, const spm_blind_whitener* other)
{
    self->predicts = other->predicts;
    self->gain = other->gain;
    spm_whitener_copy(&self->across, &other->across);
    if (!self->predicts)
        return;
    spm_whitener_copy(&self->again, &other->again);
    for (int r = 0; r < self->across.n_rows; r++)
        spm_whitener_copy(&self->along[r], &other->along[r]);
}

static void whiten_along(const spm_blind_whitener* self, spm_rows y, spm_range range,
                         spm_rows out)
{
    for (int r = 0; r < self->across.n_rows; r++)
        spm_whiten(&self->along[r], spm_rows_from(y, r, 0), range,
                   spm_rows_from(out, r, 0));
}

void spm_blind_whitener_fit(spm_blind_whitener* self, spm_rows y, spm_range range,
                            spm_rows scratch, spm_rows out)
{
    const int n_rows = self->across.n_rows;
    spm_whitener_fit_across(&self->across, y, range, 1);
    spm_whitener_decorrelate(
        &self->across, y, (spm_range){range.first - SPM_MAX_ORDER, range.end}, scratch);
    self->predicts = false;
    self->gain = 1;
    for (int r = 0; r < n_rows; r++) {
        spm_whitener* own = &self->along[r];
        const double scale = spm_norm(self->across.whitening[r * (n_rows + 1)]);
        *own->floor = self->across.floor[r] * scale;
        spm_whitener_fit(own, spm_rows_from(scratch, r, 0), range, 1, PREDICTION_GAIN,
                         spm_rows_from(scratch, n_rows, 0));
        self->predicts |= own->order > 0;
        self->gain =
            spm_greater(self->gain, self->across.power[r] * scale * own->prediction_gain);
    }
    if (self->predicts) {
        whiten_along(self, scratch, range, out);
        if (spm_whitener_fit_across(&self->again, out, range, 1))
            spm_whitener_decorrelate(&self->again, out, range, out);
    } else if (self->across.correlated) {
        spm_rows_copy(out, scratch, n_rows, range);
    }
}

void spm_blind_whiten(const spm_blind_whitener* self, spm_rows y, spm_range range,
                      spm_rows scratch, spm_rows out)
{
    if (!self->predicts) {
        spm_whitener_decorrelate(&self->across, y, range, out);
        return;
    }
    spm_whitener_decorrelate(
        &self->across, y, (spm_range){range.first - SPM_MAX_ORDER, range.end}, scratch);
    whiten_along(self, scratch, range, out);
    if (self->again.correlated)
        spm_whitener_decorrelate(&self->again, out, range, out);
}
