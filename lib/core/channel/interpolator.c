// SPDX-License-Identifier: GPL-3.0-or-later
// MMSE interpolation: the taps solve R w = p, where R and p hold the autocorrelation of a
// signal that is white within a band.
#include "channel/interpolator.h"

#include "linalg/solvers.h"

enum { TAPS = SPM_INTERPOLATOR_TAPS };

// In cycles per sample, both sides together: 1.5 symbol rates at 2 samples per symbol.
static const double BANDWIDTH = 0.75;

static double autocorrelation(double lag)
{
    return lag == 0 ? 1 : sin(M_PI * BANDWIDTH * lag) / (M_PI * BANDWIDTH * lag);
}

void spm_interpolator_design(size_t n_phases, spm_complex* bank)
{
    double complex root[TAPS * TAPS];
    for (int i = 0; i < TAPS; i++) {
        for (int j = 0; j <= i; j++)
            root[i * TAPS + j] = autocorrelation(i - j);
    }
    spm_cholesky(root, TAPS, 0);
    for (size_t phase = 0; phase < n_phases; phase++) {
        const double time = SPM_LOOKAHEAD - 1 + (double)phase / (double)n_phases;
        double complex taps[TAPS];
        for (size_t i = 0; i < TAPS; i++)
            taps[i] = autocorrelation((double)i - time);
        spm_cholesky_solve(root, TAPS, taps);
        for (size_t i = 0; i < TAPS; i++)
            bank[phase * TAPS + i] = (float)creal(taps[i]);
    }
}
