// SPDX-License-Identifier: GPL-3.0-or-later
// What a codebook can carry: over a channel, and for its energy.
#include <spatialmod/analysis.h>
#include <spatialmod/modulate.h>

#include "analysis/spectrum.h"
#include "channel/channel.h"
#include "channel/fading.h"
#include "common/error.h"
#include "common/numbers.h"
#include "detect/search.h"
#include "mapping/bits.h"

enum { RUN = SPM_MAX_LANES }; // symbols that share a channel

typedef struct {
    const spm_scheme* scheme;
    const spm_kernels* kernels;
    spm_channel* channel;
    spm_search search;
    double* cumulative; // of the priors
    double entropy;     // in nats
    float* metrics;     // [size][RUN]
    spm_complex* x[SPM_MAX_TX];
    spm_complex* y[SPM_MAX_RX];
} sampler;

static int32_t draw(const sampler* self, uint64_t number)
{
    const double uniform = (double)(spm_scrambler_word(number, 0) >> 11) * 0x1p-53;
    size_t low = 0;
    for (size_t high = self->scheme->info.size - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (self->cumulative[middle] > uniform)
            high = middle;
        else
            low = middle + 1;
    }
    return (int32_t)low;
}

// The sum of -ln P(x | y) over one run.
static double equivocation(sampler* self, uint64_t first, double noise_var)
{
    int32_t sent[RUN];
    for (size_t i = 0; i < RUN; i++)
        sent[i] = draw(self, first + i);
    spm_modulate(self->scheme, sent, RUN, self->x, NULL);
    spm_channel_apply(self->channel, (const spm_complex* const*)self->x, self->y, 0,
                      RUN * self->scheme->info.tau);
    self->kernels->metrics(&self->search, (const spm_complex* const*)self->y, 0, RUN,
                           spm_search_weight(&self->search, noise_var), self->metrics,
                           RUN);
    double doubt = 0;
    for (size_t i = 0; i < RUN; i++) {
        double odds = 0;
        for (size_t k = 0; k < self->scheme->info.size; k++) {
            const float lead =
                self->metrics[(size_t)sent[i] * RUN + i] - self->metrics[k * RUN + i];
            odds += lead > -20 ? expf(fminf(lead, 80)) : 0;
        }
        doubt += log(odds);
    }
    return doubt;
}

// In bits per channel use, under the next channel. The draws go on from number *first.
static double inform(sampler* self, double noise_var, size_t n_runs, uint64_t* first)
{
    spm_search_set_channel(&self->search, self->kernels, spm_channel_fade(self->channel),
                           noise_var, NULL);
    self->kernels->bias(&self->search);
    double doubt = 0;
    for (size_t run = 0; run < n_runs; run++, *first += RUN)
        doubt += equivocation(self, *first, noise_var);
    return (self->entropy - doubt / (double)(n_runs * RUN)) / M_LN2 /
           (double)self->scheme->info.tau;
}

// Given matrices get whole passes, unless there are so many that a sample does as well.
static size_t count_channels(size_t size, const spm_fading* fading)
{
    const spm_complex* matrices = NULL;
    const size_t n_given = spm_fading_given(fading, &matrices);
    const size_t n = spm_max(64, (1 << 20) / spm_max(size, 64));
    return n_given ? spm_min(spm_ceil_div(n, n_given) * n_given, 64 * n) : n;
}

