// SPDX-License-Identifier: GPL-3.0-or-later
// Convolution of symbols with a response, which uses that a codeword has few antennas on.
//
// spm_convolve() takes every gain for every symbol. This lists the symbols that are not
// zero, and sums each one's response on all receive antennas, where that is less work.
#pragma once

#include "waveform/response.h"

typedef struct {
    int n_rx;
    int most; // symbols that it lists
    spm_rows x;
    int n_tx;
    spm_range range; // of x
    int n;           // symbols in that, or -1 before they have been listed
    int* firsts; // for each time of the range and its end, the first symbol from then on
    int* places; // time * SPM_MAX_TX + antenna, with the time counted within the range
    spm_complex* values;
    int* offsets;
    spm_complex* table; // [n_tx][lag][n_rx], with zeros around each antenna's lags
} spm_convolver;

// For ranges that end by the time `longest`.
void spm_convolver_init(spm_convolver* self, int n_rx, int max_tx, int longest,
                        spm_pool* pool);

// Takes symbols, which must stay as they are. Outside the range they are zeros, or lie
// beyond the reach of what will be asked for.
static inline void spm_convolver_load(spm_convolver* self, spm_rows x, int n_tx,
                                      spm_range range)
{
    self->x = x;
    self->n_tx = n_tx;
    self->range = range;
    self->n = -1;
}

// As spm_convolve(), with those symbols. Returns the work, as spm_budget counts it.
double spm_convolver_run(spm_convolver* self, const spm_response* response,
                         spm_rows gains, spm_range range, spm_rows y);
