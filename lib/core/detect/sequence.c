// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/sequence.h"

#include "common/error.h"
#include "common/numbers.h"
#include "linalg/solvers.h"

// The share of the mean power that each antenna is taken to have besides its own, so that
// the covariance has an inverse.
// Halved, doubled: 0, +1 lost of the 3,000 packets in lib/bench/thresholds.py.
static const double LOADING = 1e-3;

static const spm_complex* entries_of(const spm_scheme* scheme, size_t k, size_t t)
{
    return scheme->codewords + (k * scheme->info.n_tx + t) * scheme->info.tau;
}

static void add_outer_product(const spm_scheme* scheme, size_t k, double complex* sum)
{
    const uint8_t* first = scheme->antennas + scheme->first_antenna[k];
    const uint8_t* end = scheme->antennas + scheme->first_antenna[k + 1];
    for (const uint8_t* t = first; t < end; t++) {
        for (const uint8_t* u = first; u < end; u++)
            sum[*t * scheme->info.n_tx + *u] +=
                scheme->priors[k] / (double)scheme->info.tau *
                spm_inner(entries_of(scheme, k, *u), entries_of(scheme, k, *t),
                          scheme->info.tau, 1);
    }
}

// With the antennas in reverse, a lower factor's inverse is the upper one that is wanted.
static void describe_symbols(spm_sequence_detector* self, double complex* matrices)
{
    const int n = self->n_tx;
    const int last = n * n - 1;
    double complex* reversed = matrices + n * n;
    for (size_t k = 0; k < self->scheme->info.size; k++)
        add_outer_product(self->scheme, k, matrices);
    for (int i = 0; i <= last; i++) {
        self->covariance[i] = (spm_complex)matrices[i];
        reversed[last - i] =
            matrices[i] + (i % (n + 1) ? 0 : LOADING * self->scheme->info.power / n);
    }
    spm_cholesky(reversed, n, 0);
    spm_invert_lower(reversed, n, matrices);
    for (int i = 0; i <= last; i++)
        self->prior_root[i] = (spm_complex)matrices[last - i];
}

static void list_features(spm_sequence_detector* self)
{
    for (size_t a = 0; a < self->search.n_axes; a++) {
        const spm_axis axis = self->search.axes[a];
        for (size_t k = 0; k < self->scheme->info.size; k++) {
            const spm_complex entry =
                entries_of(self->scheme, k, axis.antenna)[axis.slot];
            self->features[a * (size_t)self->n_padded + k] =
                axis.imaginary ? cimagf(entry) : crealf(entry);
        }
    }
    for (int k = (int)self->scheme->info.size; k < self->n_padded; k++)
        self->bias[k] = INFINITY;
}

spm_sequence_detector* spm_sequence_detector_create(const spm_scheme* scheme,
                                                    spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_sequence_detector* self = kernels ? spm_object_create(sizeof *self, error) : NULL;
    if (!self || !spm_search_init(&self->search, scheme, 1, 0, &self->pool, error))
        return spm_object_destroy(self);
    const size_t n_tx = scheme->info.n_tx;
    const size_t tau = scheme->info.tau;
    const size_t padded = spm_ceil_div(scheme->info.size, SPM_MAX_LANES) * SPM_MAX_LANES;
    const size_t n_features = self->search.n_axes + tau * (tau - 1);
    const size_t window = (SPM_LONGEST_FEEDBACK + tau) * n_tx + SPM_MAX_LANES;
    self->kernels = kernels;
    self->scheme = scheme;
    self->n_tx = (int)n_tx;
    self->tau = (int)tau;
    self->n_features = (int)n_features;
    self->n_padded = (int)padded;
    spm_pool* pool = &self->pool;
    self->covariance = spm_pool_take(pool, n_tx * n_tx, sizeof(spm_complex));
    self->prior_root = spm_pool_take(pool, n_tx * n_tx, sizeof(spm_complex));
    self->features = spm_pool_take(pool, n_features * padded, sizeof(float));
    self->bias = spm_pool_take(pool, padded, sizeof(float));
    if (spm_feedback_is_plain(self, 1))
        self->images = spm_pool_take(pool, 2 * n_tx * padded, sizeof(float));
    self->echoes = spm_pool_take(pool, n_tx * window, sizeof(spm_complex));
    self->adjoint = spm_pool_take(pool, tau * n_tx * tau * n_tx, sizeof(spm_complex));
    self->pending =
        spm_pool_take(pool, (2 * SPM_MAX_SURVIVORS + 1) * window, sizeof(spm_complex));
    _Static_assert(SPM_LONGEST_SEQUENCE <= 2 * SPM_MAX_SURVIVORS * SPM_LONGEST_FEEDBACK,
                   "plain feedback slides along them");
    self->scratch = spm_pool_take(pool, (tau + 2) * tau * n_tx, sizeof(spm_complex));
    self->weights = spm_pool_take(pool, n_features, sizeof(float));
    self->costs = spm_pool_take(pool, SPM_MAX_SURVIVORS * padded, sizeof(float));
    double complex* matrices = spm_pool_take(pool, 2 * n_tx * n_tx, sizeof *matrices);
    if (!spm_pool_ok(pool, error))
        return spm_object_destroy(self);
    describe_symbols(self, matrices);
    list_features(self);
    return self;
}

