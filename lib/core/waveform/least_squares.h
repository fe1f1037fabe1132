// SPDX-License-Identifier: GPL-3.0-or-later
// Wiener estimation of an impulse response from known symbols: least squares on the lags
// in use, regularised by the delay profile. All receive antennas share the normal
// equations.
//
// Antennas that take turns in a cycle of P symbols split those equations: a gain shows
// only at one of the P places in the cycle, so there are P small systems.
#pragma once

#include "waveform/response.h"

typedef struct {
    int first_system; // of the antenna's group
    int period;
    int place;         // in the cycle
    int first_antenna; // of the group
    int border;        // the time of the last symbol of the group before
} spm_cycle;

typedef struct {
    const spm_kernels* kernels;
    int n_tx;
    int n_known;
    spm_rows x;  // the known symbols behind the predictor, and zeros around them
    int* starts; // [n_tx + 1]: each antenna's part of the next two
    int* times;  // at which x is not 0
    spm_complex* conjugates; // of x there
    double* energy;          // [n_tx]
    double spread;           // the sum of |x|^2 (time - its antenna's mean time)^2
    bool orthogonal;         // no two antennas are on at once
    // Antennas that are on during the same stretch form a group, with a cycle. Each of
    // its places is a system.
    spm_cycle* cycles; // [n_tx]
    int n_systems;
    int* unknowns;    // the gains' places in their rows, system by system
    int* system_ends; // in that
    spm_rows gram;    // row t, time d * n_tx + u: the sum of x[u][i] conj(x[t][i + d])
    int gram_reach;   // it is known for d from 0 to below this
    spm_rows correlations; // of the residual with x, laid out as the gains
    spm_complex* system;
    double work; // since the owner last cleared it, as spm_budget counts
} spm_least_squares;

void spm_least_squares_init(spm_least_squares* self, const spm_kernels* kernels, int n_rx,
                            int max_tx, int longest, spm_pool* pool);

// Takes the first n_known symbols of x, through the response's predictor. They may be
// known to have one antenna on at a time.
void spm_least_squares_load(spm_least_squares* self, const spm_response* response,
                            spm_rows x, int n_known, bool one_at_a_time);

static inline double spm_energy_sent(const spm_least_squares* self)
{
    double sum = 0;
    for (int t = 0; t < self->n_tx; t++)
        sum += self->energy[t];
    return sum;
}

// Sets the gains of lag 0, as if there were no other path. The antennas must be
// orthogonal.
void spm_least_squares_seed(spm_least_squares* self, spm_response* response, spm_rows y);

// Sets the correlations at these lags. `residual` is what the response leaves of the
// whitened rows, and zero where those depend on unknown symbols.
void spm_least_squares_correlate(spm_least_squares* self, spm_rows residual, int n_rx,
                                 spm_range lags);

// Moves the gains to the estimate for the response's profile, given that the residual
// ends at the time `end`. `lags` lists those in use and any that have just left it,
// rising. Returns the energy by which the model moved. A move of less than `slight` is
// only made roughly.
double spm_least_squares_solve(spm_least_squares* self, spm_response* response,
                               const int* lags, int n_lags, int end, double slight);
