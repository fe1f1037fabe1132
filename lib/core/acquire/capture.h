// SPDX-License-Identifier: GPL-3.0-or-later
// A burst that has been found: all that the later stages are told of it, besides the
// samples. Nothing changes it once the acquirer has handed it over.
#pragma once

#include "acquire/header_decoder.h"

typedef struct {
    spm_sync sync;     // its timing and carrier, as far as preamble and header tell
    spm_range cluster; // the lags of the paths that were detected together
    bool has_header;   // if not, `known` has a header of zeros and the preamble's signs
    spm_header_symbols known;
    double work;   // of the search since the last capture, as spm_budget counts
    bool given_up; // it has no header, and not all was tried for lack of credit
} spm_capture;