// Writes the n channels' values, or their mean alone.
static spm_status sample(const spm_scheme* scheme, const spm_fading* fading,
                         double noise_var, size_t n_runs, size_t n, bool mean,
                         double* bits, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    if (info->differential && !spm_fading_is_iid_rayleigh(fading))
        return spm_invalid(error,
                           "%.100s is differential, so its mutual information is known "
                           "in i.i.d. Rayleigh fading only: use rayleigh",
                           info->text);
    if (!spm_scheme_has_table(scheme, "the mutual information", error) ||
        !spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    noise_var = spm_lesser(spm_equivalent_noise(info->differential, noise_var),
                           SPM_MAX_NOISE_VAR);
    spm_error failure = {SPM_INVALID, ""};
    spm_pool pool = {0};
    sampler self = {.scheme = scheme, .kernels = spm_kernels_choose(&failure)};
    self.cumulative = spm_pool_take(&pool, info->size, sizeof(double));
    self.metrics = spm_pool_take(&pool, info->size * RUN, sizeof(float));
    for (size_t t = 0; t < info->n_tx; t++)
        self.x[t] = spm_pool_take(&pool, RUN * info->tau, sizeof(spm_complex));
    for (size_t r = 0; r < spm_fading_n_rx(fading); r++)
        self.y[r] = spm_pool_take(&pool, RUN * info->tau, sizeof(spm_complex));
    if (spm_scheme_check_fading(scheme, fading, &failure) &&
        spm_search_init(&self.search, scheme, spm_fading_n_rx(fading), 0, &pool,
                        &failure))
        self.channel = spm_channel_create(fading, 0, &failure);
    if (self.kernels && self.channel && spm_channel_shuffle(self.channel, &failure) &&
        spm_channel_set_noise_var(self.channel, noise_var, &failure) == SPM_OK) {
        for (size_t k = 0; k < info->size; k++) {
            self.cumulative[k] = (k ? self.cumulative[k - 1] : 0) + info->priors[k];
            self.entropy -= info->priors[k] * log(info->priors[k]);
        }
        uint64_t first = 0;
        double sum = 0;
        for (size_t i = 0; i < n; i++) {
            const double value = inform(&self, noise_var, n_runs, &first);
            sum += value;
            bits[mean ? 0 : i] = spm_greater(0, mean ? sum / (double)n : value);
        }
        failure.status = SPM_OK;
    }
    spm_channel_destroy(self.channel);
    spm_pool_free(&pool);
    if (error && failure.status != SPM_OK)
        *error = failure;
    return failure.status;
}

spm_status spm_mutual_information(const spm_scheme* scheme, const spm_fading* fading,
                                  double noise_var, double* bits, spm_error* error)
{
    return sample(scheme, fading, noise_var, 1, count_channels(scheme->info.size, fading),
                  true, bits, error);
}

spm_status spm_mutual_informations(const spm_scheme* scheme, const spm_fading* fading,
                                   double noise_var, size_t samples, size_t n,
                                   double* bits, spm_error* error)
{
    return spm_check_range("samples", samples, 1, INT32_MAX, error)
               ? sample(scheme, fading, noise_var, spm_ceil_div(samples, RUN), n, false,
                        bits, error)
               : SPM_INVALID;
}

// The entropy in bits under priors that are proportional to exp(-slope * energy). Sets
// the energy.
static double entropy_at(const spm_scheme* scheme, double lightest, double slope,
                         double* energy)
{
    double total = 0;
    double excess = 0;
    for (size_t k = 0; k < scheme->info.size; k++) {
        const double weight = exp(-slope * (scheme->energies[k] - lightest));
        total += weight;
        excess += weight * (scheme->energies[k] - lightest);
    }
    *energy = lightest + excess / total;
    return (log(total) + slope * excess / total) / M_LN2;
}

double spm_scheme_least_power(const spm_scheme* scheme, double rate)
{
    const double tau = (double)scheme->info.tau;
    if (!scheme->codewords || !(rate * tau <= log2((double)scheme->info.size) + 1e-9))
        return NAN;
    double energy = INFINITY;
    for (size_t k = 0; k < scheme->info.size; k++)
        energy = fmin(energy, scheme->energies[k]);
    const double lightest = energy;
    // Bisection on the logarithm of the slope.
    double exponent = 0;
    for (int step = 0; step < 50; step++) {
        const double entropy =
            entropy_at(scheme, lightest, exp(exponent) / scheme->info.power, &energy);
        exponent += ldexp(entropy > rate * tau ? 16 : -16, -step);
    }
    return energy / tau;
}
