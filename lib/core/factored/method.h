// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors by name: which schemes each suits, and what it costs.
#pragma once

#include "scheme/scheme.h"

typedef enum {
    SPM_ML,
    SPM_MRC,
    SPM_ZF,
    SPM_MMSE,
    SPM_OB_MMSE,
    SPM_K_BEST,
    SPM_EP,
} spm_algorithm;

enum { SPM_MAX_K = 256 };

// Zeros are ML.
typedef struct {
    spm_algorithm algorithm;
    size_t survivors; // of K-best
    size_t rounds;    // of EP
} spm_detector_choice;

// Reads a text such as "mmse" or "k-best:k=16". NULL or "" is ML, or K-best where ML has
// no LLRs and `soft` asks for them. Fails if the detector does not suit the link.
bool spm_choose_detector(spm_detector_choice* self, const char* text,
                         const spm_scheme* scheme, size_t n_rx, bool soft,
                         spm_error* error);

// Whether it reads the scheme's factors for LLRs, and no table.
static inline bool spm_choice_is_factored(const spm_detector_choice* self,
                                          const spm_scheme* scheme)
{
    return self->algorithm != SPM_ML || !scheme->codewords;
}

const char* spm_choice_name(const spm_detector_choice* self);
