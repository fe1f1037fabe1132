// SPDX-License-Identifier: GPL-3.0-or-later
#include "pairs/sampler.h"

#include "common/numbers.h"

bool spm_sampler_init(spm_sampler* self, const spm_scheme* scheme,
                      const spm_fading* fading, double noise_var, double csi_error,
                      spm_pool* pool, spm_error* error)
{
    if (!spm_pair_model_init(&self->model, scheme, fading, noise_var, csi_error,
                             "importance sampling", pool, error))
        return false;
    const spm_scheme_info* info = &scheme->info;
    const size_t n_rx = self->model.n_rx;
    self->matrix = self->sent = SIZE_MAX;
    self->tilts = spm_pool_take(pool, info->size, sizeof(double));
    self->cumulative = spm_pool_take(pool, info->size, sizeof(double));
    self->log_priors = spm_pool_take(pool, info->size, sizeof(double));
    self->metrics = spm_pool_take(pool, info->size, sizeof(double));
    self->h = spm_pool_take(pool, n_rx * info->n_tx, sizeof *self->h);
    self->errors = spm_pool_take(pool, n_rx * info->n_tx, sizeof *self->h);
    self->known = spm_pool_take(pool, n_rx * info->n_tx, sizeof *self->h);
    self->noise = spm_pool_take(pool, n_rx * info->tau, sizeof *self->h);
    for (size_t k = 0; !pool->failed && k < info->size; k++)
        self->log_priors[k] = log(scheme->priors[k] / scheme->priors[0]);
    return spm_pool_ok(pool, error);
}

double spm_sampler_uniform(spm_sampler* self)
{
    const uint64_t high = spm_rng_word(&self->rng);
    return ((double)(high << 20 | spm_rng_word(&self->rng) >> 12) + 0.5) * 0x1p-52;
}

