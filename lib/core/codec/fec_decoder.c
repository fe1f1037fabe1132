// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/fec_decoder.h"

#include "common/numbers.h"

enum {
    // Of belief propagation. Demapping a frame again costs about as much as a later
    // round.
    FIRST_ITERATIONS = 8,
    LATER_ITERATIONS = 4,
    MAX_ROUNDS = 20,
    // Rounds in a row that may fail to bring the fewest failed checks so far.
    PATIENCE = 4,
};

bool spm_fec_decoder_init(spm_fec_decoder* self, const spm_scheme* scheme,
                          const spm_fec_layout* longest, size_t n_rows, bool in_batches,
                          spm_detector_choice choice, spm_pool* pool, spm_error* error)
{
    self->max_source = longest->n_source;
    self->blocks = spm_pool_take(pool, longest->n_blocks, sizeof *self->blocks);
    self->sent = spm_pool_take(pool, longest->n_sent + SPM_UNSENT_PLACES, 1);
    return spm_frame_demapper_init(&self->demapper, scheme, longest, n_rows, in_batches,
                                   choice, pool, error);
}

static void lay_out(spm_fec_decoder* self, size_t n_source)
{
    if (n_source == self->layout.n_source)
        return;
    self->layout = spm_fec_layout_of(self->demapper.scheme->fec, n_source);
    for (size_t b = 0; b < self->layout.n_blocks; b++)
        spm_fec_places(&self->layout, b, self->blocks[b].places);
}

static int8_t held(int level, int most)
{
    return (int8_t)(level < -most ? -most : level > most ? most : level);
}

static void take_levels(spm_fec_block* restrict block, size_t n,
                        const int8_t* restrict levels)
{
    int8_t* posteriors = block->beliefs.posteriors;
    int8_t fresh[SPM_LDPC_MAX_BITS];
    for (size_t i = 0; i < n; i++)
        fresh[i] = levels[block->places[i]];
    if (block->beliefs.resumes) {
        for (size_t i = 0; i < n; i++)
            posteriors[i] = held(posteriors[i] - block->channel[i] + fresh[i], INT8_MAX);
    } else {
        memcpy(posteriors, fresh, n);
    }
    memcpy(block->channel, fresh, n);
}

// Goes on with each block that still fails. Returns the checks that fail afterwards.
static size_t iterate_blocks(spm_fec_decoder* self, size_t iterations)
{
    const spm_ldpc_code* code = self->layout.code;
    size_t failures = 0;
    for (spm_fec_block* block = self->blocks;
         block < self->blocks + self->layout.n_blocks; block++) {
        if (block->beliefs.resumes && block->failures == 0)
            continue;
        take_levels(block, code->n, self->demapper.levels);
        block->failures = self->demapper.record.kernels->ldpc_iterate(
            code, &block->beliefs, iterations);
        failures += block->failures;
    }
    self->priors_are_stale = true;
    return failures;
}

// A block that is a codeword is taken as certain, and so are the zeros in the last label.
static void update_priors(spm_fec_decoder* self)
{
    const spm_fec_layout* layout = &self->layout;
    const size_t n = layout->code->n;
    const size_t n_coded = layout->n_source + layout->n_parity;
    int8_t* restrict priors = self->demapper.priors;
    memset(priors + n_coded, SPM_MAX_PRIOR, layout->n_sent - n_coded);
    for (const spm_fec_block* block = self->blocks;
         block < self->blocks + layout->n_blocks; block++) {
        const int8_t* posteriors = block->beliefs.posteriors;
        int8_t extrinsic[SPM_LDPC_MAX_BITS];
        if (block->failures) {
            for (size_t i = 0; i < n; i++)
                extrinsic[i] = held(posteriors[i] - block->channel[i], SPM_MAX_PRIOR);
        } else {
            for (size_t i = 0; i < n; i++)
                extrinsic[i] = posteriors[i] < 0 ? -SPM_MAX_PRIOR : SPM_MAX_PRIOR;
        }
        for (size_t i = 0; i < n; i++)
            priors[block->places[i]] = extrinsic[i];
    }
    self->priors_are_stale = false;
}

