// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/soft_grid.h"

#include "common/numbers.h"

// `labels` are one antenna's, by place. Returns the mask of the bits that change along
// the axis.
static uint32_t describe_axis(spm_soft_axis* axis, spm_levels levels,
                              const int32_t* labels, const spm_soft_grid* sizes)
{
    const size_t n_bits = sizes->n_bits;
    const size_t n_levels = (size_t)levels.last + 1;
    const size_t stride = (size_t)levels.stride;
    uint32_t mask = 0;
    for (size_t l = 0; l < n_levels; l++)
        mask |= (uint32_t)(labels[l * stride] ^ labels[0]);
    if ((size_t)__builtin_popcount(mask) != sizes->axis_bits ||
        (size_t)1 << sizes->axis_bits != n_levels)
        return 0;
    for (size_t place = 0, n = 0; place < n_bits; place++) {
        if (mask >> (n_bits - 1 - place) & 1)
            axis->bits[n++] = (uint8_t)place;
    }
    for (size_t l = 0; l < n_levels; l++) {
        size_t value = 0;
        for (size_t i = 0; i < sizes->axis_bits; i++)
            value = value << 1 |
                    ((size_t)labels[l * stride] >> (n_bits - 1 - axis->bits[i]) & 1);
        axis->levels[value] = levels.lowest + (float)l * levels.spacing;
    }
    return mask;
}

static bool describe_antenna(const spm_soft_grid* self, const spm_grid* grid, size_t rank)
{
    spm_soft_antenna* antenna = self->antennas + rank;
    const size_t n_bits = self->n_bits;
    const spm_levels* levels = grid->levels + rank * SPM_SOFT_AXES;
    const int32_t* labels = grid->index + rank * grid->places_per_antenna;
    const uint32_t first = describe_axis(&antenna->axes[0], levels[0], labels, self);
    const uint32_t second = describe_axis(&antenna->axes[1], levels[1], labels, self);
    bool separable = first && second && !(first & second);
    for (size_t place = 0; place < grid->places_per_antenna; place++) {
        const size_t along = place % (size_t)levels[1].stride;
        separable &= labels[place] == (labels[along] ^ labels[place - along] ^ labels[0]);
    }
    for (size_t place = 0; place < n_bits; place++) {
        const size_t shift = n_bits - 1 - place;
        if (!((first | second) >> shift & 1))
            antenna->constant[antenna->n_constant++] =
                (uint8_t)(2 * place + ((size_t)labels[0] >> shift & 1));
    }
    return separable;
}

spm_soft_grid* spm_soft_grid_find(const spm_search* search, const spm_scheme* scheme,
                                  spm_pool* pool)
{
    const spm_grid* grid = spm_grid_find(search, scheme, pool);
    const size_t axis_bits = grid ? spm_bit_width(grid->places_per_antenna) / 2 : 0;
    const bool suits = axis_bits >= 2 && axis_bits <= SPM_MAX_AXIS_BITS &&
                       grid->axes_per_antenna == SPM_SOFT_AXES;
    spm_soft_grid* self = suits ? spm_pool_take(pool, 1, sizeof *self) : NULL;
    if (!self)
        return NULL;
    *self = (spm_soft_grid){scheme->info.max_bits, axis_bits,
                            spm_pool_take(pool, search->n_tx, sizeof(spm_soft_antenna))};
    bool separable = !pool->failed;
    for (size_t rank = 0; separable && rank < search->n_tx; rank++)
        separable = describe_antenna(self, grid, rank);
    return separable ? self : NULL;
}
