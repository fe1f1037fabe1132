// SPDX-License-Identifier: GPL-3.0-or-later
// A better search than the paper's. Two candidates conflict if they are no farther apart
// than the record, so a set without conflicts is a new record.
//
// It starts from the best greedy packing in the order of the labels, which finds the
// parity codes that single mutations seldom reach. A tabu search then trades the member
// with the most conflicts for the outsider with the fewest.
#include "adapt/selection.h"

#include "mapping/bits.h"

enum { MOVES_PER_ITERATION = 2 };

// scores[c] counts the members that conflict with c.
static void toggle(spm_selection* self, size_t candidate, int32_t record)
{
    const int32_t change = (self->current[candidate] ^= true) ? 1 : -1;
    const int32_t* restrict row = spm_distances_from(self, candidate);
    int32_t* restrict scores = self->scores;
    for (size_t c = 0, n = self->n_candidates; c < n; c++)
        scores[c] += row[c] <= record ? change : 0;
}

static void clear(spm_selection* self)
{
    memset(self->current, 0, self->n_candidates);
    memset(self->scores, 0, self->n_candidates * sizeof *self->scores);
}

// Returns whether it found enough members.
static bool pack(spm_selection* self, int32_t record)
{
    clear(self);
    size_t n = 0;
    for (size_t i = 0; i < self->n_candidates && n < self->size; i++) {
        const size_t c = self->order[i / self->n_sequences] * self->n_sequences +
                         i % self->n_sequences;
        if (self->scores[c] == 0) {
            toggle(self, c, record);
            n++;
        }
    }
    return n == self->size;
}

// Keeps the current set, and counts conflicts against its distance, which it returns.
static int32_t set_record(spm_selection* self)
{
    memcpy(self->chosen, self->current, self->n_candidates);
    const int32_t record = spm_selection_list(self, self->chosen);
    clear(self);
    for (size_t i = 0; i < self->size; i++)
        toggle(self, self->members[i], record);
    return record;
}

// The free member with the most conflicts, or the free outsider with the fewest. Ties are
// broken in rotation.
static size_t pick(const spm_selection* self, bool member, int32_t move, uint64_t random)
{
    const int32_t sign = member ? -1 : 1;
    const uint32_t shuffle = (uint32_t)(random % SPM_MAX_CANDIDATES);
    int32_t best = INT32_MAX;
    for (uint32_t c = 0, n = (uint32_t)self->n_candidates; c < n; c++) {
        const int32_t rank =
            sign * self->scores[c] +
            (self->barred_until[c] > move ? 2 * SPM_MAX_CANDIDATES : 0) +
            (((const uint8_t*)self->current)[c] != member ? 8 * SPM_MAX_CANDIDATES : 0);
        const int32_t key =
            (rank + SPM_MAX_CANDIDATES) * SPM_MAX_CANDIDATES + (int32_t)(c ^ shuffle);
        best = key < best ? key : best;
    }
    return (uint32_t)best % SPM_MAX_CANDIDATES ^ shuffle;
}

void spm_select_by_conflicts(spm_selection* self, size_t iterations)
{
    int32_t reached = -1;
    for (int32_t step = 1 << 19; step > 0; step /= 2)
        reached += pack(self, reached + step) ? step : 0;
    pack(self, reached);
    int32_t record = set_record(self);

    const size_t moves =
        self->size < self->n_candidates ? MOVES_PER_ITERATION * iterations : 0;
    for (int32_t move = 0; (size_t)move < moves; move++) {
        const uint64_t random = spm_scrambler_word((uint64_t)move, 0);
        const size_t leaving = pick(self, true, move, random);
        toggle(self, leaving, record);
        self->barred_until[leaving] = move + 3 + (int32_t)(random >> 60);
        const size_t joining = pick(self, false, move, random >> 16);
        toggle(self, joining, record);
        self->barred_until[joining] = move + 2 + (int32_t)(random >> 56 & 3);
        int32_t conflicts = 0;
        for (size_t c = 0; c < self->n_candidates; c++)
            conflicts |= self->scores[c] & -(int32_t)((const uint8_t*)self->current)[c];
        if (conflicts == 0)
            record = set_record(self);
    }
}
