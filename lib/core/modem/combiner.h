// SPDX-License-Identifier: GPL-3.0-or-later
// Adds up the metrics of all copies of a packet that has not decoded yet.
//
// Each copy's antennas are more rows of y = H x + n. Rotations keep |y - H x|^2 but for a
// constant, and bring any number of rows down to n_tx, so a packet's memory does not
// grow. With more than 64 antennas, the sum is exact up to 64 rows in all.
#pragma once

#include "modem/payload.h"

typedef struct spm_combiner spm_combiner;

// It remembers one packet for each sequence number modulo `packets`.
spm_combiner* spm_combiner_create(const spm_scheme* scheme, size_t packets,
                                  spm_error* error);
void spm_combiner_destroy(spm_combiner* self);

// Begins a copy. What it has of another packet in that place is dropped.
void spm_combiner_begin(spm_combiner* self, const spm_header* header);

// Adds the copy's next n codewords, in the blocks in which every copy comes.
void spm_combiner_add(spm_combiner* self, const spm_complex* h, size_t n_rx,
                      double noise_var, const spm_complex* y, size_t n);

// Returns the packet if the copies so far give it, and sets their number.
const uint8_t* spm_combiner_finish(spm_combiner* self, const spm_scheme* scheme,
                                   size_t* copies);

void spm_combiner_forget(spm_combiner* self, uint16_t sequence);
