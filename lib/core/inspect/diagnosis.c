// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspect/diagnosis.h"

// A threshold without a derivation is a judgement. It names a cause, and costs no packet.

// The share of the values that separates clipping from peaks that happen to repeat. A
// Gaussian signal has it when the full scale is 2.8 deviations.
static const double CLIPPED = 0.005;

// A burst with this SNR is not distorted, though its peaks may repeat for lack of noise.
static const double UNDISTORTED = 1e4;

// At this squared distance over the noise's variance, a pair of codewords is mistaken
// with the probability Q(sqrt(25 / 2)), or once in 5,000 times. A code is taken to gain
// 6 dB.
static const double AMPLE_DISTANCE = 25;
static const double CODING_GAIN = 4;

// A dead receive antenna has an SNR below -7 dB, which separates it from a weak one, and
// 16 dB below the best, which separates it from a weak link.
static const double DEAD_RX_SNR = 0.2;
static const double DEAD_RX_RATIO = 40;

// A dead transmit antenna lies 15 dB below the best. To be no fade, it must also have no
// more than crosstalk at -30 dB and a few times the error of its estimate.
static const double DEAD_TX_RATIO = 30;
static const double CROSSTALK_RATIO = 1000;
static const double DEAD_TX_ERRORS = 4;

// Two Rayleigh channels pass this squared correlation with the probability
// 0.05^(n_rx - 1). On one antenna all are parallel, so there |a - b|^2 / (|a|^2 + |b|^2)
// must be NEAR instead. Below EQUAL, their difference is 14 dB weaker than either.
static const double PARALLEL = 0.95;
static const double NEAR = 0.1;
static const double EQUAL = 0.02;

// Interference counts from twice the noise, if it is more than a transmitter's own
// distortion of -20 dB.
static const double MIN_INR = 2;
static const double OWN_DISTORTION = 0.01;

// The noise in a block of at least 32 symbols, against training's. Its estimate has a
// deviation of 1 / sqrt(32), so chance never triples it.
static const double DISTURBED = 3;

// A rate offset is not believed if it would have spoilt the training this many times as
// much.
static const double IMPLAUSIBLE = 4;

// From the first codewords to all others, which is enough in a regular codebook.
static double estimate_d_min(const spm_scheme_info* info)
{
    const size_t n = info->n_tx * info->tau;
    const size_t n_first = spm_min(info->size, 1 + (1 << 18) / (info->size * n));
    double least = INFINITY;
    for (size_t a = 0; a < n_first; a++) {
        for (size_t b = a + 1; b < info->size; b++) {
            double distance = 0;
            for (size_t i = 0; i < n; i++)
                distance +=
                    spm_norm(info->codewords[a * n + i] - info->codewords[b * n + i]);
            least = spm_lesser(least, distance);
        }
    }
    return least;
}

void spm_diagnostician_init(spm_diagnostician* self, const spm_scheme* scheme, int n_rx,
                            spm_pool* pool)
{
    self->scheme = scheme;
    spm_fault_finder_init(&self->finder, n_rx,
                          spm_imax((int)scheme->info.n_tx, SPM_SLOTS), pool);
}

static double decibels(double ratio)
{
    return 10 * log10(fmax(ratio, 1e-20));
}

static spm_diagnosis found(const spm_diagnostician* self, spm_cause cause, double value,
                           size_t n_antennas)
{
    return (spm_diagnosis){cause, value, n_antennas, self->antennas};
}

static const spm_diagnosis NOTHING = {SPM_NO_CAUSE, .value = 0};

static spm_diagnosis find_clipping(spm_diagnostician* self, const spm_evidence* evidence,
                                   const spm_burst* burst)
{
    size_t n = 0;
    double most = 0;
    for (int r = 0; r < evidence->samples->front->n_rx && burst->snr < UNDISTORTED; r++) {
        const double share = spm_samples_clipping(evidence->samples, r, burst->sample,
                                                  evidence->n_symbols);
        self->antennas[n] = r;
        n += share > CLIPPED;
        most = spm_greater(most, share);
    }
    return n ? found(self, SPM_CLIPPING, most, n) : NOTHING;
}

static spm_diagnosis find_dead_rx_antenna(spm_diagnostician* self, const double* snr,
                                          int n_rx)
{
    double best = 0;
    for (int r = 0; r < n_rx; r++)
        best = spm_greater(best, snr[r]);
    size_t n = 0;
    double others = 0;
    for (int r = 0; r < n_rx; r++) {
        const bool dead = snr[r] < fmin(DEAD_RX_SNR, best / DEAD_RX_RATIO);
        self->antennas[n] = r;
        n += dead;
        others += dead ? 0 : snr[r];
    }
    return n ? found(self, SPM_DEAD_RX_ANTENNA,
                     decibels(others / (double)((size_t)n_rx - n)), n)
             : NOTHING;
}

