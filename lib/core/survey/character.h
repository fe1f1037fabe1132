// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a receiver's own noise from a transmitter, by more than the spectrum. Real noise
// is not white, and other people's bursts may be.
#pragma once

#include <spatialmod/survey.h>

enum {
    SPM_SURVEY_BLOCK = 256, // samples that give one power
    SPM_MAX_SURVEY_BLOCKS = 1024,
};

// As spm_findings.bursts. The findings have their levels, and `dc` is each antenna's. The
// spectrum's shape makes a power vary `inflation` times as much as white noise does.
double spm_find_bursts(const spm_findings* found, const double _Complex* dc, size_t n_rx,
                       double inflation);

// Whether the samples are Gaussian, and the antennas' independent.
bool spm_is_gaussian_apart(const spm_findings* found, const double _Complex* dc,
                           size_t n_rx, double inflation);
