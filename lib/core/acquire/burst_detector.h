// SPDX-License-Identifier: GPL-3.0-or-later
// Finding preambles, at any level and carrier offset, through echoes and interference.
//
// Symbols a multiple of SPM_SLOTS apart share an antenna, so the product of one with the
// other's conjugate loses the channel, and keeps only the scrambler's phase difference
// and the carrier offset. The products of all receive antennas add up. Their phases alone
// are correlated with those differences, twice in each symbol, so neither the level nor a
// spike moves the threshold. Four such lags are summed coherently, at the offset that
// suits them best, which finds a path with a sixth of one antenna's power.
// In a reverberant room no path may be that strong. The correlations of all paths have
// one phase, so they are also summed over clusters of neighbouring symbols.
//
// The antennas count equally, whatever their gain. If what they hear is not white, the
// search is repeated behind a whitening filter that is fitted to all of it.
#pragma once

#include "acquire/blind_whitener.h"
#include "waveform/front_end.h"

enum {
    SPM_SEARCH_STARTS = 192, // symbols at which one search correlates
    SPM_WIDEST_CLUSTER = 16, // of them, whose paths it sums
    SPM_SEARCH_STRIDE = SPM_SEARCH_STARTS - SPM_WIDEST_CLUSTER, // that it rules out
    SPM_SEARCH_SYMBOLS = SPM_SEARCH_STARTS + SPM_MAX_PREAMBLE,  // that it reads
    SPM_DIFFERENTIAL_LAGS = 4,
    SPM_CARRIER_STEPS = 32, // the longest lag is then at most pi / 8 out of phase
    // A strength that leaves no doubt, and needs no whitening.
    // Halved, doubled: +1, -9 lost of the 3,000 packets in lib/bench/thresholds.py.
    SPM_CLEAR_PREAMBLE = 100,
    // Of a search. This bounds the work of confirming them, whatever the input.
    SPM_MAX_DETECTIONS = 4,
    SPM_PHASE_LEVELS = 3, // on either side of 0
};

// The symbols m of the preamble, sorted by the power of j from m to m + lag.
struct spm_differences {
    int lag;
    int counts[4]; // each below 128 / SPM_PHASE_LEVELS
    uint8_t places[4][SPM_MAX_PREAMBLE];
};

typedef struct {
    double time;
    int width;        // symbols from then that hold its paths: 1, or those of a cluster
    double frequency; // radians per symbol
    double strength;  // about 1 in noise
    bool whitened;    // it took the whitening filter to be this strong
    spm_rows rows;    // in which it was found, from its time on, until the next search
    bool mixed;       // those are no longer an antenna each
} spm_detection;

// What a search found.
typedef struct {
    // In the order in which to try them: the first in time, or the strongest path near
    // that.
    spm_detection detections[SPM_MAX_DETECTIONS];
    int n_detections;
    const spm_blind_whitener* fitted; // to the search's symbols, until the next; or NULL
    bool is_jammed;                   // that takes off a strong interferer
    bool looks_mirrored;              // it met a preamble with the opposite spectrum
    bool mirrored;                    // as it was asked for, and as the next holds
    spm_complex dc[SPM_MAX_RX];
} spm_search_result;

// Tables and scratch space: no search depends on an earlier one.
typedef struct {
    const spm_front_end* front;
    spm_differences differences[SPM_DIFFERENTIAL_LAGS];
    spm_complex turns[SPM_DIFFERENTIAL_LAGS][SPM_CARRIER_STEPS];
    double noise; // the variance of all lags' sums together, without a preamble
    spm_blind_whitener whitener;
    spm_rows ones;
    spm_rows symbols;  // [2][n_rx]: on the symbols, and half way between them
    spm_rows weighed;  // the same, with equal powers
    spm_rows whitened; // and behind the whitener
    spm_rows scratch;
    spm_detection candidates[2 * SPM_SEARCH_STARTS];
} spm_burst_detector;

void spm_burst_detector_init(spm_burst_detector* self, const spm_front_end* front,
                             spm_pool* pool);

// What is known of the background of a search.
typedef struct {
    bool is_white;   // there is no interference
    bool was_jammed; // so the search without a whitener will likely be of no use
    const spm_blind_whitener* steady; // or NULL: this whitens it
} spm_background_hint;

// Searches for preambles that start within SPM_SEARCH_STRIDE symbols of this time. The
// samples must hold SPM_SEARCH_SYMBOLS + 1 from it. Of searches in noise, 42% find one on
// one antenna, 22% on two and 14% on four. spm_preamble_confirm() rejects those.
void spm_burst_detector_search(spm_burst_detector* self, const spm_samples* samples,
                               double time, bool mirrored, spm_background_hint hint,
                               spm_search_result* result);
