// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each instruction set, apart from simd/kernels.c for the build's sake.
#include "factored/k_best_kernel.h"
#include "factored/ml_kernel.h"

static ivec detect_mrc(const scene* s, bit_costs* out)
{
    vec weights[SPM_MAX_TX];
    separate estimates;
    weigh_antennas(s, weights);
    slice_separately(&estimates, s, s->matched, s->gains, weights);
    if (!out)
        return decide_separately(&estimates).index;
    soften_separately(&estimates, matched_scale(s), out);
    return ivec_all(0);
}

static ivec detect_exactly(const scene* s, bool identity, bit_costs* out)
{
    heaviest best = {0};
    if (s->factors->active > 1 && !identity) {
        best = detect_ml(s);
    } else {
        separate estimates;
        slice_separately(&estimates, s, s->matched, s->gains, NULL);
        if (out)
            soften_separately(&estimates, 1 / s->noise_var, out);
        else
            best = decide_separately(&estimates);
    }
    if (s->self->idles) // SPM_IDLE is all ones
        best.index |= best.weight < s->noise_var * s->self->idle_log_odds;
    return best.index;
}

static ivec detect_ep(scene* s, bit_costs* out)
{
    propagation ep;
    separate estimates;
    open_propagation(&ep, s, out);
    propagate(&ep, s->self->choice.rounds);
    slice_separately(&estimates, s, ep.weighted, ep.precisions, NULL);
    if (!out)
        return decide_separately(&estimates).index;
    soften_separately(&estimates, vec_all(1), out);
    return ivec_all(0);
}

static ivec detect_vector(scene* s, bool identity, bit_costs* out)
{
    const spm_algorithm algorithm = s->self->choice.algorithm;
    if (algorithm >= SPM_K_BEST)
        return (algorithm == SPM_EP ? detect_ep : detect_k_best)(s, out);
    match(s, identity);
    return algorithm == SPM_ML    ? detect_exactly(s, identity, out)
           : algorithm == SPM_MRC ? detect_mrc(s, out)
                                  : detect_linearly(s, out);
}

void SPM_FACTORED_KERNEL(spm_factored* self, const spm_factored_batch* batch)
{
    for (size_t v = 0; v * LANES < batch->n; v++) {
        scene s;
        load_scene(&s, self, batch, v);
        if (batch->indices) {
            ivec indices = detect_vector(&s, !batch->h, NULL) & s.valid;
            for (int lane = 0; self->factors->hybrid && lane < LANES; lane++) {
                if (indices[lane] != SPM_IDLE)
                    indices[lane] =
                        (int32_t)spm_hybrid_index(self->factors, (uint32_t)indices[lane]);
            }
            memcpy(batch->indices + v * LANES, &indices, sizeof indices);
            continue;
        }
        bit_costs costs;
        open_bit_costs(&costs, self, batch, v);
        detect_vector(&s, !batch->h, &costs);
        for (size_t bit = 0; bit < self->n_bits; bit++)
            ((vec*)(batch->llrs + (ptrdiff_t)bit * batch->stride))[v] =
                vec_select(s.valid, extrinsic_llr(&costs, bit), vec_all(0));
    }
}
