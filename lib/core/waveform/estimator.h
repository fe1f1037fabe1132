// SPDX-License-Identifier: GPL-3.0-or-later
// Joint estimation of the channel, the noise, the carrier offset and the DC offset, from
// symbols that are known. Each needs the others, so they take turns: the response is
// fitted behind the whitener (generalised least squares), and the whitener to what the
// response leaves. A few symbols that fit far worse than the rest count for less, and a
// gain that drifts is taken off the symbols.
#pragma once

#include "waveform/budget.h"
#include "waveform/convolver.h"
#include "waveform/delay_profile.h"
#include "waveform/drift.h"
#include "waveform/estimate.h"

typedef struct {
    const spm_samples* samples; // which must cover the known symbols
    spm_rows x;                 // scrambled as they were sent, with zeros before them
    int n_known;
    bool one_at_a_time; // no two antennas are on at once
    bool echoes;        // look for paths other than the one at lag 0
    spm_range cluster;  // lags that it then starts with
    bool sketches; // one round of the second branch may do, which is enough for its power
    int seam;      // from this symbol on, other antennas send than before; or 0
    int resumes;   // the symbol at which a pass will begin; 0 to look for no drift
    // If there is one, it pays for all rounds. Once it has spent the allowance, it is
    // asked for each with this overdraft.
    spm_budget* budget;
    double allowance;
    double overdraft;
} spm_training;

// Scratch space only: no call depends on an earlier one, but for a second branch's.
typedef struct {
    const spm_kernels* kernels;
    spm_symbol_reader reader;
    spm_least_squares fit;
    spm_convolver convolver;
    spm_drift drift;
    spm_range read; // the part of y that is up to date
    double work;    // that has not been paid for
    spm_rows y;
    spm_rows images; // of a DC offset on each antenna
    spm_rows residual;
    spm_rows whitened;
    spm_rows raw_gains; // without the whitening across antennas
    spm_rows scratch;
} spm_estimator;

// For up to `longest` symbols from up to `max_tx` antennas.
void spm_estimator_init(spm_estimator* self, const spm_front_end* front, int max_tx,
                        int longest, spm_pool* pool);

// Improves a branch of the estimate, which is reset or holds an earlier one. The first
// branch also corrects the carrier and the DC offset, and must be fitted before the
// second.
__attribute__((nonnull)) void spm_fit_branch(spm_estimator* self,
                                             const spm_training* training,
                                             spm_estimate* estimate, int branch);

// Fits all branches that are worth it, and sets the estimate's noise for antennas that
// will each send this mean power.
void spm_train(spm_estimator* self, const spm_training* training, double power,
               spm_estimate* estimate);

// The part of that after the first branch. Called again, before any other call on the
// estimator, it completes an estimate that is sketched.
void spm_finish_training(spm_estimator* self, const spm_training* training, double power,
                         spm_estimate* estimate);

// Moves the timing to the peak of a response that has a single path.
void spm_fit_timing(spm_estimator* self, const spm_training* training,
                    spm_estimate* estimate);
