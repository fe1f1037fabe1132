// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/whitener.h"

#include "linalg/solvers.h"

// White noise passes each test for structure about once in 30,000 times.
static const double SIGNIFICANCE = 4;

// Sums of floats resolve a null no deeper than this: some thirty roundings of 6e-8.
static const double PRECISION = 2e-6;

// Lags at which colour is looked for. Two tones can cancel at one.
// Halved, doubled: 0, 0 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { TESTED_LAGS = 4 };

// A row with 20 dB less than its floor is constant, but for rounding.
static const double DEAD = 0.01;

// Where a predictor must gain at least this, the autocorrelation first shows whether it
// can. Halved, doubled: 0, 0 lost.
static const double SCREENED_GAIN = 1.5;

// The share of a lone tone's squared autocorrelation that passes there. Two equal tones
// have half of it, on average over the lags. Halved, doubled: 0, 0 lost.
static const double SCREEN = 1.0 / 3;

// The stages are fitted in turn again, while the log of the gain moves by more than this.
// Halved, doubled: 0, +1 lost.
static const double GAIN_SETTLED = 0.3;

// But no more often than this. Halved, doubled: +2, 0 lost.
enum { MAX_REFITS = 3 };
// A predictor must leave this share of the SINR that nulls alone would. It need not gain
// on them: until it is in use, the tone spoils the model, and that error needs a null
// too.
static const double NOTCH_LOSS = 0.8;
// The predictor grows no further when so many orders in a row have not paid.
enum { PATIENCE = TESTED_LAGS };

void spm_whitener_init(spm_whitener* self, const spm_kernels* kernels, int n_rows,
                       spm_pool* pool)
{
    const size_t n = (size_t)n_rows;
    *self = (spm_whitener){.kernels = kernels, .n_rows = n_rows, .filter = {1}};
    self->whitening = spm_take_complex(pool, n_rows * n_rows);
    self->colouring = spm_take_complex(pool, n_rows * n_rows);
    self->power = spm_pool_take(pool, n, sizeof *self->power);
    self->floor = spm_pool_take(pool, n, sizeof *self->floor);
    self->matrices = spm_pool_take(pool, 2 * n * n, sizeof *self->matrices);
}

void spm_whitener_copy(spm_whitener* self, const spm_whitener* other)
{
    const int n = self->n_rows;
    self->coloured = other->coloured;
    self->n_live = other->n_live;
    self->order = other->order;
    self->prediction_gain = other->prediction_gain;
    self->correlated = other->correlated;
    spm_copy_complex(self->filter, other->filter, other->order + 1);
    spm_copy_complex(self->whitening, other->whitening, n * n);
    spm_copy_complex(self->colouring, other->colouring, n * n);
    memcpy(self->power, other->power, (size_t)n * sizeof *self->power);
    memcpy(self->floor, other->floor, (size_t)n * sizeof *self->floor);
}

void spm_whitener_reset(spm_whitener* self)
{
    const int n = self->n_rows;
    self->order = 0;
    self->correlated = false;
    for (int i = 0; i < n * n; i++)
        self->whitening[i] = self->colouring[i] = i % (n + 1) == 0;
}

spm_rows spm_whitener_predict(const spm_whitener* self, spm_rows in, int n_rows,
                              spm_range range, spm_rows out)
{
    if (self->order == 0)
        return in;
    for (int r = 0; r < n_rows; r++)
        self->kernels->weighted_sum(spm_at(in, r, range.first), -1, self->filter,
                                    self->order + 1, spm_length(range), false,
                                    spm_at(out, r, range.first));
    return out;
}

// From the last row up, so that it works in place.
static void multiply(const spm_whitener* self, const spm_complex* lower, bool diagonal,
                     spm_rows in, spm_range range, spm_rows out)
{
    for (int r = self->n_rows; r-- > 0;) {
        const int from = diagonal ? r : 0;
        self->kernels->weighted_sum(
            spm_at(in, from, range.first), in.stride, lower + r * self->n_rows + from,
            r + 1 - from, spm_length(range), false, spm_at(out, r, range.first));
    }
}

