// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each instruction set.
#include "simd/kernels.h"

#include "acquire/preamble_kernel.h"
#include "channel/mix_kernel.h"
#include "detect/batch_kernel.h"
#include "detect/bias_kernel.h"
#include "detect/demap_kernel.h"
#include "detect/search_kernel.h"
#include "detect/sequence_kernel.h"
#include "detect/slice_kernel.h"
#include "detect/soft_grid_kernel.h"
#include "detect/soft_kernel.h"
#include "detect/tree_kernel.h"
#include "ldpc/layered_kernel.h"
#include "random/random_kernel.h"
#include "trellis/viterbi_kernel.h"
#include "waveform/filter_kernel.h"

void SPM_FACTORED_KERNEL(spm_factored* self, const spm_factored_batch* batch);

const spm_kernels SPM_KERNEL_TABLE = {
    .name = SPM_KERNEL_NAME,
    .random_words = random_words,
    .random_bits = random_bits,
    .random_normals = random_normals,
    .quick_normals = quick_normals,
    .mix = mix,
    .mix_batch = mix_batch,
    .scale_channel = scale_channel,
    .bias = search_bias,
    .search = search_stream,
    .metrics = stream_metrics,
    .soften = soften,
    .arrange_llrs = arrange_llrs,
    .soften_grid = soften_grid,
    .search_tree = search_tree,
    .demap = demap,
    .metrics_batch = metrics_batch,
    .search_batch = search_batch,
    .fill_batch = fill_batch,
    .empty_batch = empty_batch,
    .detect_factored = SPM_FACTORED_KERNEL,
    .slice = slice_stream,
    .slice_batch = slice_batch,
    .viterbi_prepare = viterbi_prepare,
    .viterbi_advance = viterbi_advance,
    .viterbi_trace = viterbi_trace,
    .viterbi_unpack = viterbi_unpack,
    .quantise_llrs = quantise_llrs,
    .ldpc_iterate = ldpc_iterate,
    .search_sequence = search_sequence,
    .weighted_sum = weighted_sum,
    .sparse_sum = sparse_sum,
    .inner_products = inner_products,
    .correlate_preamble = correlate_preamble,
    .decimate = decimate,
    .add_pulse = add_pulse,
    .copy_finite = copy_finite,
};
