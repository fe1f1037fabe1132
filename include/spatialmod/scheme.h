// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * A scheme: a codebook with priors, and a rule from bits to codeword indices.
 *
 * A scheme never changes. It must outlive every object that is made from it.
 */
#pragma once

#include <spatialmod/base.h>

typedef struct spm_scheme spm_scheme;

/**
 * What a scheme is made of. The arrays belong to the scheme.
 *
 * Past the limits of a table, SM, GSSK, generalised SM and multiplexing have none. The
 * three arrays are then NULL, the codewords are equally likely, and spm_modulate() gives
 * any of them.
 */
typedef struct {
    const char* text; /**< the text form, in lower case and without spaces */
    size_t size;      /**< the number of codewords */
    size_t n_tx;
    size_t tau;                   /**< channel uses per codeword */
    const spm_complex* codewords; /**< [size][n_tx][tau] */
    const double* priors;         /**< [size]: how often random bits pick each */
    const char* const* labels;    /**< [size] such as "100"; NULL if groups are mapped */
    size_t group;                 /**< codewords that the rule maps at once */
    size_t min_bits;              /**< the fewest bits that a group carries */
    size_t max_bits;              /**< the most */
    double rate;                  /**< information bits per channel use */
    double power;                 /**< mean of |x|^2 per channel use */
    size_t max_active;            /**< the most antennas on at once */
    double mean_active; /**< antennas that are on in a channel use, on average */
    bool differential;  /**< each block that is sent is the one before times a codeword */
} spm_scheme_info;

/** The solution of the design problem that a scheme's labels approximate. */
typedef struct {
    double beta;  /**< the best priors are proportional to beta^(active antennas) */
    double rate;  /**< their entropy, in bits */
    double power; /**< their mean power */
    double least_power_at_real_rate; /**< the bound on spm_scheme_info.power */
} spm_optimum;

/** A codebook of the caller's own. Give labels, priors or neither. */
typedef struct {
    const char* text; /**< a name to go by; NULL for "table" */
    size_t size;
    size_t n_tx;
    size_t tau;
    const spm_complex* codewords; /**< [size][n_tx][tau], all different */
    const char* const* labels;    /**< a complete prefix code, or NULL */
    const double* priors;         /**< wanted priors, for Huffman labels, or NULL */
} spm_table;

/**
 * Builds a scheme from its text form.
 *
 * @param text such as "ee-hssk:n_tx=7,rate=4,max_active=3"
 */
SPM_API spm_scheme* spm_scheme_create(const char* text, spm_error* error);

/**
 * Builds a scheme from a copy of a table. If all labels have one length, the codewords
 * are put in the labels' order, so that codeword v carries the label v.
 *
 * @param table within the limits of base.h
 */
SPM_API spm_scheme* spm_scheme_create_from_table(const spm_table* table,
                                                 spm_error* error);

SPM_API void spm_scheme_destroy(spm_scheme* scheme);

/** Valid as long as the scheme. */
SPM_API const spm_scheme_info* spm_scheme_get_info(const spm_scheme* scheme);

/** NULL unless the scheme came from an optimisation of its priors. */
SPM_API const spm_optimum* spm_scheme_get_optimum(const spm_scheme* scheme);

/**
 * The least squared distance between two codewords, which for 0/1 codewords is the
 * Hamming distance. It may compare all pairs, so keep the result.
 */
SPM_API double spm_scheme_d_min(const spm_scheme* scheme);
