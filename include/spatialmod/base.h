// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Types, limits and error reporting that every part of the C core shares.
 *
 * The core prints nothing and has no global state. An object belongs to one thread at a
 * time, except for schemes and fading models, which never change and may be shared.
 *
 * These hold for every function, and its comment lists only its other arguments:
 *
 * - The object that it works on comes first, and must not be NULL.
 * - `error` comes last, and may be NULL. A call that fails fills it in, and returns NULL
 *   or a status other than SPM_OK.
 * - What a function creates is freed by its type's _destroy(), which also takes NULL.
 * - [a][b] is an array in C order. "[n] streams" is n pointers, one for each antenna.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#include <complex>
#define SPM_API extern "C" __attribute__((visibility("default")))
typedef std::complex<float> spm_complex;
#else
#define SPM_API extern __attribute__((visibility("default")))
typedef float _Complex spm_complex;
#endif

enum {
    SPM_MAX_TX = 256,             /**< transmit antennas */
    SPM_MAX_RX = 64,              /**< receive antennas */
    SPM_MAX_CODEWORDS = 65536,    /**< codewords in a table */
    SPM_MAX_INDEX_BITS = 31,      /**< log2 of the codewords, without a table */
    SPM_MAX_TAU = 16,             /**< channel uses in a codeword */
    SPM_MAX_ENTRIES = 1 << 24,    /**< codewords * n_tx * tau, in a table */
    SPM_MAX_LABEL_BITS = 512,     /**< bits in a label */
    SPM_MAX_FRAME_BITS = 1 << 20, /**< bits in a frame */
};

/** The largest noise variance: it keeps squared samples inside the range of a float. */
#define SPM_MAX_NOISE_VAR 1e30

/** The index of the all-zero symbol that ends a frame. */
enum { SPM_IDLE = -1 };

typedef enum {
    SPM_OK,
    SPM_INVALID,   /**< an argument breaks a rule */
    SPM_NO_MEMORY, /**< an allocation failed */
    SPM_CANCELLED, /**< the caller's callback asked to stop */
} spm_status;

/** Filled in by a call that fails. Pass NULL to do without. */
typedef struct {
    spm_status status;
    char message[400]; /**< names the value and the rule */
} spm_error;

/**
 * The vector path that new objects use: "generic", "avx2" or "avx512".
 *
 * It is the widest that the CPU has, unless the environment variable SPATIALMOD_SIMD
 * names another. Returns NULL if that one is unknown or cannot run here.
 */
SPM_API const char* spm_simd_path(spm_error* error);

/** Receives one setting. The strings last until it returns. */
typedef void (*spm_setting_callback)(void* user, const char* key, const char* value);

/**
 * Lists the settings in the text form "name:key=value,..." of a scheme or a fading model,
 * in lower case and without spaces. It does not check them against the name.
 *
 * @param text such as "rician:k=3"
 * @param take is called for each in turn; a key without a value has ""
 * @param user is passed on to it
 */
SPM_API spm_status spm_text_settings(const char* text, spm_setting_callback take,
                                     void* user, spm_error* error);