void spm_whitener_decorrelate(const spm_whitener* self, spm_rows in, spm_range range,
                              spm_rows out)
{
    multiply(self, self->whitening, !self->correlated, in, range, out);
}

void spm_whitener_colour(const spm_whitener* self, spm_rows in, spm_range range,
                         spm_rows out)
{
    multiply(self, self->colouring, !self->correlated, in, range, out);
}

void spm_whitener_adjoint(const spm_whitener* self, spm_rows rows, spm_range range)
{
    const int n = self->n_rows;
    for (int r = 0; r < n; r++) {
        spm_complex gains[SPM_MAX_RX];
        for (int s = r; s < n; s++)
            gains[s - r] = conjf(self->whitening[s * n + r]);
        self->kernels->weighted_sum(spm_at(rows, r, range.first), rows.stride, gains,
                                    n - r, spm_length(range), false,
                                    spm_at(rows, r, range.first));
    }
}

spm_complex spm_whitener_response(const spm_whitener* self, double frequency)
{
    const spm_complex delay = self->order ? spm_phasor(-frequency) : 0;
    spm_complex sum = 0;
    for (int k = self->order; k >= 0; k--)
        sum = sum * delay + self->filter[k];
    return sum;
}

// Sets the lower triangle of `matrices` to the sample covariance, with `dof` degrees of
// freedom. Returns whether the antennas' correlations are significant.
static bool measure_covariance(spm_whitener* self, spm_rows noise, spm_range range,
                               double dof)
{
    const int n = self->n_rows;
    double complex* covariance = self->matrices;
    double evidence = 0;
    self->n_live = 0;
    for (int r = 0; r < n; r++) {
        spm_complex products[SPM_MAX_RX];
        self->kernels->inner_products(spm_at(noise, r, range.first),
                                      spm_at(noise, 0, range.first), noise.stride, r + 1,
                                      spm_length(range), products);
        const double variance =
            crealf(products[r]) / dof * (1 + PRECISION) + self->floor[r];
        self->n_live += crealf(products[r]) > dof * self->floor[r] * DEAD;
        covariance[r * n + r] = variance > 1e-34 && variance < 1e34 ? variance : 0;
        for (int s = 0; s < r; s++) {
            const double both =
                creal(covariance[r * n + r]) * creal(covariance[s * n + s]);
            covariance[r * n + s] = both > 0 ? products[s] / dof : 0;
            evidence += both > 0 ? dof * spm_norm(covariance[r * n + s]) / both : 0;
        }
    }
    return n > 1 && evidence > spm_gamma_quantile(n * (n - 1) / 2.0, SIGNIFICANCE);
}

static void factor_covariance(spm_whitener* self, bool correlated)
{
    const int n = self->n_rows;
    double complex* root = self->matrices;
    double complex* inverse = root + n * n;
    self->correlated = correlated;
    if (correlated) {
        spm_cholesky(root, n, PRECISION / 10);
        spm_invert_lower(root, n, inverse);
        for (int i = 0; i < n * n; i++) {
            self->colouring[i] = (spm_complex)root[i];
            self->whitening[i] = (spm_complex)inverse[i];
        }
        return;
    }
    spm_clear_complex(self->colouring, n * n);
    spm_clear_complex(self->whitening, n * n);
    for (int i = 0; i < n * n; i += n + 1) {
        const float deviation = (float)sqrt(creal(root[i]));
        self->colouring[i] = deviation;
        self->whitening[i] = deviation > 0 ? 1 / deviation : 0;
    }
}

