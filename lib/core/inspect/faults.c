// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspect/faults.h"

#include <stdlib.h>

enum {
    PHASES = 3,       // readings in a symbol, which resolve a line at the symbol rate
    BLOCK = 16,       // symbols that give one phase of that line
    MIN_OVERLAP = 64, // symbols of an echo that it needs
};

// At this offset the timing drifts by two symbols within a preamble of 128, which is then
// not found.
static const double WIDEST_OFFSET = 0.015;

// Noise passes about once in 10^6 trials.
static const double SIGNIFICANCE = 4.75;

// The residual's autocorrelation. In noise it has the deviation 1 / sqrt(2 * 124) for a
// preamble on one antenna, and this is 4.7 of those.
static const double MUCH_CHANGE = 0.3;

// Judgements. The periodogram's peak must pass its height at the nearest tolerated offset
// by a factor and by a sum, which separate it from a flat top and from noise.
static const double PEAK_RATIO = 1.1;
static const double PEAK_MARGIN = 4;

// A judgement: late echoes that make less of the residual cost under 0.7 dB.
static const double MUCH_ECHO = 0.15;

void spm_fault_finder_init(spm_fault_finder* self, int n_rx, int max_tx, spm_pool* pool)
{
    spm_symbol_reader_init(&self->reader, SPM_MAX_INSPECTED, pool);
    self->y = spm_rows_take(pool, n_rx, SPM_MAX_INSPECTED);
    self->residual = spm_rows_take(pool, n_rx, SPM_MAX_HEADER_END);
    self->padded = spm_rows_take(pool, n_rx, 3 * SPM_MAX_HEADER_END);
    if (self->padded.origin)
        self->padded.origin += SPM_MAX_HEADER_END;
    self->predicted = spm_rows_take(pool, max_tx, SPM_MAX_HEADER_END);
    self->lines = spm_rows_take(pool, n_rx, SPM_MAX_INSPECTED / BLOCK);
    self->gains = spm_take_gains(pool, n_rx, max_tx);
}

// Oerder and Meyr's timing estimate for each block: the line of |y|^2 at the symbol rate.
// Each antenna's lines get the energy 1.
static void find_lines(spm_fault_finder* self, const spm_evidence* evidence, int n_blocks)
{
    const spm_sync* sync = &evidence->trained->sync;
    const spm_front_end* front = evidence->samples->front;
    const int n_rx = front->n_rx;
    spm_rows_clear(self->lines, n_rx, (spm_range){0, n_blocks});
    for (int p = 0; p < PHASES; p++) {
        const spm_reading reading = {sync->anchor + (p - 1) * front->step / PHASES,
                                     n_blocks * BLOCK, .mirrored = sync->mirrored,
                                     .dc = sync->dc,
                                     .carrier = spm_at(self->reader.carrier, 1, 0)};
        const spm_complex phasor = spm_phasor(-2 * M_PI * p / PHASES);
        spm_samples_read(evidence->samples, &reading, self->y);
        for (int i = 0; i < n_rx * n_blocks; i++) {
            const spm_complex* block =
                spm_at(self->y, i / n_blocks, i % n_blocks * BLOCK);
            *spm_at(self->lines, i / n_blocks, i % n_blocks) +=
                phasor * spm_dot(front->kernels, block, block, BLOCK);
        }
    }
    for (int r = 0; r < n_rx; r++) {
        spm_complex* row = spm_at(self->lines, r, 0);
        const double energy = creal(spm_inner(row, row, (size_t)n_blocks, 1));
        spm_scale(front->kernels, (float)(1 / sqrt(energy + 1e-60)), row, n_blocks, row);
    }
}

// The lines' periodogram. In noise it is a sum of n_rx unit exponential variables.
static double power_at(const spm_fault_finder* self, const spm_front_end* front,
                       int n_blocks, double offset)
{
    const spm_complex onward = spm_phasor(-2 * M_PI * BLOCK * offset);
    spm_complex tone[SPM_MAX_INSPECTED / BLOCK] = {1};
    spm_complex sums[SPM_MAX_RX];
    for (int i = 1; i < n_blocks; i++)
        tone[i] = tone[i - 1] * onward;
    front->kernels->inner_products(tone, self->lines.origin, self->lines.stride,
                                   front->n_rx, n_blocks, sums);
    return creal(spm_inner(sums, sums, (size_t)front->n_rx, 1));
}

double spm_find_rate_offset(spm_fault_finder* self, const spm_evidence* evidence)
{
    const spm_front_end* front = evidence->samples->front;
    const int n_blocks = evidence->n_symbols / BLOCK;
    const double step = 0.25 / (n_blocks * BLOCK); // a quarter of the resolution
    find_lines(self, evidence, n_blocks);
    double offset = 0;
    double peak = 0;
    for (int i = (int)(-WIDEST_OFFSET / step); i * step < WIDEST_OFFSET; i++) {
        const double power = power_at(self, front, n_blocks, i * step);
        offset = power > peak ? i * step : offset;
        peak = spm_greater(peak, power);
    }
    const double below = power_at(self, front, n_blocks, offset - step);
    const double above = power_at(self, front, n_blocks, offset + step);
    offset += step * (above - below) / (2 * (2 * peak - above - below));
    const double tolerated = power_at(
        self, front, n_blocks, fmax(-SPM_MAX_STRETCH, fmin(offset, SPM_MAX_STRETCH)));
    const double least = spm_gamma_quantile(front->n_rx, SIGNIFICANCE);
    return peak > least && peak > PEAK_RATIO * tolerated + PEAK_MARGIN ? offset : 0;
}

