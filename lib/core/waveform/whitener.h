// SPDX-License-Identifier: GPL-3.0-or-later
// A whitening filter for noise and interference, across time and then across antennas.
//
// A prediction-error filter, common to all antennas, puts a notch on each tone. The
// inverse Cholesky factor of the covariance that is left weighs the antennas, and puts a
// null on each interferer. Either stage is left out unless the data show that it is
// needed.
#pragma once

#include "linalg/rows.h"

// A predictor of order P leaves white noise 1 + 1/P times as strong beside a tone.
enum { SPM_MAX_ORDER = 16 };

// The share of a DC offset's power that rounding can leave behind.
#define SPM_DC_ROUNDING 1e-11

typedef struct {
    const spm_kernels* kernels;
    int n_rows;
    bool coloured; // the last fit found colour, whether or not it used a predictor
    int n_live;    // rows that are not constant, as a dead antenna's is
    int order;
    double prediction_gain; // by which the first stage lowers the power
    spm_complex
        filter[SPM_MAX_ORDER + 1]; // tap k weighs the symbol k before; the first is 1
    bool correlated;               // else the next two are diagonal
    spm_complex* whitening;        // [n_rows][n_rows], lower triangular
    spm_complex* colouring;        // its inverse
    double* power;                 // [n_rows]: before either stage
    double*
        floor; // [n_rows]: white noise that a fit adds, so as to model nothing below it
    double complex* matrices;
} spm_whitener;

void spm_whitener_init(spm_whitener* self, const spm_kernels* kernels, int n_rows,
                       spm_pool* pool);
void spm_whitener_copy(spm_whitener* self, const spm_whitener* other);

// The scratch space of a fit, for ranges that end by the time `longest`.
static inline spm_rows spm_whitener_scratch(spm_pool* pool, int n_rows, int longest)
{
    return spm_rows_take(pool, 2 * n_rows + 1, longest);
}

// Makes it change nothing.
void spm_whitener_reset(spm_whitener* self);

// Fits both stages to noise, which must reach back SPM_MAX_ORDER before the range. A
// model with `n_fitted` unknowns in each row was taken off it. A predictor is used only
// if it lowers the power by the factor `least_gain`, and leaves nearly as much of a
// signal as nulls alone would. Returns whether the noise is other than independent from
// entry to entry.
bool spm_whitener_fit(spm_whitener* self, spm_rows noise, spm_range range,
                      double n_fitted, double least_gain, spm_rows scratch);

// Fits the second stage alone, and drops the first. Returns whether the rows are
// correlated.
bool spm_whitener_fit_across(spm_whitener* self, spm_rows noise, spm_range range,
                             double n_fitted);

// Makes the second stage for a covariance, [n_rows][n_rows], whose lower triangle the
// caller has written to `matrices`. Returns the log of its determinant.
double spm_whitener_factor(spm_whitener* self);

// Takes another whitener's predictor, and fits the second stage alone.
void spm_whitener_fit_beside(spm_whitener* self, const spm_whitener* other,
                             spm_rows noise, spm_range range, double n_fitted,
                             spm_rows scratch);

// The first stage, on any number of rows. Returns `out`, or `in` if it changes nothing.
spm_rows spm_whitener_predict(const spm_whitener* self, spm_rows in, int n_rows,
                              spm_range range, spm_rows out);

// The second stage, and its inverse. `out` may be `in`.
void spm_whitener_decorrelate(const spm_whitener* self, spm_rows in, spm_range range,
                              spm_rows out);
void spm_whitener_colour(const spm_whitener* self, spm_rows in, spm_range range,
                         spm_rows out);

// Multiplies rows by the second stage's conjugate transpose.
void spm_whitener_adjoint(const spm_whitener* self, spm_rows rows, spm_range range);

// Both stages. `out` must not be `in`.
static inline void spm_whiten(const spm_whitener* self, spm_rows in, spm_range range,
                              spm_rows out)
{
    spm_whitener_decorrelate(
        self, spm_whitener_predict(self, in, self->n_rows, range, out), range, out);
}

// The first stage's gain for a tone of this frequency, in radians per symbol.
spm_complex spm_whitener_response(const spm_whitener* self, double frequency);
