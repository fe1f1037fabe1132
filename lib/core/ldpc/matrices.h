// SPDX-License-Identifier: GPL-3.0-or-later
// The base matrices of IEEE 802.11n's LDPC codes.
#pragma once

#include "ldpc/code.h"

// The shift of each block, or -1 for a zero block: [length][rate][layer][column].
extern const int8_t spm_base_matrices[SPM_LDPC_LENGTHS][SPM_LDPC_RATES]
                                     [SPM_LDPC_MAX_LAYERS][SPM_LDPC_COLUMNS];
