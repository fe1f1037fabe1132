// SPDX-License-Identifier: GPL-3.0-or-later
// Drawing matrices from a fading model.
#pragma once

#include <spatialmod/channel.h>

#include "random/rng.h"

// Draws `count` matrices: for each entry, all real parts and then all imaginary parts. So
// one matrix is a plain complex array, and SPM_SHEET of them are a sheet. Given matrices
// are taken in turn from number *turn, which moves on.
void spm_fading_draw(const spm_fading* fading, spm_rng* rng, uint64_t* turn, size_t count,
                     float* h);
