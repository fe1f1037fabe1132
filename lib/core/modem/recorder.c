// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/recorder.h"

void spm_recorder_init(spm_recorder* self, const spm_front_end* front, int n_tx, int tau,
                       int longest, spm_pool* pool)
{
    const int n_rows = spm_imax(front->n_rx, (int)spm_reduced_rows((size_t)n_tx));
    const int n_sample_rows = SPM_BRANCHES * front->n_rx;
    const int coherence = SPM_RUN / tau * tau;
    self->y = spm_rows_take(pool, n_rows, longest);
    self->h = spm_take_complex(pool, (longest / coherence + 1) * n_rows * n_tx);
    self->samples = spm_rows_take(pool, n_sample_rows, longest + SPM_MAX_SPAN);
    self->scrambler = spm_take_complex(pool, longest);
    spm_taps_init(&self->taps, front->kernels, n_sample_rows, n_tx, pool);
    if (pool->failed)
        return;
    for (int r = 0; r < n_rows; r++)
        self->y_rows[r] = spm_at(self->y, r, 0);
    for (int r = 0; r < n_sample_rows; r++)
        self->sample_rows[r] = spm_at(self->samples, r, 0);
    self->observed = (spm_observed){.y = self->y_rows,
                                    .coherence = (size_t)coherence,
                                    .h = self->h,
                                    .samples = self->sample_rows,
                                    .taps = self->taps.entries,
                                    .scrambler = self->scrambler};
}

void spm_recorder_begin(spm_recorder* self, const spm_estimate* trained)
{
    spm_taps_gather(&self->taps, trained->responses, trained->n_branches);
    self->observed.n = 0;
    self->observed.n_sample_rows = (size_t)self->taps.n_rows;
    self->observed.span = (size_t)self->taps.span;
}

// Samples of any size, or a lost tracker, can overflow. That must cost this run alone.
static void scale_finite(const spm_kernels* kernels, float gain, const spm_complex* from,
                         size_t n, spm_complex* to)
{
    spm_complex piece[SPM_MAX_TX];
    spm_scale(kernels, gain, from, (int)n, piece);
    kernels->copy_finite(piece, n, to);
}

void spm_recorder_add(spm_recorder* self, const spm_observations* run, size_t tau)
{
    spm_observed* observed = &self->observed;
    const size_t n_tx = (size_t)self->taps.n_tx;
    const float gain = (float)(1 / sqrt(run->noise_var));
    spm_complex* h = self->h + observed->n / observed->coherence * run->n_rows * n_tx;
    for (size_t r = 0; r < run->n_rows; r++) {
        scale_finite(self->taps.kernels, gain, run->h + r * n_tx, n_tx, h + r * n_tx);
        scale_finite(self->taps.kernels, gain, run->y[r], run->n * tau,
                     spm_at(self->y, (int)r, (int)observed->n));
    }
    observed->n_rows = run->n_rows;
    observed->n += run->n * tau;
}

void spm_recorder_end(spm_recorder* self, const spm_air_format* format,
                      const spm_pass* pass)
{
    const spm_taps* taps = &self->taps;
    const int start = pass->layout.pilots_end;
    for (int i = 0; i < (int)self->observed.n; i++)
        self->scrambler[i] = *spm_scrambler_at(format, start + i);
    // The known symbol `back` before the payload shows in its samples through later taps.
    for (int back = 1; back < taps->span; back++) {
        const int t = spm_training_antenna(&pass->layout, start - back);
        for (int r = 0; r < taps->n_rows; r++) {
            for (int k = back; k < taps->span; k++)
                *spm_at(self->samples, r, k - back) -=
                    spm_tap(taps, r, k)[t] * *spm_at(pass->x, t, start - back);
        }
    }
}
