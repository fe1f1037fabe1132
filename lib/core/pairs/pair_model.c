// SPDX-License-Identifier: GPL-3.0-or-later
#include "pairs/pair_model.h"

#include "channel/fading.h"
#include "common/error.h"
#include "common/numbers.h"
#include "linalg/solvers.h"

static bool check(const spm_scheme* scheme, const spm_fading* fading, double csi_error,
                  const char* user, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    const char* reason =
        spm_scheme_is_coded(scheme) ? "a scheme without a code"
        : scheme->adapt             ? "one codebook for all channels"
        : scheme->sequential || info->differential
            ? "joint detection with the channel known"
        : !spm_fading_is_flat(fading) ||
                (!spm_fading_is_given(fading) &&
                 (!spm_fading_is_gaussian(fading) || spm_fading_is_zero(fading, 1)))
            ? "rayleigh or rician fading, or given matrices"
        : csi_error > 0 && info->tau > 1 ? "tau=1 under a CSI error"
                                         : NULL;
    if (reason)
        spm_invalid(error, "%s of %.100s needs %s", user, info->text, reason);
    return !reason && spm_scheme_has_table(scheme, user, error) &&
           spm_scheme_check_fading(scheme, fading, error) &&
           spm_check_between("csi_error", csi_error, 0, 1e6, error);
}

// Noise and E are white, so the rows may be turned to where they are independent.
static void turn_rows(spm_pair_model* self, const spm_gaussian_model* model,
                      double complex* scratch)
{
    const size_t n = self->n_rx;
    double complex* vectors = scratch + n * n;
    for (size_t i = 0; i < n * n; i++)
        scratch[i] = model->rx_root ? conj(spm_inner(model->rx_root + i / n * n,
                                                     model->rx_root + i % n * n, n, 1))
                                    : i / n == i % n;
    spm_diagonalise(scratch, n, vectors);
    for (size_t r = 0; r < n; r++) {
        self->variances[r] = spm_greater(0, creal(scratch[r * n + r])) / (model->k + 1);
        for (size_t i = 0; i < n; i++)
            self->means[r] += conj(vectors[i * n + r]) * sqrt(model->k / (model->k + 1));
        if (r == 0 || self->variances[r] != self->variances[r - 1])
            self->groups[self->n_groups++].variance = self->variances[r];
        self->groups[self->n_groups - 1].count++;
        self->groups[self->n_groups - 1].mean_power += spm_norm(self->means[r]);
    }
}

// Entry j of an image is the sum over the antennas t of x[t] matrix[t * along + j *
// across].
static void find_images(spm_pair_model* self, const spm_complex* matrix, size_t along,
                        size_t across)
{
    const spm_scheme* scheme = self->scheme;
    const size_t n_tx = scheme->info.n_tx;
    const size_t tau = scheme->info.tau;
    const size_t n = self->given ? self->n_rx : n_tx;
    memset(self->images, 0, scheme->info.size * tau * self->width * sizeof *self->images);
    for (size_t row = 0; row < scheme->info.size * tau; row++) {
        const size_t k = row / tau;
        double complex* image = self->images + row * self->width;
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const size_t t = scheme->antennas[a];
            const double complex x = scheme->codewords[(k * n_tx + t) * tau + row % tau];
            for (size_t j = 0; j < n; j++)
                image[j] += matrix   ? spm_times(x, matrix[t * along + j * across])
                            : j == t ? x
                                     : 0;
            if (!self->given)
                image[n] += x;
        }
    }
}

bool spm_pair_model_init(spm_pair_model* self, const spm_scheme* scheme,
                         const spm_fading* fading, double noise_var, double csi_error,
                         const char* user, spm_pool* pool, spm_error* error)
{
    if (!check(scheme, fading, csi_error, user, error) ||
        !spm_check_noise_var(noise_var, error))
        return false;
    const spm_scheme_info* info = &scheme->info;
    const size_t n_rx = spm_fading_n_rx(fading);
    *self = (spm_pair_model){scheme, n_rx, spm_greater(noise_var, 1e-60),
                             .csi_error = csi_error};
    self->n_given = spm_fading_given(fading, &self->given);
    self->width = self->given ? n_rx : info->n_tx + 1;
    self->images =
        spm_pool_take(pool, info->size * info->tau * self->width, sizeof *self->images);
    double complex* scratch = spm_pool_take(pool, 2 * n_rx * n_rx, sizeof *scratch);
    if (!spm_pool_ok(pool, error))
        return false;
    if (self->given) {
        self->groups[self->n_groups++] = (spm_row_group){n_rx, 0, 1};
        return true;
    }
    const spm_gaussian_model model = spm_fading_gaussian_model(fading);
    self->tx_root = model.tx_root;
    turn_rows(self, &model, scratch);
    find_images(self, model.tx_root, info->n_tx, 1);
    return true;
}

void spm_pair_model_take_matrix(spm_pair_model* self, size_t number)
{
    const size_t n_tx = self->scheme->info.n_tx;
    find_images(self, self->given + number * self->n_rx * n_tx, 1, n_tx);
}

static void add_csi_error(const spm_pair_model* model, size_t sent, size_t rival,
                          spm_pair* pair)
{
    const spm_scheme* scheme = model->scheme;
    const size_t n_tx = scheme->info.n_tx;
    const double complex overlap = spm_inner(scheme->codewords + sent * n_tx,
                                             scheme->codewords + rival * n_tx, n_tx, 1);
    const double energy = scheme->energies[sent];
    pair->a_error = model->csi_error *
                    spm_greater(0, energy + scheme->energies[rival] - 2 * creal(overlap));
    pair->w_variance += model->csi_error * energy;
    pair->covariance = model->csi_error * (overlap - energy);
}

