// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspect/link_quality.h"

// An antenna with a lower SNR could not give a burst's header alone.
static const double MIN_HEARD = 0.1;

// A correction lowers a measured power by at most 20 dB, so that ratios stay finite.
static const double MIN_SHARE = 0.01;

// A judgement: the factor on a measured signal's variance, by which it is drawn towards
// the common one sooner than its own errors would ask.
static const double DISTRUST = 4;

// Of the time, under n powers that each have a real and an imaginary part.
static double variance_of(const float* powers, int n)
{
    double moments[3] = {0};
    for (int i = 0; i < n; i++) {
        const double power = powers[2 * (size_t)i] + powers[2 * i + 1];
        moments[0] += power;
        moments[1] += power * i;
        moments[2] += power * i * i;
    }
    return moments[2] / moments[0] - pow(moments[1] / moments[0], 2);
}

static void add_powers(const spm_complex* signal, int n, float* restrict powers)
{
    const float* restrict parts = (const float*)signal;
    for (int i = 0; i < 2 * n; i++)
        powers[i] += parts[i] * parts[i];
}

void spm_link_quality_init(spm_link_quality* self, const spm_front_end* front, int max_tx,
                           spm_pool* pool)
{
    const spm_pulse* pulse = &front->format->pulse;
    const int n_rx = front->n_rx;
    self->front = front;
    self->h = spm_take_complex(pool, n_rx * max_tx);
    self->whitened_h = spm_take_complex(pool, n_rx * max_tx);
    self->gains = spm_take_gains(pool, n_rx, max_tx);
    const int margin = SPM_LAGS * (int)pulse->step;
    const int length = (int)pulse->length;
    self->stride = 2 * margin + length;
    self->pulses = spm_take_complex(pool, SPM_BRANCHES * self->stride);
    self->arrival = spm_take_complex(pool, margin + length);
    self->powers =
        spm_pool_take(pool, 2 * (size_t)(margin + length), sizeof *self->powers);
    if (pool->failed)
        return;
    for (int i = 0; i < length; i++) {
        self->pulses[margin + i] = pulse->samples[i];
        self->pulses[self->stride + margin + i] = pulse->complement[i];
    }
    add_powers(self->pulses + margin, length, self->powers);
    self->pulse_variance = variance_of(self->powers, length);
}

// The mean power that a row of gains, laid out as the response's, gives. Symbols at
// different times are uncorrelated.
static double power_in_row(const spm_link_quality* self, const spm_response* response,
                           spm_rows row, const spm_complex* covariance)
{
    const spm_kernels* kernels = self->front->kernels;
    const int n_tx = response->n_tx;
    if (!covariance)
        return creal(spm_rows_dot(kernels, row, row, 1, spm_response_entries(response))) /
               n_tx;
    double power = 0;
    for (int i = 0; i < response->n_lags; i++) {
        const spm_complex* gains = spm_at(row, 0, response->lags[i] * n_tx);
        spm_complex image[SPM_MAX_TX];
        kernels->weighted_sum(covariance, n_tx, gains, n_tx, n_tx, false, image);
        power += crealf(spm_dot(kernels, image, gains, n_tx));
    }
    return power;
}

static void measure_signal(spm_link_quality* self, const spm_estimate* estimate,
                           const spm_complex* covariance, double* signal)
{
    const int n_rx = estimate->responses->n_rx;
    memset(signal, 0, (size_t)n_rx * sizeof *signal);
    for (int b = 0; b < estimate->n_branches; b++) {
        const spm_response* response = &estimate->responses[b];
        spm_whitener_colour(&response->whitener, response->gains,
                            spm_response_entries(response), self->gains);
        for (int r = 0; r < n_rx; r++)
            signal[r] += power_in_row(self, response, spm_rows_from(self->gains, r, 0),
                                      covariance);
    }
}

// The inner product of two of the whitening matrix's columns: an entry of the inverse
// covariance.
static double complex precision(const spm_whitener* whitener, int r, int s)
{
    const size_t n = (size_t)whitener->n_rows;
    return spm_inner(whitener->whitening + r, whitener->whitening + s, n, n);
}

