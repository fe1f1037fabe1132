// SPDX-License-Identifier: GPL-3.0-or-later
// Generalised SSK: 2^bits patterns with the fewest antennas that have enough.
#include "scheme/constructors.h"
#include "scheme/patterns.h"

#include <math.h>

spm_scheme* spm_build_gssk(spm_spec* spec)
{
    const size_t n_tx = spm_spec_count(spec, "n_tx", 2, SPM_MAX_TX);
    const size_t bits = spm_spec_count(spec, "bits", 1, SPM_MAX_TX);
    if (!spm_spec_check_index(spec, 1, bits, "bits"))
        return NULL;

    const size_t size = (size_t)1 << bits;
    size_t active = 1;
    size_t patterns = n_tx; // n_tx choose active
    for (; patterns < size && active < n_tx / 2; active++)
        patterns = patterns * (n_tx - active) / (active + 1);
    if (patterns < size) {
        spm_spec_refuse(
            spec,
            "bits=%zu needs %zu patterns, but n_tx=%zu has at most %zu of one "
            "weight: use bits=%d or less, more antennas, or hssk",
            bits, size, n_tx, patterns, (int)log2((double)patterns));
        return NULL;
    }

    const spm_constellation on = {.points = {1}};
    const spm_pattern_shape shape = {n_tx, active, bits, &on};
    // Chang, Lin and Chung's Table I counts the antennas from the right.
    return spm_pattern_scheme(spec, &shape, 1, true);
}