// The mean of the squared autocorrelations, behind the second stage.
static double measure_colour(const spm_whitener* self, spm_rows noise, spm_range range,
                             spm_rows rows)
{
    spm_whitener_decorrelate(self, noise, range, rows);
    const int n = spm_length(range) - TESTED_LAGS;
    double complex sums[TESTED_LAGS] = {0};
    for (int r = 0; r < self->n_rows; r++) {
        spm_complex products[TESTED_LAGS];
        const spm_complex* row = spm_at(rows, r, range.first);
        self->kernels->inner_products(row, row + 1, 1, TESTED_LAGS, n, products);
        for (int k = 0; k < TESTED_LAGS; k++)
            sums[k] += products[k];
    }
    double colour = 0;
    for (int k = 0; k < TESTED_LAGS; k++)
        colour += spm_norm(sums[k] / (n * self->n_rows)) / TESTED_LAGS;
    return colour;
}

// Burg's method over all rows, which are used up, with the order by Akaike's criterion.
// `floor` is the rows' added noise, summed. Returns the prediction gain.
static double fit_predictor(spm_whitener* self, spm_rows forward, spm_range range,
                            double floor)
{
    const spm_kernels* kernels = self->kernels;
    const int n_rows = self->n_rows;
    spm_rows backward = spm_rows_from(forward, n_rows, 0);
    spm_complex* before = spm_at(forward, 2 * n_rows, 0);
    for (int r = 0; r < n_rows; r++)
        spm_copy_complex(spm_at(backward, r, range.first),
                         spm_at(forward, r, range.first), spm_length(range));
    spm_complex filter[SPM_MAX_ORDER + 1] = {1};
    const double n_samples = spm_length(range) * n_rows;
    double left = 1; // of the power
    double least_cost = 0;
    double gain = 1;
    self->order = 0;
    for (int order = 1; order <= spm_imin(self->order + PATIENCE, SPM_MAX_ORDER);
         order++) {
        backward = spm_rows_from(backward, 0, -1);
        range.first++;
        const int n = spm_length(range);
        const double energy =
            creal(spm_rows_dot(kernels, forward, forward, n_rows, range) +
                  spm_rows_dot(kernels, backward, backward, n_rows, range));
        const spm_complex reflection =
            (spm_complex)(-2 * spm_rows_dot(kernels, forward, backward, n_rows, range) /
                          (energy * (1 + PRECISION) + 2 * floor * n));
        for (int r = 0; r < n_rows; r++) {
            spm_complex* ahead = spm_at(forward, r, range.first);
            spm_complex* behind = spm_at(backward, r, range.first);
            spm_copy_complex(before, ahead, n);
            spm_add_scaled(kernels, reflection, behind, n, ahead);
            spm_add_scaled(kernels, conjf(reflection), before, n, behind);
        }
        for (int k = 0; k <= order / 2; k++) {
            const spm_complex low = filter[k];
            const spm_complex high = filter[order - k];
            filter[k] = low + reflection * conjf(high);
            filter[order - k] = high + reflection * conjf(low);
        }
        left *= 1 - spm_norm(reflection);
        const double cost = n_samples * log(left) + 2 * order;
        if (cost < least_cost) {
            least_cost = cost;
            gain = 1 / left;
            self->order = order;
            spm_copy_complex(self->filter, filter, order + 1);
        }
    }
    return gain;
}

// Fits the predictor to the noise as the second stage weighs it, and then that stage to
// the prediction errors. Returns the prediction gain.
static double fit_both(spm_whitener* self, spm_rows noise, spm_range range, double dof,
                       spm_rows scratch)
{
    double floor = 0;
    for (int r = 0; r < self->n_rows; r++)
        floor += self->floor[r] * spm_norm(self->whitening[r * (self->n_rows + 1)]);
    spm_whitener_decorrelate(self, noise, range, scratch);
    const double gain = fit_predictor(self, scratch, range, floor);
    const spm_rows errors =
        spm_whitener_predict(self, noise, self->n_rows, range, scratch);
    factor_covariance(self, measure_covariance(self, errors, range, dof));
    return gain;
}

