// SPDX-License-Identifier: GPL-3.0-or-later
// The codewords of a tile are of both kinds, so it is demapped under both alphabets, and
// each lane keeps one result.
#include "codec/frame_demapper.h"

#include "codec/noise_profile.h"
#include "common/numbers.h"
#include "ldpc/beliefs.h"

bool spm_frame_demapper_init(spm_frame_demapper* self, const spm_scheme* scheme,
                             const spm_fec_layout* longest, size_t n_rows,
                             bool in_batches, spm_detector_choice choice, spm_pool* pool,
                             spm_error* error)
{
    const spm_fec* fec = scheme->fec;
    const size_t n = longest->n_symbols;
    const size_t row = SPM_SOFT_TILE * sizeof(float);
    self->scheme = scheme;
    self->levels = spm_pool_take(pool, longest->n_sent + SPM_UNSENT_PLACES, 1);
    self->priors = spm_pool_take(pool, longest->n_sent + SPM_UNSENT_PLACES, 1);
    self->residuals = spm_pool_take(pool, n + SPM_SOFT_TILE, sizeof *self->residuals);
    self->sums = spm_pool_take(pool, n + 1, sizeof *self->sums);
    self->trust = spm_pool_take(pool, n, sizeof *self->trust);
    const bool by_table = !spm_choice_is_factored(&choice, scheme);
    self->metrics = spm_pool_take(pool, by_table * scheme->info.size, row);
    self->tile_trust = spm_pool_take(pool, 1, row);
    self->tile_priors = spm_pool_take(pool, fec->data.n_bits, row);
    for (size_t kind = 0; kind < 2; kind++) {
        const spm_alphabet* alphabet = kind ? &fec->parity : &fec->data;
        self->tiles[kind] = (spm_demapping){
            .metrics = self->metrics,
            .trust = self->tile_trust,
            .llrs = spm_pool_take(pool, alphabet->n_bits, row),
            .weights = spm_pool_take(pool, by_table * alphabet->size, row),
            .mean_metric = spm_pool_take(pool, 1, row)};
    }
    return spm_record_init(&self->record, scheme, n_rows, n, in_batches, choice, pool,
                           error);
}

// The codewords of a tile that belong to the frame.
typedef struct {
    size_t n;
    const spm_alphabet* alphabets[2];
    uint8_t kinds[SPM_SOFT_TILE]; // 1 for parity
    uint32_t ends[SPM_SOFT_TILE]; // the place of a label's lowest bit
} lanes;

static void list_lanes(const spm_fec_layout* layout, const spm_tile* tile, lanes* list)
{
    const spm_fec_layout own = *layout; // which the stores cannot alias
    const size_t n_bits[] = {own.fec->data.n_bits, own.fec->parity.n_bits};
    const size_t n = list->n = spm_min(tile->n, own.n_symbols - tile->first);
    list->alphabets[0] = &own.fec->data;
    list->alphabets[1] = &own.fec->parity;
    if (!spm_fec_is_reversed(own.fec)) {
        memset(list->kinds, 0, sizeof list->kinds);
        for (size_t i = 0; i < SPM_SOFT_TILE; i++)
            list->ends[i] = (uint32_t)((tile->first + i + 1) * n_bits[0] - 1);
        return;
    }
    spm_fec_cursor cursor = spm_fec_seek(&own, tile->first);
    for (size_t i = 0, place = 0; i < n; i++) {
        list->kinds[i] = spm_fec_next(&own, &cursor, &place);
        list->ends[i] = (uint32_t)(place + n_bits[list->kinds[i]] - 1);
    }
}

static void demap_tile(spm_frame_demapper* self, const spm_fec_layout* layout,
                       const spm_tile* tile, bool with_priors, lanes* list)
{
    list_lanes(layout, tile, list);
    if (!self->record.factored)
        spm_record_measure(&self->record, tile, self->metrics);
    for (size_t i = 0; i < SPM_SOFT_TILE; i++)
        self->tile_trust[i] = 1;
    if (self->uneven_noise)
        memcpy(self->tile_trust, self->trust + tile->first, list->n * sizeof(float));
    for (size_t i = 0; with_priors && i < list->n; i++) {
        const int8_t* level = self->priors + list->ends[i];
        for (size_t bit = 0; bit < list->alphabets[list->kinds[i]]->n_bits; bit++)
            self->tile_priors[bit * SPM_SOFT_TILE + i] =
                (float)*(level - bit) * (-1.0F / SPM_LEVELS_PER_NAT);
    }
    for (size_t kind = 0; kind < 2 && list->alphabets[kind]->size; kind++) {
        self->tiles[kind].n = list->n;
        self->tiles[kind].priors = with_priors ? self->tile_priors : NULL;
        if (self->record.factored)
            spm_record_soften(&self->record, tile, &self->tiles[kind]);
        else
            self->record.kernels->demap(list->alphabets[kind], &self->tiles[kind]);
    }
}

