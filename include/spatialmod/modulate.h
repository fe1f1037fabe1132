// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Codeword indices to one stream of samples per antenna.
 */
#pragma once

#include <spatialmod/scheme.h>

/**
 * Writes n * tau samples to each of x[0] .. x[n_tx - 1].
 *
 * SPM_IDLE gives silence. So does an index that names no codeword, and the call then
 * reports the first such index, having written everything.
 */
SPM_API spm_status spm_modulate(const spm_scheme* scheme, const int32_t* indices,
                                size_t n, spm_complex* const* x, spm_error* error);
