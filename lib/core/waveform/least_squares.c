// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/least_squares.h"

#include "linalg/solvers.h"

// The least that is added to the diagonal, as a share of it, so that floats can factor
// it: some 170 times their rounding of 6e-8.
static const double LOADING = 1e-5;

// The weight that holds a gain at 0, where it keeps a millionth of its estimate.
static const double HELD = 1e6;

// Scrambled symbols are nearly orthogonal while there are this many for each unknown.
// Halved, doubled: +1, -3 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { SYMBOLS_PER_UNKNOWN = 4 };

void spm_least_squares_init(spm_least_squares* self, const spm_kernels* kernels, int n_rx,
                            int most_tx, int longest, spm_pool* pool)
{
    const size_t n_tx = (size_t)most_tx;
    *self = (spm_least_squares){.kernels = kernels};
    self->x = spm_rows_take(pool, most_tx, longest);
    self->starts = spm_pool_take(pool, n_tx + 1, sizeof *self->starts);
    self->times = spm_pool_take(pool, n_tx * (size_t)longest + 1, sizeof *self->times);
    self->conjugates = spm_take_complex(pool, most_tx * longest + 1);
    self->energy = spm_pool_take(pool, n_tx, sizeof *self->energy);
    self->gram = spm_rows_take(pool, most_tx, SPM_LAGS * most_tx);
    const int most = spm_imin(SPM_LAGS * most_tx, 2 * SPM_MAX_UNKNOWNS);
    self->system = spm_take_complex(pool, (SPM_LAGS + most) * (most + n_rx));
    self->correlations = spm_take_gains(pool, n_rx, most_tx);
}

static void list_symbols(spm_least_squares* self, int t)
{
    const spm_complex* x = spm_at(self->x, t, 0);
    int end = self->starts[t];
    // Among many antennas most of a row is zeros, so it looks at eight entries at once.
    for (int first = 0; first < self->n_known; first += 8) {
        uint64_t bits[8];
        uint64_t any = 0;
        memcpy(bits, x + first, sizeof bits);
        for (int i = 0; i < 8; i++)
            any |= bits[i] &= 0x7FFFFFFF7FFFFFFFU; // without the signs
        for (int i = 0; any && i < 8; i++) {
            self->times[end] = first + i;
            end += bits[i] != 0;
        }
    }
    self->starts[t + 1] = end;
    double moments[3] = {0};
    for (int j = self->starts[t]; j < end; j++) {
        const int i = self->times[j];
        const double power = spm_norm(x[i]);
        self->conjugates[j] = conjf(x[i]);
        moments[0] += power;
        moments[1] += power * i;
        moments[2] += power * i * i;
    }
    self->energy[t] = moments[0] + 1e-30;
    self->spread += moments[2] - moments[1] * moments[1] / self->energy[t];
}

void spm_least_squares_load(spm_least_squares* self, const spm_response* response,
                            spm_rows x, int n_known, bool one_at_a_time)
{
    const int n_tx = self->n_tx = response->n_tx;
    self->n_known = n_known;
    self->gram_reach = 0;
    self->spread = 0;
    const spm_rows filtered = spm_whitener_predict(&response->whitener, x, n_tx,
                                                   (spm_range){0, n_known}, self->x);
    spm_rows_clear(self->x, n_tx, (spm_range){n_known, n_known + SPM_MARGIN});
    for (int t = 0; t < n_tx; t++) {
        memmove(spm_at(self->x, t, 0), spm_at(filtered, t, 0),
                (size_t)n_known * sizeof(spm_complex));
        list_symbols(self, t);
    }
    self->orthogonal = one_at_a_time && response->whitener.order == 0;
}

// out[l * n_tx + t] = the sum of row[i + l] conj(x[t][i]), for these lags l.
static void correlate(const spm_least_squares* self, const spm_complex* row,
                      spm_range lags, spm_complex* out)
{
    for (int t = 0; t < self->n_tx; t++) {
        spm_complex sums[SPM_LAGS];
        const int start = self->starts[t];
        self->kernels->sparse_sum(row + lags.first, self->times + start,
                                  self->conjugates + start, self->starts[t + 1] - start,
                                  spm_length(lags), sums);
        for (int l = lags.first; l < lags.end; l++)
            out[l * self->n_tx + t] = sums[l - lags.first];
    }
}

void spm_least_squares_seed(spm_least_squares* self, spm_response* response, spm_rows y)
{
    double power = 0;
    for (int r = 0; r < response->n_rx; r++) {
        spm_complex* gains = spm_at(response->gains, r, 0);
        correlate(self, spm_at(y, r, 0), (spm_range){0, 1}, gains);
        for (int t = 0; t < self->n_tx; t++) {
            gains[t] /= (float)self->energy[t];
            power += spm_norm(gains[t]);
        }
    }
    response->profile[-SPM_FIRST_LAG] =
        (float)(power / (response->n_rx * self->n_tx)) + 1e-30F;
    spm_response_list_lags(response);
}

void spm_least_squares_correlate(spm_least_squares* self, spm_rows residual, int n_rx,
                                 spm_range lags)
{
    for (int r = 0; r < n_rx; r++)
        correlate(self, spm_at(residual, r, 0), lags, spm_at(self->correlations, r, 0));
}

static void make_gram(spm_least_squares* self, int reach)
{
    if (reach <= self->gram_reach)
        return;
    reach = reach > 1 ? spm_imin((reach + 15) / 16 * 16, SPM_LAGS) : 1;
    for (int t = 0; t < self->n_tx; t++) {
        spm_complex* row = spm_at(self->gram, t, 0);
        correlate(self, spm_at(self->x, t, 0), (spm_range){0, reach}, row);
        for (int i = 0; i < reach * self->n_tx; i++)
            row[i] = conjf(row[i]);
    }
    self->gram_reach = reach;
}