// The modes of several channel uses are the eigenvectors of their differences' Gram
// matrix.
static void find_modes(const spm_pair_model* model, const double complex* own,
                       const double complex* other, spm_pair* pair,
                       double complex* directions)
{
    const size_t tau = model->scheme->info.tau;
    const size_t n = model->width - 1;
    double complex gram[SPM_MAX_TAU * SPM_MAX_TAU];
    for (size_t i = 0; i < tau * tau; i++) {
        const size_t row = i / tau * model->width;
        const size_t column = i % tau * model->width;
        gram[i] = 0;
        for (size_t j = 0; j < n; j++)
            gram[i] += spm_times(conj(own[row + j] - other[row + j]),
                                 own[column + j] - other[column + j]);
    }
    spm_diagonalise(gram, tau, directions);
    pair->n_modes = tau;
    for (size_t mode = 0; mode < tau; mode++) {
        double complex sum = 0;
        for (size_t use = 0; use < tau; use++) {
            const size_t last = use * model->width + n;
            sum += spm_times(own[last] - other[last], directions[use * tau + mode]);
        }
        pair->modes[mode] =
            (spm_mode){spm_greater(0, creal(gram[mode * tau + mode])), spm_norm(sum)};
    }
}

void spm_pair_of(const spm_pair_model* model, size_t sent, size_t rival, spm_pair* pair,
                 double complex* directions)
{
    const spm_scheme* scheme = model->scheme;
    const size_t tau = scheme->info.tau;
    const size_t length = tau * model->width;
    const double complex* own = model->images + sent * length;
    const double complex* other = model->images + rival * length;
    const double odds = scheme->priors[sent] / scheme->priors[rival];
    pair->a_error = 0;
    pair->w_variance = model->noise_var;
    pair->covariance = 0;
    pair->log_odds = odds == 1 ? 0 : log(odds);
    if (model->csi_error > 0)
        add_csi_error(model, sent, rival, pair);
    if (tau > 1 && !model->given) {
        double complex unread[SPM_MAX_TAU * SPM_MAX_TAU];
        find_modes(model, own, other, pair, directions ? directions : unread);
        return;
    }
    // Where H holds still, only the sum of the modes counts.
    double sum = 0;
    for (size_t i = 0; i < length - !model->given; i++)
        sum += spm_norm(own[i] - other[i]);
    pair->n_modes = 1;
    pair->modes[0] = model->given
                         ? (spm_mode){0, sum}
                         : (spm_mode){sum, spm_norm(own[length - 1] - other[length - 1])};
    for (size_t i = 0; directions && i < tau * tau; i++)
        directions[i] = i % (tau + 1) == 0;
}

double spm_pair_exponent(const spm_pair_model* model, const spm_pair* pair, double t)
{
    const double damping = t * (1 - t * pair->w_variance);
    double exponent = -t * model->noise_var * pair->log_odds;
    for (const spm_mode* mode = pair->modes; mode < pair->modes + pair->n_modes; mode++) {
        for (const spm_row_group* rows = model->groups;
             rows < model->groups + model->n_groups; rows++) {
            const double det = spm_pair_determinant(
                pair, rows->variance * mode->spread + pair->a_error, t);
            exponent -= damping * rows->mean_power * mode->lit / det +
                        (det == 1 ? 0 : (double)rows->count * log(det));
        }
    }
    return exponent;
}

double complex spm_pair_complex_exponent(const spm_pair_model* model,
                                         const spm_pair* pair, double complex t)
{
    const double complex damping = t * (1 - t * pair->w_variance);
    const double complex rest =
        (1 + t * pair->covariance) * (1 + t * conj(pair->covariance));
    double complex exponent = -t * model->noise_var * pair->log_odds;
    for (const spm_mode* mode = pair->modes; mode < pair->modes + pair->n_modes; mode++) {
        for (const spm_row_group* rows = model->groups;
             rows < model->groups + model->n_groups; rows++) {
            const double complex det =
                damping * (rows->variance * mode->spread + pair->a_error) + rest;
            const double size = spm_norm(det);
            exponent -=
                spm_times(damping, conj(det)) * (rows->mean_power * mode->lit / size) +
                (double)rows->count * CMPLX(log(size) / 2, carg(det));
        }
    }
    return exponent;
}

// Every det is above 0 up to 1 / W, and the largest A has the first root after that.
double spm_pair_limit(const spm_pair_model* model, const spm_pair* pair)
{
    double a = 0;
    for (size_t i = 0; i < model->n_groups * pair->n_modes; i++)
        a = spm_greater(a, model->groups[i % model->n_groups].variance *
                               pair->modes[i / model->n_groups].spread);
    a += pair->a_error;
    const double linear = a + 2 * creal(pair->covariance);
    const double square = a * pair->w_variance - spm_norm(pair->covariance);
    const double root = sqrt(linear * linear + 4 * spm_greater(0, square));
    return linear < 0   ? 2 / (root - linear)
           : square > 0 ? (linear + root) / (2 * square)
                        : INFINITY;
}

// It is the best t if all rows are alike and have no line of sight.
double spm_pair_tilt(const spm_pair_model* model, const spm_pair* pair)
{
    if (model->csi_error == 0)
        return 0.5 / pair->w_variance;
    double a = pair->a_error;
    for (const spm_row_group* rows = model->groups;
         rows < model->groups + model->n_groups; rows++)
        a += ((double)rows->count * rows->variance * pair->modes->spread +
              rows->mean_power * pair->modes->lit) /
             (double)model->n_rx;
    const double t = (a + 2 * creal(pair->covariance)) /
                     (2 * (a * pair->w_variance - spm_norm(pair->covariance)));
    return t > 0 ? spm_lesser(t, 0.9 / pair->w_variance) : 0;
}
