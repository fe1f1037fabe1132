// SPDX-License-Identifier: GPL-3.0-or-later
// Measured multipath: given taps, or frequency responses that become taps.
#pragma once

#include "channel/multipath.h"
#include "common/pool.h"

// `h` is a copy of the configuration's matrices. It becomes the taps,
// [n_matrices][paths->n_paths][n_rx][n_tx], of which there are n_taps or fewer.
bool spm_measured_paths(const spm_fading_config* config, spm_complex* h,
                        spm_path_list* paths, spm_pool* pool, spm_error* error);