// The inverse of a gain's prior variance.
static float regulariser(const spm_least_squares* self, const spm_response* response,
                         int lag, int t)
{
    const double power = response->profile[lag - SPM_FIRST_LAG];
    return (float)(power * self->energy[t] * HELD > 1 ? 1 / power
                                                      : HELD * self->energy[t]);
}

// The steps for a lag if all gains were independent: one iteration of Jacobi's method.
// Returns their model's energy.
static double step_apart(const spm_least_squares* self, spm_response* response, int lag,
                         bool take)
{
    const bool used = response->profile[lag - SPM_FIRST_LAG] > 0;
    double moved = 0;
    for (int t = 0; t < self->n_tx; t++) {
        const float prior = regulariser(self, response, lag, t);
        const float weight = 1 / ((float)self->energy[t] + prior);
        for (int r = 0; r < response->n_rx; r++) {
            spm_complex* gain = spm_at(response->gains, r, lag * self->n_tx + t);
            const spm_complex step =
                (*spm_at(self->correlations, r, lag * self->n_tx + t) - prior * *gain) *
                weight;
            if (take)
                *gain = used ? *gain + step : 0;
            moved += spm_norm(step) * self->energy[t];
        }
    }
    return moved;
}

static double step_all_apart(const spm_least_squares* self, spm_response* response,
                             const int* lags, int n_lags, bool take)
{
    double moved = 0;
    for (int i = 0; i < n_lags; i++)
        moved += step_apart(self, response, lags[i], take);
    return moved;
}

// The normal equations for the gains' steps, with the antennas' right sides as more
// columns. The Gram matrix is Toeplitz but for the times past the residual's end. Those
// come first, as rows that the factorisation takes off like its own.
typedef struct {
    spm_rows rows;
    const int* lags;
    int n_lags;
    int n_tail;
    int n; // unknowns
    int width;
} equations;

static void write_tail(const spm_least_squares* self, const equations* system, int end)
{
    for (int k = 0; k < system->n_tail; k++) {
        spm_complex* row = spm_at(system->rows, k, 0);
        for (int i = 0; i < system->n_lags; i++) {
            for (int t = 0; t < self->n_tx; t++)
                *row++ = *spm_at(self->x, t, end + k - system->lags[i]);
        }
        spm_clear_complex(row, system->width - system->n);
    }
}

// Writes the equation of an unknown from its diagonal on, and makes a row of the Cholesky
// factor of it.
static void factor_row(const spm_least_squares* self, const spm_response* response,
                       const equations* system, int unknown)
{
    const int n_tx = self->n_tx;
    const int t = unknown % n_tx;
    const int lag = system->lags[unknown / n_tx];
    const float prior = regulariser(self, response, lag, t);
    spm_complex* row = spm_at(system->rows, system->n_tail + unknown, 0);
    for (int i = unknown / n_tx; i < system->n_lags; i++)
        spm_copy_complex(row + i * n_tx,
                         spm_at(self->gram, t, (system->lags[i] - lag) * n_tx), n_tx);
    for (int r = 0; r < response->n_rx; r++)
        row[system->n + r] = *spm_at(self->correlations, r, lag * n_tx + t) -
                             prior * *spm_at(response->gains, r, lag * n_tx + t);
    const float least = prior + (float)(LOADING * self->energy[t]);
    row[unknown] += least;
    spm_cholesky_step(self->kernels, system->rows, system->n_tail + unknown, unknown,
                      (spm_range){unknown, system->width}, least);
}

// Returns the energy of the steps' model, which the factored right sides hold.
static double take_steps(const spm_least_squares* self, spm_response* response,
                         const equations* system)
{
    const int n_tx = self->n_tx;
    const spm_rows factor = spm_rows_from(system->rows, system->n_tail, 0);
    double moved = 0;
    for (int i = 0; i < system->n; i++) {
        const spm_complex* sides = spm_at(factor, i, system->n);
        if (response->profile[system->lags[i / n_tx] - SPM_FIRST_LAG] > 0)
            moved += creal(spm_inner(sides, sides, (size_t)response->n_rx, 1));
    }
    spm_solve_backward(self->kernels, factor, system->n, response->n_rx);
    for (int i = 0; i < system->n; i++) {
        const int lag = system->lags[i / n_tx];
        const bool used = response->profile[lag - SPM_FIRST_LAG] > 0;
        for (int r = 0; r < response->n_rx; r++) {
            spm_complex* gain = spm_at(response->gains, r, lag * n_tx + i % n_tx);
            *gain = used ? *gain - *spm_at(factor, i, system->n + r) : 0;
        }
    }
    return moved;
}

double spm_least_squares_solve(spm_least_squares* self, spm_response* response,
                               const int* lags, int n_lags, int end, double slight)
{
    if (n_lags == 0)
        return 0;
    const int n = n_lags * self->n_tx;
    if ((n_lags == 1 && response->n_lags == 1 && self->orthogonal) ||
        (SYMBOLS_PER_UNKNOWN * n <= self->n_known &&
         step_all_apart(self, response, lags, n_lags, false) < slight))
        return step_all_apart(self, response, lags, n_lags, true);
    const int width = n + response->n_rx;
    const equations system = {{self->system, width},
                              lags,
                              n_lags,
                              spm_imax(self->n_known + lags[n_lags - 1] - end, 0),
                              n,
                              width};
    make_gram(self, lags[n_lags - 1] - lags[0] + 1);
    write_tail(self, &system, end);
    for (int unknown = 0; unknown < n; unknown++)
        factor_row(self, response, &system, unknown);
    return take_steps(self, response, &system);
}
