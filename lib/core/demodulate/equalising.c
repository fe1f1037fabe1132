// SPDX-License-Identifier: GPL-3.0-or-later
// The two methods that decide behind the MMSE decision-feedback equaliser.
#include "demodulate/block.h"

// The least that the sequence detector looks past a block.
// Halved, doubled: +1, +1 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { DECISION_DELAY = 12 };

// In place of SPM_LOOK_AHEAD, for the feedback method. Halved, doubled: 0, 0 lost.
enum { FEEDBACK_LOOK_AHEAD = 1 };

// The feed-forward filter's length, which reaches this far past the last path.
static int forward_taps(const spm_demodulator* self, int look_ahead)
{
    int end = 1;
    for (int b = 0; b < self->tracker.n_branches; b++)
        end = spm_imax(end, spm_response_extent(&spm_tracked(self)->responses[b]).end);
    return end - self->taps.first + look_ahead;
}

// Writes the decisions to x, and leaves the feed-forward filter's output in self->z.
static void decide(spm_demodulator* self, const spm_block_plan* block, int look_ahead)
{
    spm_sequence_detector* detector = self->pass.detector;
    spm_equaliser* equaliser = &self->equaliser;
    const double noise_var = spm_tracked(self)->noise_var;
    spm_taps_gather(&self->taps, spm_block_estimate(self)->responses,
                    self->tracker.n_branches);
    if (!self->designed ||
        spm_equaliser_is_stale(equaliser, &self->taps, noise_var,
                               detector->scheme->info.power / detector->n_tx,
                               self->pass.effort.staleness)) {
        spm_equaliser_design(equaliser, &self->taps, noise_var, detector->prior_root,
                             forward_taps(self, look_ahead));
        spm_sequence_detector_set_channel(detector, equaliser->feedback.origin,
                                          equaliser->feedback.stride, self->taps.span);
        self->designed = true;
        spm_spend(self, spm_equaliser_design_work(equaliser) +
                            spm_sequence_channel_work(detector));
    }
    spm_equaliser_filter(equaliser, self->y, block->n_searched + block->n_silent,
                         self->z);
    const spm_sequence sequence = {.n = block->n_searched / detector->tau,
                                   .n_silent = block->n_silent,
                                   .breadth = self->pass.breadth,
                                   .z = self->z.origin,
                                   .z_stride = self->z.stride,
                                   .scrambler =
                                       spm_scrambler_at(self->front->format, self->next),
                                   .x = spm_block_symbols(self).origin,
                                   .x_stride = self->pass.x.stride};
    const size_t before = detector->counts.survivors;
    self->front->kernels->search_sequence(detector, &sequence);
    spm_spend(self, (double)block->n_searched * equaliser->n_forward * self->taps.n_rows *
                            detector->n_tx +
                        spm_sequence_work(detector, sequence.n,
                                          detector->counts.survivors - before));
}

static void plan_feedback(const spm_demodulator* self, int left, spm_block_plan* block)
{
    (void)left;
    block->n_searched = block->n;
    block->n_needed = block->n + forward_taps(self, FEEDBACK_LOOK_AHEAD) - 1;
}

// Takes the earlier symbols off self->z.
static void feed_back(spm_demodulator* self, int n)
{
    const spm_kernels* kernels = self->front->kernels;
    const spm_rows x = spm_block_symbols(self);
    const int n_tx = self->taps.n_tx;
    const int n_taps = (self->taps.span - 1) * n_tx;
    for (int i = 0; i < n_taps; i++)
        self->offsets[i] = i % n_tx * (int)x.stride - i / n_tx - 1;
    for (int j = 0; j < n_tx; j++) {
        kernels->sparse_sum(x.origin, self->offsets,
                            spm_at(self->equaliser.feedback, j, n_tx), n_taps, n,
                            spm_at(self->observed, j, 0));
        spm_add_scaled(kernels, -1, spm_at(self->observed, j, 0), n,
                       spm_at(self->z, j, 0));
    }
}

static void decide_feedback(spm_demodulator* self, const spm_block_plan* block)
{
    decide(self, block, FEEDBACK_LOOK_AHEAD);
}

static void observe_feedback(spm_demodulator* self, const spm_block_plan* block)
{
    const int n_tx = self->taps.n_tx;
    if (!spm_feedback_is_plain(self->pass.detector, self->pass.breadth))
        feed_back(self, block->n);
    for (int j = 0; j < n_tx; j++)
        spm_copy_complex(self->h + j * n_tx, spm_at(self->equaliser.feedback, j, 0),
                         n_tx);
    spm_hand_over(self, self->z, n_tx, block->n, 1);
    if (block->tracked)
        spm_track_block(self, block);
}

const spm_method spm_feedback_method = {plan_feedback, decide_feedback, observe_feedback,
                                        .per_antenna = false};

static void plan_sequence(const spm_demodulator* self, int left, spm_block_plan* block)
{
    const int tau = self->pass.detector->tau;
    const int reach = self->taps.span - 1;
    const int delay = spm_imax(reach, DECISION_DELAY);
    spm_turbo_method.plan(self, left, block);
    block->n_searched = spm_imin(left, block->n + (delay + tau - 1) / tau * tau);
    block->n_silent = block->n_searched == left ? reach : 0;
    block->n_needed =
        spm_imax(block->n_needed, block->n_searched + block->n_silent +
                                      forward_taps(self, SPM_LOOK_AHEAD) - 1);
}

static void decide_sequence(spm_demodulator* self, const spm_block_plan* block)
{
    decide(self, block, SPM_LOOK_AHEAD);
}

static void observe_sequence(spm_demodulator* self, const spm_block_plan* block)
{
    spm_turbo_method.observe(self, block);
}

const spm_method spm_sequence_method = {plan_sequence, decide_sequence, observe_sequence,
                                        .per_antenna = false};