static void store_levels(spm_frame_demapper* self, const lanes* list)
{
    const size_t n_bits[] = {list->alphabets[0]->n_bits, list->alphabets[1]->n_bits};
    int8_t levels[2][SPM_MAX_INDEX_BITS * SPM_SOFT_TILE];
    for (size_t kind = 0; kind < 2; kind++)
        self->record.kernels->quantise_llrs(self->tiles[kind].llrs,
                                            n_bits[kind] * SPM_SOFT_TILE, levels[kind]);
    int8_t* sent = self->levels;
    for (size_t i = 0; i < list->n; i++) {
        const size_t kind = list->kinds[i];
        int8_t* lowest = sent + list->ends[i];
        for (size_t bit = 0; bit < n_bits[kind]; bit++)
            *(lowest - bit) = levels[kind][bit * SPM_SOFT_TILE + i];
    }
}

static void store_residuals(spm_frame_demapper* self, const spm_tile* tile,
                            const lanes* list)
{
    float* residuals = self->residuals + tile->first;
    for (size_t i = 0; i < list->n; i++)
        residuals[i] = self->tiles[list->kinds[i]].mean_metric[i];
    spm_record_add_shared(&self->record, tile, residuals);
    const float share = 1 / (float)tile->n_samples;
    for (size_t i = 0; i < list->n; i++)
        residuals[i] *= share;
}

static void demap_frame(spm_frame_demapper* self, const spm_fec_layout* layout,
                        bool with_priors)
{
    const spm_tile* last = spm_record_find(&self->record, layout->n_symbols - 1);
    for (const spm_tile* tile = self->record.tiles; tile <= last; tile++) {
        lanes list;
        demap_tile(self, layout, tile, with_priors, &list);
        store_levels(self, &list);
        if (!with_priors && !self->uneven_noise && !self->record.factored)
            store_residuals(self, tile, &list);
    }
}

void spm_frame_demap_first(spm_frame_demapper* self, const spm_fec_layout* layout)
{
    self->uneven_noise = false;
    demap_frame(self, layout, false);
    self->uneven_noise =
        !self->record.factored &&
        spm_profile_noise(self->residuals, layout->n_symbols,
                          self->record.tiles->n_samples, self->sums, self->trust);
    if (self->uneven_noise)
        demap_frame(self, layout, false);
}

void spm_frame_demap_again(spm_frame_demapper* self, const spm_fec_layout* layout)
{
    demap_frame(self, layout, true);
}

// Adds the mean of one lane, whose weights lie SPM_SOFT_TILE apart, from sample `at` of
// x.
static void add_mean(const spm_scheme* scheme, const spm_alphabet* alphabet,
                     const float* weights, size_t at, spm_complex* const* x)
{
    const size_t tau = scheme->info.tau;
    float total = 0;
    for (size_t j = 0; j < alphabet->size; j++)
        total += weights[j * SPM_SOFT_TILE];
    const float scale = 1 / total;
    for (size_t j = 0; j < alphabet->size; j++) {
        const float posterior = weights[j * SPM_SOFT_TILE] * scale;
        const size_t k = alphabet->letters[j].codeword;
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const size_t t = scheme->antennas[a];
            const spm_complex* entries =
                scheme->codewords + (k * scheme->info.n_tx + t) * tau;
            for (size_t slot = 0; slot < tau; slot++)
                x[t][at + slot] += posterior * entries[slot];
        }
    }
}

void spm_frame_add_means(spm_frame_demapper* self, const spm_fec_layout* layout,
                         size_t first, size_t n, spm_complex* const* x)
{
    const size_t end = spm_min(first + n, layout->n_symbols);
    for (size_t symbol = first; symbol < end;) {
        const spm_tile* tile = spm_record_find(&self->record, symbol);
        lanes list;
        demap_tile(self, layout, tile, true, &list);
        for (size_t i = symbol - tile->first; i < list.n && symbol < end; i++, symbol++)
            add_mean(self->scheme, list.alphabets[list.kinds[i]],
                     self->tiles[list.kinds[i]].weights + i,
                     (symbol - first) * self->scheme->info.tau, x);
    }
}
