// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <spatialmod/tuning.h>

static const double spm_min_tuning_ratio = 1.0 / 32;
static const double spm_max_tuning_ratio = 256;
