// SPDX-License-Identifier: GPL-3.0-or-later
#include "adapt/selection.h"

#include "common/numbers.h"

void spm_selection_allocate(spm_selection* self, spm_pool* pool)
{
    const size_t n = self->n_candidates = self->n_tx * self->n_sequences;
    self->sequences =
        spm_pool_take(pool, self->n_sequences * self->tau, sizeof(spm_complex));
    self->distances = spm_pool_take(pool, n * n, sizeof(int32_t));
    self->chosen = spm_pool_take(pool, n, sizeof(bool));
    self->current = spm_pool_take(pool, n, sizeof(bool));
    self->members = spm_pool_take(pool, n, sizeof(uint32_t));
    self->scores = spm_pool_take(pool, n, sizeof(int32_t));
    self->barred_until = spm_pool_take(pool, n, sizeof(int32_t));
    for (size_t t = 0; t < self->n_tx; t++)
        self->order[t] = t;
}

static double complex sequence_product(const spm_selection* self, size_t a, size_t b)
{
    return spm_inner(self->sequences + a * self->tau, self->sequences + b * self->tau,
                     self->tau, 1);
}

// The distances from sequence a on every antenna to sequence b on antenna j, whose column
// has the products `gram` with the others.
static void measure_antennas(spm_selection* self, const double* gains,
                             const double complex* gram, size_t j, double scale)
{
    const size_t n = self->n_sequences;
    for (size_t b = 0; b < n; b++) {
        const double own = creal(sequence_product(self, b, b)) * gains[j];
        int32_t* row = self->distances + (j * n + b) * self->n_candidates;
        for (size_t a = 0; a < n; a++) {
            const double energy = creal(sequence_product(self, a, a));
            const double complex product = sequence_product(self, a, b);
            for (size_t i = 0; i < self->n_tx; i++) {
                const double overlap =
                    creal(product) * creal(gram[i]) - cimag(product) * cimag(gram[i]);
                row[i * n + a] =
                    (int32_t)((own + energy * gains[i] - 2 * overlap) * scale + 0.5);
            }
        }
        row[j * n + b] = INT32_MAX;
    }
}

void spm_selection_measure(spm_selection* self, const spm_complex* h, size_t n_rx)
{
    const size_t n_tx = self->n_tx;
    double gains[SPM_MAX_TX] = {0};
    for (size_t t = 0; t < n_tx; t++) {
        gains[t] = creal(spm_inner(h + t, h + t, n_rx, n_tx));
        size_t place = t;
        for (; place > 0 && gains[self->order[place - 1]] < gains[t]; place--)
            self->order[place] = self->order[place - 1];
        self->order[place] = t;
    }
    // No symbol has an energy above 3. The scale is coarse enough to hide the alphabet's
    // rounding.
    const double strongest = gains[self->order[0]];
    const double scale = strongest > 0 ? 0x1p16 / (strongest * (double)self->tau) : 0;
    for (size_t j = 0; j < n_tx; j++) {
        double complex gram[SPM_MAX_TX];
        for (size_t i = 0; i < n_tx; i++)
            gram[i] = spm_inner(h + i, h + j, n_rx, n_tx);
        measure_antennas(self, gains, gram, j, scale);
    }
}

// Lists the sequences in `members`, each the farthest from those before it.
static void spread_sequences(spm_selection* self)
{
    const size_t n = self->n_sequences;
    for (size_t a = 0; a < n; a++)
        self->scores[a] = INT32_MAX;
    for (size_t i = 0, next = 0; i < n; i++) {
        const size_t last = self->members[i] = (uint32_t)next;
        for (size_t a = 0; a < n; a++) {
            double distance = 0;
            for (size_t slot = 0; slot < self->tau; slot++)
                distance +=
                    spm_norm((double complex)self->sequences[a * self->tau + slot] -
                             self->sequences[last * self->tau + slot]);
            const int32_t rounded = a == last ? -1 : (int32_t)(distance * 0x1p12 + 0.5);
            self->scores[a] = rounded < self->scores[a] ? rounded : self->scores[a];
            next = a == 0 || self->scores[a] > self->scores[next] ? a : next;
        }
    }
}

void spm_select_in_turn(spm_selection* self, bool even)
{
    spread_sequences(self);
    for (size_t i = 0; i < self->size; i++) {
        const size_t antenna = even ? i % self->n_tx : self->order[i / self->n_sequences];
        self->chosen[antenna * self->n_sequences +
                     self->members[even ? i / self->n_tx : i % self->n_sequences]] = true;
    }
}

int32_t spm_selection_list(spm_selection* self, const bool* set)
{
    size_t n = 0;
    int32_t least = INT32_MAX;
    for (size_t c = 0; c < self->n_candidates; c++) {
        if (!set[c])
            continue;
        const int32_t* row = spm_distances_from(self, c);
        for (size_t i = 0; i < n; i++)
            least = row[self->members[i]] < least ? row[self->members[i]] : least;
        self->members[n++] = (uint32_t)c;
    }
    return least;
}