// The inner product of two transmit antennas' whitened channels, over all lags.
static double complex overlap(const spm_response* response, int a, int b)
{
    const spm_range entries = spm_response_entries(response);
    const size_t n_tx = (size_t)response->n_tx;
    double complex sum = 0;
    for (int r = 0; r < response->n_rx; r++)
        sum += spm_inner(spm_at(response->gains, r, entries.first + a),
                         spm_at(response->gains, r, entries.first + b),
                         (size_t)spm_length(entries) / n_tx, n_tx);
    return sum;
}

static spm_diagnosis find_dead_tx_antenna(spm_diagnostician* self, const double* gains,
                                          int n_tx, double error)
{
    double best = 0;
    double worst = INFINITY;
    for (int t = 0; t < n_tx; t++) {
        best = spm_greater(best, gains[t]);
        worst = spm_lesser(worst, gains[t]);
    }
    size_t n = 0;
    for (int t = 0; t < n_tx; t++) {
        self->antennas[n] = t;
        n += gains[t] <
             fmin(best / DEAD_TX_RATIO, best / CROSSTALK_RATIO + DEAD_TX_ERRORS * error);
    }
    return n ? found(self, SPM_DEAD_TX_ANTENNA, decibels(worst / best), n) : NOTHING;
}

// Channels that differ only by a factor do harm under some constellations alone, so they
// count if the SNR is ample. Equal ones always count.
static spm_diagnosis find_tx_faults(spm_diagnostician* self, const spm_response* response)
{
    const int n_tx = response->n_tx;
    double gains[SPM_MAX_TX];
    double mean = 0;
    for (int t = 0; t < n_tx; t++)
        mean += (gains[t] = creal(overlap(response, t, t))) / n_tx;
    const double error =
        (double)(response->n_rx * response->n_lags) / response->evidence[n_tx - 1];
    spm_diagnosis best = find_dead_tx_antenna(self, gains, n_tx, error);
    if (best.cause != SPM_NO_CAUSE)
        return best;
    if (self->d_min == 0)
        self->d_min = estimate_d_min(&self->scheme->info);
    const bool ample =
        self->d_min * mean >
        AMPLE_DISTANCE / (spm_scheme_is_coded(self->scheme) ? CODING_GAIN : 1);
    double nearest = INFINITY;
    for (int a = 0; a < n_tx; a++) {
        for (int b = a + 1; b < n_tx; b++) {
            const double complex product = overlap(response, a, b);
            const double correlation = spm_norm(product) / (gains[a] * gains[b]);
            const double distance = 1 - 2 * creal(product) / (gains[a] + gains[b]);
            const bool parallel =
                response->n_rx > 1 ? correlation > PARALLEL : distance < NEAR;
            if (distance < nearest && (distance < EQUAL || (ample && parallel))) {
                nearest = distance;
                self->antennas[0] = a;
                self->antennas[1] = b;
                best = found(self, SPM_ALIKE_ANTENNAS, correlation, 2);
            }
        }
    }
    return best;
}

spm_diagnosis spm_diagnose(spm_diagnostician* self, const spm_evidence* evidence,
                           const spm_burst* burst, double payload_noise)
{
    const spm_response* response = evidence->trained->responses;
    spm_diagnosis fault = find_clipping(self, evidence, burst);
    if (fault.cause != SPM_NO_CAUSE)
        return fault;
    // What follows a cut has a timing of its own, which would pass for a rate offset.
    if (evidence->cut_at > 0)
        return found(self, SPM_CUT_SHORT, (double)evidence->cut_at / evidence->layout.end,
                     0);
    const double offset = spm_find_rate_offset(&self->finder, evidence);
    // Over n symbols it would leave errors of some (offset n)^2 / 12 of the signal.
    const double errors = pow(offset * evidence->layout.header_end, 2) / 12;
    if (offset != 0 && errors < IMPLAUSIBLE * (1 / burst->snr + burst->interference))
        return found(self, SPM_RATE_OFFSET, 1e6 * offset, 0);
    const double change = spm_find_channel_change(&self->finder, evidence);
    if (change > 0)
        return found(self, SPM_FAST_CHANNEL, decibels(change), 0);
    const int lag = spm_find_late_echo(&self->finder, evidence);
    if (lag)
        return found(self, SPM_LATE_ECHO, lag, 0);
    if (burst->interference * burst->snr > MIN_INR &&
        burst->interference > OWN_DISTORTION)
        return found(self, SPM_INTERFERENCE, decibels(burst->interference), 0);
    if (payload_noise > DISTURBED)
        return found(self, SPM_DISTURBANCE, decibels(payload_noise), 0);
    fault = find_dead_rx_antenna(self, burst->antenna_snr, response->n_rx);
    if (fault.cause == SPM_NO_CAUSE && burst->h)
        fault = find_tx_faults(self, response);
    return fault.cause != SPM_NO_CAUSE
               ? fault
               : found(self, SPM_LOW_SNR, decibels(burst->snr), 0);
}