static void fit_across_antennas(spm_whitener* self, spm_rows noise, spm_range range,
                                double dof)
{
    const bool correlated = measure_covariance(self, noise, range, dof);
    for (int r = 0; r < self->n_rows; r++)
        self->power[r] = creal(self->matrices[r * (self->n_rows + 1)]);
    self->order = 0;
    self->prediction_gain = 1;
    factor_covariance(self, correlated);
}

// The bound keeps a model with as many unknowns as equations from dividing by 0.
static double degrees_of_freedom(spm_range range, double n_fitted)
{
    return fmax(spm_length(range) - n_fitted, spm_length(range) / 4.0);
}

bool spm_whitener_fit_across(spm_whitener* self, spm_rows noise, spm_range range,
                             double n_fitted)
{
    fit_across_antennas(self, noise, range, degrees_of_freedom(range, n_fitted));
    return self->correlated;
}

double spm_whitener_factor(spm_whitener* self)
{
    double sum = 0;
    factor_covariance(self, true);
    for (int r = 0; r < self->n_rows; r++)
        sum += log(spm_norm(self->colouring[r * (self->n_rows + 1)]) + 1e-30);
    return sum;
}

// The SINR that the second stage leaves of a signal from any direction, which each
// antenna has at the power of all its noise and interference.
static double mean_sinr(const spm_whitener* self)
{
    const size_t n = (size_t)self->n_rows;
    double sum = 0;
    for (size_t r = 0; r < n; r++)
        sum += self->power[r] *
               creal(spm_inner(self->whitening + r, self->whitening + r, n, n));
    return sum;
}

void spm_whitener_fit_beside(spm_whitener* self, const spm_whitener* other,
                             spm_rows noise, spm_range range, double n_fitted,
                             spm_rows scratch)
{
    self->order = other->order;
    spm_copy_complex(self->filter, other->filter, other->order + 1);
    const spm_rows errors =
        spm_whitener_predict(self, noise, self->n_rows, range, scratch);
    factor_covariance(self, measure_covariance(self, errors, range,
                                               degrees_of_freedom(range, n_fitted)));
}

bool spm_whitener_fit(spm_whitener* self, spm_rows noise, spm_range range,
                      double n_fitted, double least_gain, spm_rows scratch)
{
    const double dof = degrees_of_freedom(range, n_fitted);
    fit_across_antennas(self, noise, range, dof);
    // A portmanteau test.
    self->coloured = measure_colour(self, noise, range, scratch) * TESTED_LAGS *
                         spm_length(range) * self->n_rows >
                     spm_gamma_quantile(TESTED_LAGS, SIGNIFICANCE);
    if (!self->coloured)
        return self->correlated;

    // A null could take a tone too, but would cost an antenna. So the predictor goes
    // first. But the wide notch that a modulated signal needs may cost more than that.
    const double with_nulls = self->correlated ? mean_sinr(self) : 0;
    measure_covariance(self, noise, range, dof);
    factor_covariance(self, false);
    // To lower the power by g, a tone must have 1 - 1/g of it, and that is its
    // autocorrelation.
    const bool promising =
        least_gain < SCREENED_GAIN ||
        measure_colour(self, noise, range, scratch) > pow(1 - 1 / least_gain, 2) * SCREEN;
    double gain = promising ? fit_both(self, noise, range, dof, scratch) : 1;
    // A tone that has gone from some antennas, or from some direction, changes their
    // weights.
    for (int again = 0; promising && self->n_rows > 1 && again < MAX_REFITS; again++) {
        const double last = gain;
        gain = fit_both(self, noise, range, dof, scratch);
        if (!(fabs(log(gain / last)) > GAIN_SETTLED))
            break;
    }
    self->prediction_gain = gain;
    if (!(gain >= least_gain && mean_sinr(self) > NOTCH_LOSS * with_nulls))
        fit_across_antennas(self, noise, range, dof);
    return self->correlated || self->order > 0;
}
