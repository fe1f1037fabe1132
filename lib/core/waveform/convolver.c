// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/convolver.h"

enum {
    TILE = 16,      // entries of a sum that stay in registers
    MAX_ACTIVE = 4, // antennas for each symbol, on average, that are worth a list
    OVERHEAD = 8,   // of a tile's call and its way into the rows, in terms
};

// The times in a tile.
static int times_in_tile(int n_rx)
{
    return spm_imax(TILE / n_rx, 1);
}

void spm_convolver_init(spm_convolver* self, int n_rx, int max_tx, int longest,
                        spm_pool* pool)
{
    const size_t length = (size_t)longest + 2 * (size_t)SPM_MARGIN;
    const size_t room = MAX_ACTIVE * length + (size_t)max_tx;
    *self = (spm_convolver){n_rx, MAX_ACTIVE * (int)length,
                            .firsts = spm_pool_take(pool, length + 1, sizeof(int))};
    self->places = spm_pool_take(pool, room, sizeof *self->places);
    self->offsets = spm_pool_take(pool, room, sizeof *self->offsets);
    self->values = spm_pool_take(pool, room, sizeof *self->values);
    self->table =
        spm_take_complex(pool, (max_tx + 1) * (SPM_LAGS + times_in_tile(n_rx)) * n_rx);
}

// It stops when there are too many.
static void list_symbols(spm_convolver* self)
{
    const int length = spm_length(self->range);
    int n = 0;
    for (int i = 0; i < length && n <= self->most; i++) {
        const spm_complex* entry = spm_at(self->x, 0, self->range.first + i);
        self->firsts[i] = n;
        for (int t = 0; t < self->n_tx; t++, entry += self->x.stride) {
            uint64_t bits = 0;
            memcpy(&bits, entry, sizeof bits);
            memcpy(self->values + n, &bits, sizeof bits);
            self->places[n] = i * SPM_MAX_TX + t;
            n += (bits & 0x7FFFFFFF7FFFFFFFU) != 0; // without the signs
        }
    }
    self->n = self->firsts[length] = n;
}

// Returns the entries from one antenna's to the next.
static int make_table(spm_convolver* self, spm_rows gains, spm_range lags, int gap)
{
    const int stride = (spm_length(lags) + gap) * self->n_rx;
    spm_complex* entry = self->table;
    for (int t = 0; t <= self->n_tx; t++) {
        spm_clear_complex(entry, gap * self->n_rx);
        entry += gap * self->n_rx;
        for (int lag = lags.first; t < self->n_tx && lag < lags.end; lag++) {
            for (int r = 0; r < self->n_rx; r++)
                *entry++ = *spm_at(gains, r, lag * self->n_tx + t);
        }
    }
    return stride;
}

static void sum_tiles(spm_convolver* self, const spm_response* response, spm_rows gains,
                      spm_range range, spm_rows y)
{
    const spm_range lags = spm_response_extent(response);
    const int n_rx = self->n_rx;
    const int times = times_in_tile(n_rx);
    const int length = spm_length(self->range);
    const int stride = make_table(self, gains, lags, times - 1);
    for (int k = 0; k < self->n; k++)
        self->offsets[k] =
            self->places[k] % SPM_MAX_TX * stride - self->places[k] / SPM_MAX_TX * n_rx;
    for (int time = range.first; time < range.end; time += times) {
        const int newest =
            time - self->range.first - lags.first; // that reaches this time
        const int first =
            self->firsts[spm_imin(spm_imax(newest - spm_length(lags) + 1, 0), length)];
        const int end = self->firsts[spm_imin(spm_imax(newest + times, 0), length)];
        spm_complex tile[SPM_MAX_RX];
        response->whitener.kernels->sparse_sum(
            self->table + (newest + times - 1) * n_rx, self->offsets + first,
            self->values + first, end - first, times * n_rx, tile);
        const int n = spm_imin(times, range.end - time);
        for (int r = 0; r < n_rx; r++) {
            for (int i = 0; i < n; i++)
                *spm_at(y, r, time + i) = tile[i * n_rx + r];
        }
    }
}

double spm_convolver_run(spm_convolver* self, const spm_response* response,
                         spm_rows gains, spm_range range, spm_rows y)
{
    // For each entry of y.
    const int dense = response->n_lags * self->n_tx;
    const int reach =
        spm_length(spm_response_extent(response)) + times_in_tile(self->n_rx) - 1;
    double sparse = reach + OVERHEAD;
    if (1.25 * sparse < dense && self->n < 0)
        list_symbols(self);
    if (self->n >= 0)
        sparse = self->n > self->most
                     ? INFINITY
                     : (double)self->n * reach / spm_length(self->range) + OVERHEAD;
    const bool listed = self->n >= 0 && sparse < dense;
    if (listed)
        sum_tiles(self, response, gains, range, y);
    else
        spm_convolve(response, gains, self->x, range, y);
    return (listed ? sparse : dense) * self->n_rx * spm_length(range);
}
