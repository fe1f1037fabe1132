// SPDX-License-Identifier: GPL-3.0-or-later
// Looks in a failed burst's samples for faults that the receiver does not model.
#pragma once

#include "waveform/estimate.h"

enum { SPM_MAX_INSPECTED = 1536 }; // symbols

// What there is to go by.
typedef struct {
    const spm_samples* samples;
    const spm_estimate* trained; // from the known symbols alone
    spm_layout layout;
    spm_rows x;    // those symbols, scrambled; it goes by those up to the header's end
    int n_symbols; // that the samples hold of the burst, up to SPM_MAX_INSPECTED
    int cut_at;    // the symbol at which its signal broke off, or 0
} spm_evidence;

// Scratch space.
typedef struct {
    spm_symbol_reader reader;
    spm_rows y;
    spm_rows residual;
    spm_rows padded; // the same, with as many zeros before it as it may be long
    spm_rows predicted;
    spm_rows lines;
    spm_rows gains;
} spm_fault_finder;

void spm_fault_finder_init(spm_fault_finder* self, int n_rx, int max_tx, spm_pool* pool);

// The share by which the symbols last longer than they should. It is 0 unless that is
// surely past SPM_MAX_STRETCH.
double spm_find_rate_offset(spm_fault_finder* self, const spm_evidence* evidence);

// How far the channel strays from the estimate over the known symbols, as a power over
// the signal's. It is 0 unless that makes much of what the estimate leaves unexplained.
double spm_find_channel_change(spm_fault_finder* self, const spm_evidence* evidence);

// The lag of the strongest path that lies beyond the estimate's, if such paths make much
// of what it leaves unexplained of the known symbols; else 0.
int spm_find_late_echo(spm_fault_finder* self, const spm_evidence* evidence);
