// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"

#include "acquire/burst_detector.h"

static float* doubled_floats(trial* t, size_t n)
{
    float* values = random_floats(t, 2 * n);
    for (size_t i = 0; i < n; i++)
        values[2 * i + 1] = values[2 * i];
    return values;
}

static void check_decimate(trial* t)
{
    const size_t step = pick(t, 1, 5);
    const size_t n_taps = 8 * pick(t, 1, 4);
    const size_t padded = (t->n + 7) / 8 * 8;
    const spm_complex* x = random_samples(t, (padded - 1) * step + n_taps + 16) + 8;
    float* taps = doubled_floats(t, n_taps + 16) + 16;
    memset(taps - 16, 0, 16 * sizeof *taps);
    memset(taps + 2 * n_taps, 0, 16 * sizeof *taps);
    const spm_complex offset = random_complex(&t->random);
    const spm_complex* carrier = random_samples(t, padded);
    spm_complex* y = random_samples(t, padded);
    t->kernels->decimate(x, step, taps, n_taps, offset, carrier, t->n, y);
    for (size_t k = 0; k < t->n; k++) {
        double complex sum = offset;
        for (size_t m = 0; m < n_taps; m++)
            sum += (double)taps[2 * m] * x[k * step + m];
        assert_near(y[k], carrier[k] * sum, 1e-5);
    }
}

static void check_add_pulse(trial* t)
{
    const float* pulse = doubled_floats(t, t->n);
    const spm_complex value = random_complex(&t->random);
    const spm_complex* before = random_samples(t, t->n);
    spm_complex* y = memcpy(buffer(t, t->n, sizeof *y), before, t->n * sizeof *y);
    t->kernels->add_pulse(pulse, value, t->n, y);
    for (size_t i = 0; i < t->n; i++)
        assert_near(y[i], before[i] + (double complex)value * pulse[2 * i], 1e-6);
}

static void check_copy_finite(trial* t)
{
    static const float unsound[] = {NAN, INFINITY, -1e20F};
    float* x = (float*)random_samples(t, t->n);
    const size_t spoilt = pick(t, 0, 2 * t->n - 1);
    x[spoilt] = unsound[t->round % COUNT(unsound)];
    float* y = (float*)random_samples(t, t->n);
    t->kernels->copy_finite((spm_complex*)x, t->n, (spm_complex*)y);
    for (size_t i = 0; i < 2 * t->n; i++)
        assert_near(y[i], i == spoilt ? 0 : x[i], 0);
}

// With small whole numbers the products are exact, so no level depends on the rounding.
static spm_complex* whole_samples(trial* t, size_t n)
{
    spm_complex* samples = random_samples(t, n);
    for (size_t i = 0; i < n; i++)
        samples[i] = roundf(4 * crealf(samples[i])) + I * roundf(4 * cimagf(samples[i]));
    return samples;
}

static double complex quantised_phase(double complex z)
{
    const double size = fmax(fabs(creal(z)) + fabs(cimag(z)), 1);
    const float real = (float)(creal(z) / size) * SPM_PHASE_LEVELS;
    const float imag = (float)(cimag(z) / size) * SPM_PHASE_LEVELS;
    return rintf(real) + I * rintf(imag);
}

static void check_correlate_preamble(trial* t)
{
    enum { STRIDE = SPM_SEARCH_SYMBOLS + 8 * SPM_SLOTS };
    static const double complex powers[] = {1, I, -1, -I};
    const size_t n_rows = pick(t, 1, 3);
    const spm_complex* rows = whole_samples(t, n_rows * STRIDE);
    spm_differences differences = {.lag = SPM_SLOTS * (int)pick(t, 1, 8)};
    double complex expected[SPM_MAX_PREAMBLE];
    for (int m = 0; m < SPM_MAX_PREAMBLE - differences.lag; m++) {
        const size_t power = (m + pick(t, 0, 1)) % 4;
        const bool fits = differences.counts[power] + 1 < 128 / SPM_PHASE_LEVELS;
        expected[m] = fits ? powers[power] : 0;
        if (fits)
            differences.places[power][differences.counts[power]++] = (uint8_t)m;
    }
    double complex phases[SPM_SEARCH_SYMBOLS];
    for (int i = 0; i < SPM_SEARCH_SYMBOLS - differences.lag; i++) {
        double complex sum = 0;
        for (const spm_complex* y = rows + i; y < rows + n_rows * STRIDE; y += STRIDE)
            sum += y[differences.lag] * conj(*y);
        phases[i] = quantised_phase(sum);
    }
    spm_complex* sums = random_samples(t, SPM_SEARCH_STARTS);
    enum { N_ENERGIES = 2 * SPM_SEARCH_STARTS };
    const float* before = random_floats(t, N_ENERGIES);
    float* energies =
        memcpy(random_floats(t, N_ENERGIES), before, N_ENERGIES * sizeof *before);
    t->kernels->correlate_preamble(rows, STRIDE, (int)n_rows, &differences, sums,
                                   energies);
    for (int i = 0; i < SPM_SEARCH_STARTS; i++) {
        double complex sum = 0;
        double complex mirrored = 0;
        for (int m = 0; m < SPM_MAX_PREAMBLE - differences.lag; m++) {
            sum += phases[i + m] * conj(expected[m]);
            mirrored += conj(phases[i + m]) * conj(expected[m]);
        }
        assert_near(energies[SPM_SEARCH_STARTS + i],
                    before[SPM_SEARCH_STARTS + i] + squared(mirrored), 1e-2);
        assert_near(sums[i], sum, 0);
        assert_near(energies[i], before[i] + squared(sum), 1e-2);
    }
}

const kernel_check waveform_checks[] = {
    CHECK(correlate_preamble, check_correlate_preamble),
    CHECK(decimate, check_decimate),
    CHECK(add_pulse, check_add_pulse),
    CHECK(copy_finite, check_copy_finite),
    {0}};