// A change of the channel is much the same for a slot's next symbol, while the scrambler
// turns all else at random. The whitener is left out, since it would null the change.
double spm_find_channel_change(spm_fault_finder* self, const spm_evidence* evidence)
{
    const spm_response* response = evidence->trained->responses;
    const spm_rows x = evidence->x;
    const spm_kernels* kernels = response->whitener.kernels;
    // The last symbols have those that are not known in them.
    const int n = evidence->layout.header_end + spm_response_extent(response).first;
    const spm_range range = {0, n};
    self->reader.samples = evidence->samples;
    spm_read_symbols(&self->reader, &evidence->trained->sync, 0, false, 0, range,
                     self->y);
    spm_whitener_colour(&response->whitener, response->gains,
                        spm_response_entries(response), self->gains);
    spm_convolve(response, self->gains, x, range, self->residual);
    spm_rows_subtract(kernels, 1, self->y, self->residual, response->n_rx, range,
                      self->residual);
    double changes = 0; // each antenna counts against its own residual
    double signals = 0;
    double n_live = 0;
    for (int r = 0; r < response->n_rx; r++) {
        const spm_complex* y = spm_at(self->y, r, 0);
        spm_complex* errors = spm_at(self->residual, r, 0);
        for (int i = 0; i < n; i++) {
            const int t = spm_training_antenna(&evidence->layout, i);
            errors[i] *= conjf(*spm_at(x, t, i)) / cabsf(*spm_at(x, t, i));
        }
        const double energy = crealf(spm_dot(kernels, errors, errors, n));
        if (!(energy > 0))
            continue;
        const double change =
            crealf(spm_dot(kernels, errors, errors + SPM_SLOTS, n - SPM_SLOTS));
        changes += change / energy;
        signals += (crealf(spm_dot(kernels, y, y, n)) - energy + change) / energy;
        n_live++;
    }
    return changes > MUCH_CHANGE * n_live ? changes / fmax(signals, changes) : 0;
}

// Adds the residual's energy along an antenna's first n symbols, for each lag within
// `reach` of 0, in units of its mean power.
static void correlate(spm_fault_finder* self, const spm_response* response,
                      const spm_complex* sent, int n, int reach, float* energies)
{
    int times[SPM_MAX_HEADER_END];
    spm_complex conjugates[SPM_MAX_HEADER_END];
    float before[SPM_MAX_HEADER_END + 1] = {
        0}; // the energy of the symbols before each time
    int n_terms = 0;
    for (int i = 0; i < n; i++) {
        times[n_terms] = i;
        conjugates[n_terms] = conjf(sent[i]);
        n_terms += sent[i] != 0;
        before[i + 1] = before[i] + (float)spm_norm(sent[i]);
    }
    for (int r = 0; r < response->n_rx; r++) {
        spm_complex* sums = spm_at(self->y, r, 0);
        response->whitener.kernels->sparse_sum(spm_at(self->padded, r, -reach), times,
                                               conjugates, n_terms, 2 * reach + 1, sums);
        for (int lag = -reach; lag <= reach; lag++)
            energies[reach + lag] +=
                (float)spm_norm(sums[reach + lag]) /
                (before[n - spm_imax(lag, 0)] - before[spm_imax(-lag, 0)] + 1e-30F);
    }
}

int spm_find_late_echo(spm_fault_finder* self, const spm_evidence* evidence)
{
    const spm_response* response = evidence->trained->responses;
    int n = evidence->layout.header_end;
    const spm_whitener* whitener = &response->whitener;
    const spm_range range = {0, n};
    self->reader.samples = evidence->samples;
    spm_read_symbols(&self->reader, &evidence->trained->sync, 0, false, 0,
                     (spm_range){-whitener->order, n}, self->y);
    spm_whiten(whitener, self->y, range, self->residual);
    const spm_rows x =
        spm_whitener_predict(whitener, evidence->x, response->n_tx,
                             (spm_range){0, n - SPM_FIRST_LAG}, self->predicted);
    spm_convolve(response, response->gains, x, range, self->y);
    spm_rows_subtract(whitener->kernels, 1, self->residual, self->y, response->n_rx,
                      range, self->y);
    // The last symbols have those that are not known in them.
    n += spm_response_extent(response).first;
    for (int r = 0; r < response->n_rx; r++) {
        const spm_complex* row = spm_at(self->y, r, 0);
        const double power = crealf(spm_dot(whitener->kernels, row, row, n)) / (double)n;
        spm_scale(whitener->kernels, (float)(1 / sqrt(power + 1e-30)), row, n,
                  spm_at(self->padded, r, 0));
    }
    const int reach = n - MIN_OVERLAP;
    float energies[2 * SPM_MAX_HEADER_END] = {0};
    spm_rows_clear(self->padded, response->n_rx, (spm_range){n, n + reach});
    for (int t = 0; reach > 0 && t < spm_imin(response->n_tx, SPM_SLOTS); t++)
        correlate(self, response, spm_at(x, t, 0), n, reach, energies);
    const double n_gains = response->n_rx * spm_imin(response->n_tx, SPM_SLOTS);
    const double least = spm_gamma_quantile(n_gains, SIGNIFICANCE);
    double explained = 0;
    double largest = 0;
    int strongest = 0;
    for (int lag = -reach; lag <= reach; lag++) {
        const double energy =
            lag >= SPM_FIRST_LAG && lag < SPM_END_LAG ? 0 : energies[reach + lag];
        const double share =
            energy > least ? (energy - n_gains) / (response->n_rx * (n - abs(lag))) : 0;
        explained += share;
        strongest = share > largest ? lag : strongest;
        largest = spm_greater(largest, share);
    }
    return explained > MUCH_ECHO ? strongest : 0;
}