// Returns the checks that fail.
static size_t iterate_with_demapper(spm_fec_decoder* self)
{
    const spm_fec_layout* layout = &self->layout;
    spm_frame_demap_first(&self->demapper, layout);
    size_t failures = iterate_blocks(self, FIRST_ITERATIONS);
    size_t fewest = failures;
    for (size_t round = 1, best = 0;
         failures && round < MAX_ROUNDS && round <= best + PATIENCE; round++) {
        update_priors(self);
        spm_frame_demap_again(&self->demapper, layout);
        failures = iterate_blocks(self, LATER_ITERATIONS);
        best = failures < fewest ? round : best;
        fewest = spm_min(failures, fewest);
    }
    return failures;
}

bool spm_fec_decode(spm_fec_decoder* self, size_t n_bits, size_t n_symbols,
                    const float* llrs)
{
    const size_t n_source =
        spm_fec_source_bits(self->demapper.scheme->fec, n_bits, n_symbols);
    const spm_fec_layout* layout = &self->layout;
    self->unsatisfied = 0.5;
    self->decoded = n_source > 0 && n_source <= self->max_source &&
                    (llrs || n_symbols <= self->demapper.record.n);
    if (!self->decoded)
        return false;
    lay_out(self, n_source);
    for (size_t b = 0; b < layout->n_blocks; b++)
        self->blocks[b].beliefs.resumes = false;
    int8_t* levels = self->demapper.levels;
    levels[layout->n_sent + SPM_SHORTENED] = SPM_KNOWN_ZERO;
    levels[layout->n_sent + SPM_PUNCTURED] = 0;
    if (llrs)
        self->demapper.record.kernels->quantise_llrs(llrs, layout->n_sent, levels);
    const size_t failures =
        llrs ? iterate_blocks(self, SPM_LDPC_ITERATIONS) : iterate_with_demapper(self);
    self->unsatisfied = (double)failures /
                        (double)(layout->n_blocks * (layout->code->n - layout->code->k));
    return true;
}

void spm_fec_read_bits(const spm_fec_decoder* self, uint8_t* bits)
{
    for (size_t b = 0; b < self->layout.n_blocks; b++) {
        uint8_t rows[SPM_LDPC_COLUMNS];
        spm_fec_sent_rows(&self->layout, b, rows);
        bits =
            spm_read_decisions(self->layout.code, &self->blocks[b].beliefs, rows, bits);
    }
}

bool spm_fec_read_data(const spm_fec_decoder* self, int32_t* indices)
{
    const spm_fec_layout* layout = &self->layout;
    const size_t k = layout->code->k;
    const size_t n_bits = layout->fec->data.n_bits;
    uint8_t* sent = self->sent;
    for (const spm_fec_block* block = self->blocks;
         block < self->blocks + layout->n_blocks; block++) {
        for (size_t i = 0; i < k; i++)
            sent[block->places[i]] = block->beliefs.posteriors[i] < 0;
    }
    bool valid = true;
    for (size_t i = 0; i < layout->n_data; i++) {
        const uint32_t entry =
            layout->fec->by_label[spm_read_label(sent + i * n_bits, n_bits)];
        indices[i] = entry ? (int32_t)entry - 1 : 0;
        valid &= entry > 0;
    }
    return valid;
}

void spm_fec_expect(spm_fec_decoder* self, size_t first, size_t n, spm_complex* const* x)
{
    const spm_scheme_info* info = &self->demapper.scheme->info;
    for (size_t t = 0; t < info->n_tx; t++)
        memset(x[t], 0, n * info->tau * sizeof **x);
    if (!self->decoded)
        return;
    if (self->priors_are_stale)
        update_priors(self);
    spm_frame_add_means(&self->demapper, &self->layout, first, n, x);
}
