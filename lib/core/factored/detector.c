// SPDX-License-Identifier: GPL-3.0-or-later
#include "factored/detector.h"

#include "common/numbers.h"

static bool is_rectangular(const spm_constellation* alphabet)
{
    const size_t rows = (size_t)1 << alphabet->bits / 2;
    for (size_t v = 0; v < (size_t)1 << alphabet->bits; v++) {
        if (crealf(alphabet->points[v]) != crealf(alphabet->points[v - v % rows]) ||
            cimagf(alphabet->points[v]) != cimagf(alphabet->points[v % rows]))
            return false;
    }
    return rows > 1;
}

static void split_alphabet(spm_factored* self, const spm_constellation* alphabet)
{
    const size_t size = (size_t)1 << alphabet->bits;
    double energy = 0;
    for (size_t v = 0; v < size; v++)
        energy += spm_norm(alphabet->points[v]) / (double)size;
    self->scale = (float)ldexp(1, -ilogb(energy) / 2);
    self->symbol_energy = (float)(energy * self->scale * self->scale);
    self->n_parts = is_rectangular(alphabet) ? 2 : 1;
    const size_t low_bits = self->n_parts == 2 ? alphabet->bits / 2 : 0;
    for (size_t p = 0; p < self->n_parts; p++) {
        spm_part* part = &self->parts[p];
        part->bits = p ? low_bits : alphabet->bits - low_bits;
        part->shift = p ? 0 : low_bits;
        part->size = (size_t)1 << part->bits;
        for (size_t v = 0; v < part->size; v++) {
            const spm_complex point = self->scale * alphabet->points[v << part->shift];
            part->re[v] = p == 0 ? crealf(point) : 0;
            part->im[v] = p + 1 == self->n_parts ? cimagf(point) : 0;
            part->energy[v] = part->re[v] * part->re[v] + part->im[v] * part->im[v];
            part->peak_energy = (float)spm_greater(part->peak_energy, part->energy[v]);
        }
    }
    const spm_part* parts = self->parts;
    self->signs = self->n_parts == 2 && alphabet->bits == 2 &&
                  parts[0].re[0] == -parts[0].re[1] && parts[1].im[0] == -parts[1].im[1];
}

// A row belongs to an antenna that is not its pattern's last.
static size_t count_gram_rows(const spm_factors* factors)
{
    uint8_t last[SPM_MAX_SLOTS];
    spm_factors_pattern(factors, factors->n_patterns - 1, last);
    return factors->active == 1                       ? 0
           : factors->active == 2 && !factors->listed ? last[0] + 1U
                                                      : factors->n_tx - 1;
}

spm_factored* spm_factored_create(const spm_kernels* kernels, const spm_factors* factors,
                                  spm_detector_choice choice, size_t n_rx, spm_pool* pool)
{
    spm_factored* self = spm_pool_take(pool, 1, sizeof *self);
    if (!self)
        return NULL;
    self->kernels = kernels;
    self->factors = factors;
    self->choice = choice;
    self->n_rx = n_rx;
    self->n_bits = spm_bit_width(factors->n_patterns - 1) + factors->symbol_bits;
    self->n_gram_rows = count_gram_rows(factors);
    split_alphabet(self, &factors->alphabet);

    // Room that an algorithm does not touch costs no memory.
    const size_t entry = SPM_MAX_LANES * sizeof(spm_complex);
    const size_t n_tx = factors->n_tx;
    const size_t n_rows = spm_min(n_rx, n_tx);
    const spm_algorithm algorithm = choice.algorithm;
    self->columns = spm_pool_take(pool, (n_tx + factors->tau) * spm_pitch(n_rx), entry);
    self->matched = spm_pool_take(pool, n_tx * factors->tau, entry);
    self->reach = spm_pool_take(pool, factors->active * (n_tx + 1), entry / 2);
    self->gram = spm_pool_take(pool, (n_tx + 1) * spm_pitch(n_tx + 1), entry);
    self->work = spm_pool_take(pool,
                               algorithm >= SPM_K_BEST
                                   ? (n_rows + n_tx + 1) * spm_pitch(n_rows)
                                   : (3 * factors->active + 1) * spm_pitch(n_tx),
                               entry);
    if (algorithm >= SPM_K_BEST)
        self->rows = spm_pool_take(pool, (n_rows + 1) * spm_pitch(n_tx), entry);
    if (algorithm == SPM_K_BEST) {
        const size_t block = spm_sorting_block(choice.survivors);
        self->paths = spm_pool_take(pool, 3 * block * n_tx, entry);
        self->keys = spm_pool_take(pool, 2 * block * (self->parts[0].size + 1), entry);
    }
    return self;
}
