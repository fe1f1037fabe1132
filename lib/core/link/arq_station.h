// SPDX-License-Identifier: GPL-3.0-or-later
// What a receiver asks of its own station's sender, which may run on another thread.
#pragma once

#include <spatialmod/arq.h>

// From now on, packets and notices may come among the sender's acknowledgements.
void spm_arq_sender_join_station(spm_arq_sender* self);

// Whether this is its mark, or one that it had before it renumbered.
bool spm_arq_sender_owns(const spm_arq_sender* self, uint32_t mark);