// Noise is what neither the past nor the other antennas predict. Beside a strong
// interferer, an antenna's prediction error also has the others' noise in it, o times its
// own. The squared partial correlation of two antennas is the product of their o, and
// that is solved for here.
static void measure_noise(const spm_whitener* whitener, double* noise)
{
    enum { ITERATIONS = 12 };
    const int n = whitener->n_rows;
    double products[SPM_MAX_RX] = {0};
    double others[SPM_MAX_RX] = {0};
    for (int r = 0; r < n; r++) {
        const double own = creal(precision(whitener, r, r));
        noise[r] = own > 0 ? 1 / own : 0;
        for (int s = 0; whitener->correlated && s < r; s++) {
            const double product =
                spm_norm(precision(whitener, r, s)) * noise[r] * noise[s];
            products[r] += product;
            products[s] += product;
            others[r] = others[s] = 1;
        }
    }
    for (int i = 0; whitener->correlated && i < ITERATIONS; i++) {
        double sum = 0;
        for (int r = 0; r < n; r++)
            sum += others[r];
        for (int r = 0; r < n; r++)
            others[r] = sqrt(others[r] * products[r] / (sum - others[r] + 1e-30));
    }
    const double gain = creal(
        spm_inner(whitener->filter, whitener->filter, (size_t)whitener->order + 1, 1));
    for (int r = 0; r < n; r++)
        noise[r] /= (1 + others[r]) * gain;
}

// The SNR that all antennas would have, if it were equal, from the directions without
// interference.
static double common_snr(const spm_link_quality* self, const spm_estimate* estimate,
                         const spm_complex* covariance, const double* noise)
{
    double signal = 0;
    double directions = 0;
    for (int b = 0; b < estimate->n_branches; b++) {
        const spm_response* response = &estimate->responses[b];
        for (int r = 0; r < response->n_rx; r++)
            signal += power_in_row(self, response, spm_rows_from(response->gains, r, 0),
                                   covariance);
    }
    for (int r = 0; r < estimate->responses->n_rx; r++)
        directions += noise[r] * creal(precision(&estimate->responses->whitener, r, r));
    return signal / directions;
}

// An interferer hides the gains in its own direction. Where their errors have the power
// `errors`, an antenna's measured signal is drawn towards the common one, as its variance
// grows.
static double weigh_signal(const spm_response* response, double measured, double errors,
                           double common)
{
    const double own = fmax(measured - errors, measured * MIN_SHARE);
    if (!response->whitener.correlated)
        return own;
    const double variance = DISTRUST * errors * (errors + 2 * common) / response->n_tx;
    return own + (common - own) * variance / (variance + common * common + 1e-300);
}

// The power of the errors in an antenna's gains.
static double errors_at(const spm_estimate* estimate, int antenna)
{
    double errors = 0;
    for (int b = 0; b < estimate->n_branches; b++) {
        const spm_whitener* whitener = &estimate->responses[b].whitener;
        const spm_complex* colours = whitener->colouring + antenna * whitener->n_rows;
        errors += estimate->misadjustments[b] *
                  creal(spm_inner(colours, colours, (size_t)whitener->n_rows, 1));
    }
    return errors;
}

// Since training. A null mixes the antennas, so they then share one figure.
static double change_of_noise(const spm_estimate* estimate, int antenna)
{
    const spm_whitener* whitener = &estimate->responses->whitener;
    double noise = whitener->correlated ? 0 : estimate->row_noise[antenna];
    for (int r = 0; whitener->correlated && r < whitener->n_rows; r++)
        noise += estimate->row_noise[r] / spm_imax(whitener->n_live, 1);
    return fmax(noise / (1 + estimate->misadjustments[0]), MIN_SHARE);
}

