// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/collector.h"

#include "common/error.h"
#include "common/numbers.h"
#include "scheme/scheme.h"

enum { MAX_CALL = 8192, MAX_CALL_GAINS = 1 << 23 };

spm_status spm_check_own_detector(const spm_scheme* scheme, spm_error* error)
{
    const char* reason = scheme->trellis ? "the Viterbi decoder reads its samples"
                         : scheme->info.differential ? "it is detected without a channel"
                         : scheme->fec && !scheme->rule.unmap_fixed
                             ? "under fec that needs labels of one length"
                             : NULL;
    return reason ? spm_invalid(error,
                                "%.100s takes no detector of your own, since %s: use ml",
                                scheme->info.text, reason)
                  : SPM_OK;
}

spm_collector* spm_collector_create(const spm_kernels* kernels, const spm_scheme* scheme,
                                    size_t n_rows, size_t held,
                                    spm_detector_function detect, void* context,
                                    spm_pool* pool)
{
    spm_collector* self = spm_pool_take(pool, 1, sizeof *self);
    if (!self)
        return NULL;
    const spm_scheme_info* info = &scheme->info;
    const size_t n_gains = n_rows * info->n_tx;
    const size_t most = spm_min(spm_min(held, MAX_CALL), MAX_CALL_GAINS / n_gains);
    *self = (spm_collector){kernels, detect, context,
                            .capacity = spm_ceil_div(most, SPM_BATCH) * SPM_BATCH};
    self->h = spm_pool_take(pool, self->capacity * n_gains, sizeof *self->h);
    for (size_t r = 0; r < n_rows; r++)
        self->y[r] = spm_pool_take(pool, self->capacity * info->tau, sizeof **self->y);
    if (scheme->fec)
        self->llrs = spm_pool_take(pool, held * info->max_bits, sizeof *self->llrs);
    else
        self->indices = spm_pool_take(pool, held, sizeof *self->indices);
    self->call = (spm_detector_call){
        scheme, .n_rx = n_rows, .y = (const spm_complex* const*)self->y, .h = self->h};
    return self;
}

static void check_results(spm_collector* self)
{
    const spm_detector_call* call = &self->call;
    const spm_scheme_info* info = &call->scheme->info;
    for (size_t i = 0; call->indices && i < call->n; i++) {
        if ((uint32_t)call->indices[i] >= info->size) {
            spm_invalid(&self->failure, "the detector gave the index %d: use 0 to %zu",
                        call->indices[i], info->size - 1);
            return;
        }
    }
    for (size_t i = 0; call->llrs && i < call->n * info->max_bits; i++) {
        if (isnan(call->llrs[i])) {
            spm_invalid(&self->failure, "the detector gave NaN: an LLR must be a number, "
                                        "and 0 if nothing is known");
            return;
        }
    }
}

void spm_collector_flush(spm_collector* self)
{
    spm_detector_call* call = &self->call;
    call->indices = self->indices ? self->indices + self->n_done : NULL;
    call->llrs =
        self->llrs ? self->llrs + self->n_done * call->scheme->info.max_bits : NULL;
    if (call->n && self->failure.status == SPM_OK) {
        if (self->detect(call, self->context))
            check_results(self);
        else
            spm_fail(&self->failure, SPM_CANCELLED);
    }
    self->n_done += call->n;
    call->n = 0;
}

void spm_collector_add(spm_collector* self, const spm_observations* run)
{
    spm_detector_call* call = &self->call;
    const size_t tau = call->scheme->info.tau;
    const size_t n_gains = call->n_rx * call->scheme->info.n_tx;
    call->noise_var = run->noise_var;
    for (size_t i = 0; i < run->n; i++) {
        memcpy(self->h + call->n * n_gains, run->h, n_gains * sizeof *self->h);
        for (size_t entry = 0; entry < call->n_rx * tau; entry++)
            self->y[entry / tau][call->n * tau + entry % tau] =
                run->y[entry / tau][i * tau + entry % tau];
        if (++call->n == self->capacity)
            spm_collector_flush(self);
    }
}

void spm_collector_add_batch(spm_collector* self, const spm_batch* batch,
                             double noise_var)
{
    spm_detector_call* call = &self->call;
    call->noise_var = noise_var;
    self->kernels->empty_batch(batch->h, batch->n_gains,
                               self->h + call->n * batch->n_gains);
    spm_batch_write(batch, self->y, call->n * batch->tau);
    call->n += SPM_BATCH;
    if (call->n == self->capacity)
        spm_collector_flush(self);
}