size_t spm_sampler_choose(spm_sampler* self, const double* cumulative, size_t n)
{
    const double share = spm_sampler_uniform(self) * cumulative[n - 1];
    size_t low = 0;
    for (size_t high = n - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (cumulative[middle] > share)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

double spm_sampler_aim(spm_sampler* self, size_t sent, size_t matrix)
{
    spm_pair_model* model = &self->model;
    if (model->given && matrix != self->matrix) {
        spm_pair_model_take_matrix(model, self->matrix = matrix);
        self->sent = SIZE_MAX;
    }
    if (sent != self->sent) {
        self->sent = sent;
        self->bound = 0;
        for (size_t k = 0; k < model->scheme->info.size; k++) {
            if (k != sent) {
                spm_pair pair;
                spm_pair_of(model, sent, k, &pair, NULL);
                self->tilts[k] = spm_pair_tilt(model, &pair);
                self->bound += exp(spm_pair_exponent(model, &pair, self->tilts[k]));
            }
            self->cumulative[k] = self->bound;
        }
    }
    return spm_lesser(1, self->bound);
}

static void draw_normals(spm_sampler* self, double variance, size_t n,
                         double complex* values)
{
    const double sigma = sqrt(variance);
    for (size_t first = 0; first < n; first += SPM_MAX_TX) {
        spm_complex normals[SPM_MAX_TX];
        const size_t count = spm_min(SPM_MAX_TX, n - first);
        spm_rng_normals(&self->rng, (float*)normals, 2 * count);
        for (size_t i = 0; i < count; i++)
            values[first + i] = sigma * normals[i];
    }
}

// In place, tx_root times a vector.
static void correlate(const spm_pair_model* model, double complex* vector)
{
    const size_t n = model->scheme->info.n_tx;
    for (size_t t = n; model->tx_root && t-- > 0;) {
        double complex sum = 0;
        for (size_t j = 0; j <= t; j++)
            sum += spm_times(model->tx_root[t * n + j], vector[j]);
        vector[t] = sum;
    }
}

static void draw_channel(spm_sampler* self)
{
    const spm_pair_model* model = &self->model;
    const size_t n_tx = model->scheme->info.n_tx;
    const size_t n_gains = model->n_rx * n_tx;
    for (size_t i = 0; model->given && i < n_gains; i++)
        self->h[i] = model->given[self->matrix * n_gains + i];
    for (size_t r = 0; !model->given && r < model->n_rx; r++) {
        double complex* row = self->h + r * n_tx;
        draw_normals(self, model->variances[r], n_tx, row);
        correlate(model, row);
        for (size_t t = 0; t < n_tx; t++)
            row[t] += model->means[r];
    }
    if (model->csi_error > 0)
        draw_normals(self, model->csi_error, n_gains, self->errors);
}

// A pair along one mode.
typedef struct {
    const spm_pair* pair;
    double t;
    double spread;
    const spm_complex* x;            // if there is a CSI error, and so one channel use
    const double complex* direction; // tau entries, tau apart
    double complex d[SPM_MAX_TX];
    double complex d_sum;
    double complex with_a[SPM_MAX_TX]; // the covariance of a row of variance 1 with its a
} tilted_mode;

static void open_mode(const spm_sampler* self, size_t rival, tilted_mode* mode)
{
    const spm_pair_model* model = &self->model;
    const size_t n_tx = model->scheme->info.n_tx;
    const size_t tau = model->scheme->info.tau;
    const spm_complex* other = model->scheme->codewords + rival * n_tx * tau;
    mode->d_sum = 0;
    for (size_t t = 0; t < n_tx; t++) {
        mode->d[t] = mode->with_a[t] = 0;
        for (size_t use = 0; use < tau; use++) {
            const double complex weight = mode->direction[use * tau];
            mode->d[t] += spm_times(
                (double complex)mode->x[t * tau + use] - other[t * tau + use], weight);
            if (!model->given)
                mode->with_a[t] += conj(
                    spm_times(model->images[(self->sent * tau + use) * model->width + t] -
                                  model->images[(rival * tau + use) * model->width + t],
                              weight));
        }
        mode->d_sum += mode->d[t];
    }
    correlate(model, mode->with_a);
}

// Under the tilt, a has the mean m (1 + t conj(C)) / det and the variance A / det. Given
// a, the mean of w moves by -t a times its variance. All else follows by its covariance
// with the two.
static void tilt_row(spm_sampler* self, const tilted_mode* mode, size_t r)
{
    const spm_pair_model* model = &self->model;
    const spm_pair* pair = mode->pair;
    const size_t n_tx = model->scheme->info.n_tx;
    const size_t tau = model->scheme->info.tau;
    double complex* h = self->h + r * n_tx;
    double complex* errors = self->errors + r * n_tx;
    double complex through = 0;
    double complex a = 0;
    for (size_t t = 0; t < n_tx; t++) {
        through += spm_times(h[t], mode->d[t]);
        a += spm_times(h[t] + errors[t], mode->d[t]);
    }
    const double complex mean =
        model->given ? through : spm_times(model->means[r], mode->d_sum);
    const double variance = model->variances[r] * mode->spread + pair->a_error;
    const double det = spm_pair_determinant(pair, variance, mode->t);
    const double complex moved =
        spm_times(mean, 1 + mode->t * conj(pair->covariance)) / det +
        (a - mean) / sqrt(det);
    const double complex by_w = -mode->t * moved;
    const double complex by_a =
        det == 1 && pair->a_error == 0
            ? 0
            : (moved - a - spm_times(by_w, pair->covariance)) / variance;
    for (size_t t = 0; t < n_tx; t++) {
        h[t] += model->variances[r] * spm_times(mode->with_a[t], by_a);
        if (model->csi_error > 0)
            errors[t] += model->csi_error * (spm_times(conj(mode->d[t]), by_a) -
                                             spm_times(conj(mode->x[t]), by_w));
    }
    for (size_t use = 0; use < tau; use++)
        self->noise[r * tau + use] +=
            model->noise_var * spm_times(by_w, conj(mode->direction[use * tau]));
}

static void tilt_towards(spm_sampler* self, size_t rival)
{
    const spm_scheme_info* info = &self->model.scheme->info;
    double complex directions[SPM_MAX_TAU * SPM_MAX_TAU];
    spm_pair pair;
    spm_pair_of(&self->model, self->sent, rival, &pair, directions);
    tilted_mode mode;
    mode.pair = &pair;
    mode.t = self->tilts[rival];
    mode.x = info->codewords + self->sent * info->n_tx * info->tau;
    for (size_t i = 0; i < info->tau; i++) {
        mode.spread = i < pair.n_modes ? pair.modes[i].spread : 0;
        mode.direction = directions + i;
        open_mode(self, rival, &mode);
        for (size_t r = 0; r < self->model.n_rx; r++)
            tilt_row(self, &mode, r);
    }
}

// |y - G x|^2 - noise_var ln P(x), for codeword k and y as [tau][n_rx].
static double metric_of(const spm_sampler* self, const double complex* y, size_t k)
{
    const spm_scheme* scheme = self->model.scheme;
    const size_t n_rx = self->model.n_rx;
    const size_t tau = scheme->info.tau;
    double sum = -self->model.noise_var * self->log_priors[k];
    for (size_t use = 0; use < tau; use++) {
        double complex rest[SPM_MAX_RX];
        for (size_t r = 0; r < n_rx; r++)
            rest[r] = y[use * n_rx + r];
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const size_t t = scheme->antennas[a];
            const double complex x =
                scheme->codewords[(k * scheme->info.n_tx + t) * tau + use];
            for (size_t r = 0; r < n_rx; r++)
                rest[r] -= spm_times(self->known[t * n_rx + r], x);
        }
        for (size_t r = 0; r < n_rx; r++)
            sum += spm_norm(rest[r]);
    }
    return sum;
}

// MAP detection in double precision, since the noise may be far below a float's rounding.
static size_t detect(spm_sampler* self, size_t sent)
{
    const spm_scheme_info* info = &self->model.scheme->info;
    const size_t n_rx = self->model.n_rx;
    double complex y[SPM_MAX_TAU * SPM_MAX_RX];
    for (size_t entry = 0; entry < info->tau * n_rx; entry++) {
        const size_t use = entry / n_rx;
        const size_t r = entry % n_rx;
        y[entry] = self->noise[r * info->tau + use];
        for (size_t t = 0; t < info->n_tx; t++)
            y[entry] +=
                spm_times(self->h[r * info->n_tx + t],
                          info->codewords[(sent * info->n_tx + t) * info->tau + use]);
    }
    size_t best = 0;
    for (size_t k = 0; k < info->size; k++) {
        self->metrics[k] = metric_of(self, y, k);
        best = self->metrics[k] < self->metrics[best] ? k : best;
    }
    return best;
}

size_t spm_sampler_draw(spm_sampler* self, double* weight)
{
    const spm_scheme_info* info = &self->model.scheme->info;
    const size_t n_rx = self->model.n_rx;
    const bool tilts = self->bound < 1; // else plain draws do better
    draw_channel(self);
    draw_normals(self, self->model.noise_var, n_rx * info->tau, self->noise);
    if (tilts)
        tilt_towards(self, spm_sampler_choose(self, self->cumulative, info->size));
    for (size_t i = 0; i < n_rx * info->n_tx; i++)
        self->known[i % info->n_tx * n_rx + i / info->n_tx] =
            self->h[i] + self->errors[i];
    const size_t decided = detect(self, self->sent);
    double sum = 0;
    for (size_t k = 0; tilts && decided != self->sent && k < info->size; k++) {
        const double lead =
            self->tilts[k] * (self->metrics[self->sent] - self->metrics[k]);
        sum += k != self->sent && lead > -40 ? exp(lead) : 0;
    }
    *weight = 1 / spm_greater(1, sum);
    return decided;
}

size_t spm_sampler_follow(spm_sampler* self, size_t sent)
{
    draw_normals(self, self->model.noise_var,
                 self->model.n_rx * self->model.scheme->info.tau, self->noise);
    return detect(self, sent);
}