void spm_sequence_detector_destroy(spm_sequence_detector* self)
{
    spm_object_destroy(self);
}

// Sets the image in z of channel use s of a codeword, from the codeword's start. Returns
// that use's x^H L x.
static double find_image(const spm_sequence_detector* self, size_t k, int s,
                         spm_complex* image)
{
    const spm_scheme* scheme = self->scheme;
    const int n_tx = self->n_tx;
    spm_complex root[SPM_MAX_TX];
    memset(root, 0, (size_t)n_tx * sizeof *root);
    memset(image, 0, (size_t)(self->tau * n_tx) * sizeof *image);
    for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
        const int t = scheme->antennas[a];
        const spm_complex entry = entries_of(scheme, k, (size_t)t)[s];
        self->kernels->weighted_sum(self->echoes + t * self->window, 0, &entry, 1,
                                    (self->tau - s) * n_tx, true, image + s * n_tx);
        for (int j = 0; j <= t; j++)
            root[j] += self->prior_root[j * n_tx + t] * entry;
    }
    return creal(spm_inner(root, root, (size_t)n_tx, 1));
}

static void weigh_candidate(spm_sequence_detector* self, size_t k)
{
    const int length = self->tau * self->n_tx;
    float* cross = self->features + self->search.n_axes * (size_t)self->n_padded + k;
    double bias = self->search.prior_cost[k];
    for (int s = 0; s < self->tau; s++) {
        spm_complex* image = self->scratch + s * length;
        spm_complex products[SPM_MAX_TAU];
        bias -= find_image(self, k, s, image);
        self->kernels->inner_products(image, self->scratch, length, s + 1, length,
                                      products);
        bias += crealf(products[s]);
        for (int earlier = 0; earlier < s; earlier++, cross += 2 * self->n_padded) {
            cross[0] = crealf(products[earlier]);
            cross[self->n_padded] = cimagf(products[earlier]);
        }
    }
    self->bias[k] = (float)bias;
    for (size_t i = 0; self->images && i < 2 * (size_t)length; i++)
        self->images[i * (size_t)self->n_padded + k] = -2 * ((float*)self->scratch)[i];
}

void spm_sequence_detector_set_channel(spm_sequence_detector* self,
                                       const spm_complex* feedback, ptrdiff_t stride,
                                       int span)
{
    const int n_tx = self->n_tx;
    const int length = self->tau * n_tx;
    self->span = span;
    self->window = ((span + self->tau) * n_tx + 15) / 8 * 8;
    memset(self->echoes, 0, (size_t)(n_tx * self->window) * sizeof *self->echoes);
    for (int t = 0; t < n_tx; t++) {
        for (int i = 0; i < span * n_tx; i++)
            self->echoes[t * self->window + i] =
                feedback[i % n_tx * stride + i / n_tx * n_tx + t];
    }
    for (int row = 0; row < length; row++) {
        for (int column = 0; column < length; column++) {
            const int entry = row - column / n_tx * n_tx;
            self->adjoint[row * length + column] =
                entry < 0 ? 0 : conjf(self->echoes[column % n_tx * self->window + entry]);
        }
    }
    for (size_t k = 0; k < self->scheme->info.size; k++)
        weigh_candidate(self, k);
}
