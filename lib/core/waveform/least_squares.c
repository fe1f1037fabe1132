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
                            int max_tx, int longest, spm_pool* pool)
{
    const size_t n_tx = (size_t)max_tx;
    *self = (spm_least_squares){.kernels = kernels};
    self->x = spm_rows_take(pool, max_tx, longest);
    self->starts = spm_pool_take(pool, n_tx + 1, sizeof *self->starts);
    self->times = spm_pool_take(pool, n_tx * (size_t)longest + 1, sizeof *self->times);
    self->conjugates = spm_take_complex(pool, max_tx * longest + 1);
    self->energy = spm_pool_take(pool, n_tx, sizeof *self->energy);
    self->gram = spm_rows_take(pool, max_tx, SPM_LAGS * max_tx);
    const int most = spm_imin(SPM_LAGS * max_tx, 2 * SPM_MAX_UNKNOWNS);
    self->system = spm_take_complex(pool, (SPM_LAGS + most) * (most + n_rx));
    self->cycles = spm_pool_take(pool, n_tx, sizeof *self->cycles);
    self->unknowns = spm_pool_take(pool, (size_t)most, sizeof *self->unknowns);
    self->system_ends =
        spm_pool_take(pool, (size_t)longest + n_tx + 1, sizeof *self->system_ends);
    self->correlations = spm_take_gains(pool, n_rx, max_tx);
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
    self->gram_reach = self->n_systems = 0;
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

static int common_divisor(int a, int b)
{
    while (b != 0) {
        const int rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

// Groups the antennas, which are in the order of their first symbols. Groups meet only in
// the echoes across their border.
static void find_cycles(spm_least_squares* self)
{
    for (int first = 0, end = 0, border = 0; first < self->n_tx; first = end) {
        int period = self->orthogonal ? 0 : 1;
        int last = self->orthogonal ? -1 : self->n_known;
        for (; end < self->n_tx &&
               (end == first || self->starts[end] == self->starts[end + 1] ||
                self->times[self->starts[end]] < last);
             end++) {
            for (int j = self->starts[end] + 1; period != 1 && j < self->starts[end + 1];
                 j++) {
                const int gap = self->times[j] - self->times[j - 1];
                period = gap == period ? period : common_divisor(gap, period);
                last = spm_imax(last, self->times[j]);
            }
            if (self->starts[end] < self->starts[end + 1])
                last = spm_imax(last, self->times[self->starts[end + 1] - 1]);
        }
        period = spm_imax(period, 1);
        for (int t = first; t < end; t++)
            self->cycles[t] =
                (spm_cycle){self->n_systems, period,
                            self->times[self->starts[t]] % period, first, border};
        self->n_systems += period;
        border = last;
    }
}

static int system_of(const spm_least_squares* self, int lag, int t)
{
    const spm_cycle* cycle = &self->cycles[t];
    return cycle->first_system + (cycle->place + lag - SPM_FIRST_LAG) % cycle->period;
}

// A counting sort, which leaves each system's unknowns rising.
static void sort_unknowns(spm_least_squares* self, const int* lags, int n_lags)
{
    int* ends = self->system_ends;
    if (self->n_systems == 0)
        find_cycles(self);
    memset(ends, 0, (size_t)(self->n_systems + 1) * sizeof *ends);
    for (int i = 0; i < n_lags; i++) {
        for (int t = 0; t < self->n_tx; t++)
            ends[system_of(self, lags[i], t) + 1]++;
    }
    for (int k = 0; k < self->n_systems; k++)
        ends[k + 1] += ends[k];
    for (int i = 0; i < n_lags; i++) {
        for (int t = 0; t < self->n_tx; t++)
            self->unknowns[ends[system_of(self, lags[i], t)]++] =
                lags[i] * self->n_tx + t;
    }
}

// The normal equations for the steps of some gains, with the antennas' right sides as
// more columns. The Gram matrix is Toeplitz but for the times past the residual's end.
// Those come first, as rows that the factorisation takes off like its own.
typedef struct {
    spm_rows rows;
    const int* unknowns;
    int n;
    int width;
    int n_tail;
    const int* lags; // of all systems
    int n_lags;
} equations;

static int lag_of(const spm_least_squares* self, int unknown)
{
    return (unknown - SPM_FIRST_LAG * self->n_tx) / self->n_tx + SPM_FIRST_LAG;
}

static void write_tail(const spm_least_squares* self, equations* system, int end)
{
    int offsets[2 * SPM_MAX_UNKNOWNS];
    int latest = 0;
    for (int i = 0; i < system->n; i++) {
        latest = lag_of(self, system->unknowns[i]);
        offsets[i] =
            (system->unknowns[i] - latest * self->n_tx) * (int)self->x.stride - latest;
    }
    for (int time = end; time < self->n_known + latest; time++) {
        spm_complex* row = spm_at(system->rows, system->n_tail, 0);
        bool any = false;
        for (int i = 0; i < system->n; i++) {
            row[i] = self->x.origin[offsets[i] + time];
            any |= row[i] != 0;
        }
        spm_clear_complex(row + system->n, system->width - system->n);
        system->n_tail += any;
    }
}

// The echoes of earlier groups' last symbols fall on an antenna's first ones. So the
// steps that their gains have just taken come off its right sides (Gauss and Seidel).
static void take_off_steps(const spm_least_squares* self, const equations* system,
                           int lag, int t, int n_rx, spm_complex* sides)
{
    const spm_cycle* cycle = &self->cycles[t];
    const int nearest = self->times[self->starts[t]] - cycle->border;
    for (int i = system->n_lags; cycle->first_antenna > 0 && i-- > 0 &&
                                 system->lags[i] - lag >= nearest &&
                                 system->lags[i] > lag;) {
        for (int u = 0; u < cycle->first_antenna; u++) {
            const spm_complex overlap =
                *spm_at(self->gram, t, (system->lags[i] - lag) * self->n_tx + u);
            for (int r = 0; overlap != 0 && r < n_rx; r++)
                sides[r] -=
                    spm_timesf(overlap, *spm_at(self->correlations, r,
                                                system->lags[i] * self->n_tx + u));
        }
    }
}

// Writes equation number i from its diagonal on, and makes a row of the Cholesky factor
// of it.
static void factor_row(const spm_least_squares* self, const spm_response* response,
                       const equations* system, int i)
{
    const int unknown = system->unknowns[i];
    const int lag = lag_of(self, unknown);
    const int t = unknown - lag * self->n_tx;
    const float prior = regulariser(self, response, lag, t);
    const spm_complex* gram = spm_at(self->gram, t, 0);
    spm_complex* row = spm_at(system->rows, system->n_tail + i, 0);
    for (int j = i; j < system->n; j++)
        row[j] = gram[system->unknowns[j] - lag * self->n_tx];
    for (int r = 0; r < response->n_rx; r++)
        row[system->n + r] = *spm_at(self->correlations, r, unknown) -
                             prior * *spm_at(response->gains, r, unknown);
    take_off_steps(self, system, lag, t, response->n_rx, row + system->n);
    const float least = prior + (float)(LOADING * self->energy[t]);
    row[i] += least;
    spm_cholesky_step(self->kernels, system->rows, system->n_tail + i, i,
                      (spm_range){i, system->width}, least);
}

static bool is_used(const spm_least_squares* self, const spm_response* response,
                    int unknown)
{
    return response->profile[lag_of(self, unknown) - SPM_FIRST_LAG] > 0;
}

// Returns the energy of the steps' model, which the factored right sides hold. The steps
// take the place of their correlations.
static double take_steps(const spm_least_squares* self, spm_response* response,
                         const equations* system)
{
    const spm_rows factor = spm_rows_from(system->rows, system->n_tail, 0);
    double moved = 0;
    for (int i = 0; i < system->n; i++) {
        const spm_complex* sides = spm_at(factor, i, system->n);
        if (is_used(self, response, system->unknowns[i]))
            moved += creal(spm_inner(sides, sides, (size_t)response->n_rx, 1));
    }
    spm_solve_backward(self->kernels, factor, system->n, response->n_rx);
    for (int i = 0; i < system->n; i++) {
        const bool used = is_used(self, response, system->unknowns[i]);
        for (int r = 0; r < response->n_rx; r++) {
            spm_complex* gain = spm_at(response->gains, r, system->unknowns[i]);
            const spm_complex step = used ? -*spm_at(factor, i, system->n + r) : -*gain;
            *spm_at(self->correlations, r, system->unknowns[i]) = step;
            *gain += step;
        }
    }
    return moved;
}

double spm_least_squares_solve(spm_least_squares* self, spm_response* response,
                               const int* lags, int n_lags, int end, double slight)
{
    if (n_lags == 0)
        return 0;
    if ((n_lags == 1 && response->n_lags == 1 && self->orthogonal) ||
        (SYMBOLS_PER_UNKNOWN * n_lags * self->n_tx <= self->n_known &&
         step_all_apart(self, response, lags, n_lags, false) < slight))
        return step_all_apart(self, response, lags, n_lags, true);
    make_gram(self, lags[n_lags - 1] - lags[0] + 1);
    sort_unknowns(self, lags, n_lags);
    double moved = 0;
    for (int k = 0, first = 0; k < self->n_systems; first = self->system_ends[k++]) {
        const int n = self->system_ends[k] - first;
        const int width = n + response->n_rx;
        equations system = {
            {self->system, width}, self->unknowns + first, n, width, 0, lags, n_lags};
        write_tail(self, &system, end);
        for (int i = 0; i < n; i++)
            factor_row(self, response, &system, i);
        moved += take_steps(self, response, &system);
        self->work += n * (n * (n / 5.0 + system.n_tail + 20) + 800);
    }
    return moved;
}