void spm_link_quality_measure(spm_link_quality* self, const spm_estimate* estimate,
                              const spm_complex* covariance)
{
    const spm_whitener* whitener = &estimate->responses->whitener;
    const int n_rx = whitener->n_rows;
    double signal[SPM_MAX_RX];
    double noise[SPM_MAX_RX];
    measure_signal(self, estimate, covariance, signal);
    measure_noise(whitener, noise);
    const double common =
        whitener->correlated ? common_snr(self, estimate, covariance, noise) : 0;
    double all_signal = 0;
    self->noise_var = self->interference = 0;
    self->heard = 0;
    for (int r = 0; r < n_rx; r++) {
        const double errors = errors_at(estimate, r);
        const double own = noise[r] * change_of_noise(estimate, r);
        self->snr[r] = 0;
        if (!(own > 0))
            continue;
        self->snr[r] =
            weigh_signal(estimate->responses, signal[r], errors, common * noise[r]) / own;
        self->noise_var += own / n_rx;
        if (whitener->correlated || whitener->order > 0)
            self->interference += fmax(whitener->power[r] - noise[r], 0) / own;
        self->heard |= (uint64_t)(self->snr[r] > MIN_HEARD) << r;
        all_signal += self->snr[r];
    }
    self->interference = all_signal > 0 ? self->interference / all_signal : 0;
}

// Paths add their variance in time to the pulse's own, so it builds each arriving pulse
// again.
static double measure_spread(spm_link_quality* self, const spm_estimate* estimate)
{
    const spm_response* responses = estimate->responses;
    const int step = (int)self->front->format->pulse.step;
    const int n_tx = responses->n_tx;
    if (responses->n_lags == 1)
        return 0;
    spm_range lags = spm_response_extent(responses);
    const spm_range others = spm_response_extent(&responses[estimate->n_branches - 1]);
    lags =
        (spm_range){spm_imin(lags.first, others.first), spm_imax(lags.end, others.end)};
    const int length = (int)self->front->format->pulse.length;
    const int n = (spm_length(lags) - 1) * step + length;
    int offsets[SPM_BRANCHES * SPM_LAGS];
    int n_terms = 0;
    for (int b = 0; b < estimate->n_branches; b++) {
        for (int i = 0; i < responses[b].n_lags; i++)
            offsets[n_terms++] =
                b * self->stride + (SPM_LAGS + lags.first - responses[b].lags[i]) * step;
    }
    memset(self->powers, 0, 2 * (size_t)n * sizeof *self->powers);
    for (int pair = 0; pair < responses->n_rx * n_tx; pair++) {
        spm_complex gains[SPM_BRANCHES * SPM_LAGS];
        spm_complex* gain = gains;
        for (int b = 0; b < estimate->n_branches; b++) {
            for (int i = 0; i < responses[b].n_lags; i++)
                *gain++ = *spm_at(responses[b].gains, pair / n_tx,
                                  responses[b].lags[i] * n_tx + pair % n_tx);
        }
        self->front->kernels->sparse_sum(self->pulses, offsets, gains, n_terms, n,
                                         self->arrival);
        add_powers(self->arrival, n, self->powers);
    }
    return sqrt(fmax(variance_of(self->powers, n) - self->pulse_variance, 0));
}

void spm_echo_profile(const spm_estimate* estimate, float* profile)
{
    float powers[SPM_LAGS] = {0};
    float total = 1e-30F;
    int peak = 0;
    for (int i = 0; i < SPM_LAGS; i++) {
        for (int b = 0; b < estimate->n_branches; b++)
            powers[i] += estimate->responses[b].profile[i];
        total += powers[i];
        peak = powers[i] > powers[peak] ? i : peak;
    }
    for (int i = 0; i < SPM_PROFILE_LENGTH; i++) {
        const int from = i - SPM_PROFILE_PEAK + peak;
        profile[i] = from >= 0 && from < SPM_LAGS ? powers[from] / total : 0;
    }
}

void spm_link_quality_describe(spm_link_quality* self, const spm_estimate* estimate)
{
    const spm_response* response = estimate->responses;
    const int n_tx = response->n_tx;
    for (int r = 0; r < response->n_rx; r++) {
        spm_clear_complex(self->whitened_h + r * n_tx, n_tx);
        for (int i = 0; i < response->n_lags; i++)
            spm_add_scaled(self->front->kernels, 1,
                           spm_at(response->gains, r, response->lags[i] * n_tx), n_tx,
                           self->whitened_h + r * n_tx);
    }
    spm_whitener_colour(&response->whitener, (spm_rows){self->whitened_h, n_tx},
                        (spm_range){0, n_tx}, (spm_rows){self->h, n_tx});
    self->delay_spread = measure_spread(self, estimate);
}
