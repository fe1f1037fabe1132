// SPDX-License-Identifier: GPL-3.0-or-later
// The inside of a scheme, and the steps by which a constructor builds one:
// spm_scheme_begin(), fill in the codewords, then one of the spm_scheme_finish_*(). Or
// spm_scheme_from_factors() alone.
#pragma once

#include <spatialmod/channel.h>
#include <spatialmod/scheme.h>

#include "common/pool.h"
#include "mapping/rule.h"
#include "scheme/factors.h"
#include "trellis/trellis.h"

typedef struct spm_fec spm_fec;

// Makes the codebook for a channel, with this text.
typedef spm_scheme* (*spm_adapter)(const void* settings, const char* text,
                                   const spm_complex* h, size_t n_rx, spm_error* error);

struct spm_scheme {
    spm_pool pool;
    spm_scheme_info info;
    const spm_factors* factors; // or NULL
    // The table. A scheme with factors has none if it is too large.
    spm_complex* codewords;
    double* priors;
    double* energies;       // [size]: |x|^2
    uint16_t* active;       // [size]: the most antennas that are on at once
    uint16_t* antenna_uses; // [size]: its entries that are not zero
    // Codeword k uses antennas[first_antenna[k]] up to antennas[first_antenna[k + 1]].
    uint8_t* antennas;
    uint32_t* first_antenna;
    double peak;       // no entry has a larger magnitude
    bool one_antenna;  // in every codeword, so that antennas[k] is that of codeword k
    bool sequential;   // asks for the detector that decides on the antenna first
    spm_adapter adapt; // or NULL
    const void* adapt_settings;
    size_t feedback_bits; // for each real number of H; 0 for no quantising
    spm_rule rule;
    const spm_trellis* trellis; // or NULL; it takes the place of the rule
    const spm_fec* fec;         // or NULL
    double d_min_floor;         // no two codewords are closer, by construction
    bool has_optimum;
    spm_optimum optimum;
    // A differential scheme's blocks have one PSK symbol in each column. Every such
    // column is a codeword of this scheme, with the index antenna * M + phase.
    const spm_scheme* columns;
    const uint16_t* column_indices; // [size][tau]: those of each codeword
};

// What a waveform sees of a scheme: the one whose codewords are on the air.
static inline const spm_scheme* spm_air_scheme(const spm_scheme* scheme)
{
    return scheme->info.differential ? scheme->columns : scheme;
}

// How many of those a frame of n codewords takes.
static inline size_t spm_air_length(const spm_scheme* scheme, size_t n)
{
    return scheme->info.differential ? (n + 1) * scheme->info.tau : n;
}

static inline bool spm_scheme_is_coded(const spm_scheme* scheme)
{
    return scheme->trellis || scheme->fec;
}

// |x|^2 of codeword k.
double spm_scheme_energy(const spm_scheme* scheme, size_t k);

// Its entries that are not zero.
static inline size_t spm_scheme_antenna_uses(const spm_scheme* scheme, size_t k)
{
    return scheme->codewords ? scheme->antenna_uses[k]
                             : scheme->factors->active * scheme->factors->tau;
}

// Equally likely codewords, with a table if they fit one. The factors are copied.
spm_scheme* spm_scheme_from_factors(const char* text, const spm_factors* factors,
                                    spm_error* error);

// A scheme whose codewords are all zero, or NULL if the sizes pass the limits.
spm_scheme* spm_scheme_begin(const char* text, size_t size, size_t n_tx, size_t tau,
                             spm_error* error);

// Each of these returns the scheme, or destroys it and returns NULL.

// Equally likely codewords: plain binary labels, or mixed radix if there are not 2^n.
spm_scheme* spm_scheme_finish_uniform(spm_scheme* scheme, spm_error* error);

// Canonical Huffman labels for these positive weights, which need not sum to 1.
spm_scheme* spm_scheme_finish_huffman(spm_scheme* scheme, const double* weights,
                                      spm_error* error);

// The given labels, which are copied, and checked to be a complete prefix code.
spm_scheme* spm_scheme_finish_labelled(spm_scheme* scheme, const char* const* labels,
                                       spm_error* error);

// Any other rule of fixed length, whose tables it takes over. The priors must be filled
// in.
spm_scheme* spm_scheme_finish_rule(spm_scheme* scheme, const spm_rule* rule,
                                   spm_pool* tables);

// Sets the power and mean_active from the priors.
void spm_scheme_average(spm_scheme* scheme);

// The codewords and labels of a scheme that is no more than its table or its factors,
// under another text.
spm_scheme* spm_scheme_copy_table(const spm_scheme* scheme, const char* text,
                                  spm_error* error);

// Gives a finished scheme its adapter, with a copy of the settings.
spm_scheme* spm_scheme_make_adaptive(spm_scheme* scheme, spm_adapter adapt,
                                     const void* settings, size_t size,
                                     size_t feedback_bits, spm_error* error);

// Each of these checks records why, if it returns false.

// Whether the scheme has a table. `user` names what needs that.
bool spm_scheme_has_table(const spm_scheme* scheme, const char* user, spm_error* error);

// Whether the scheme has no trellis. `advice` says what to do otherwise.
bool spm_scheme_check_uncoded(const spm_scheme* scheme, const char* advice,
                              spm_error* error);

// The same for fec.
bool spm_scheme_check_no_fec(const spm_scheme* scheme, const char* advice,
                             spm_error* error);

// Advice for what cannot take fec.
#define SPM_FEC_USERS                                                                    \
    "that code works on whole packets, so use the Burst Transmitter and Burst Receiver " \
    "(transmit and receive in Python), or simulate"

// Whether the channel has the scheme's transmit antennas.
bool spm_scheme_check_fading(const spm_scheme* scheme, const spm_fading* fading,
                             spm_error* error);

// Whether codeword v carries the label v. `user` names what needs that.
bool spm_scheme_has_fixed_labels(const spm_scheme* scheme, const char* user,
                                 spm_error* error);

// Whether frames of this length, 0 for none, can be told apart by the idle symbol.
bool spm_scheme_check_frames(const spm_scheme* scheme, size_t frame_bits,
                             spm_error* error);
