// SPDX-License-Identifier: GPL-3.0-or-later
// The bursts that were heard lately, so that none counts twice.
//
// One can be detected again on an echo that lies past the equaliser's reach, or on an
// antenna whose samples come late. A retransmission differs from both: it comes after the
// burst's end, and on the same antennas. Another sender's burst has other bytes, or comes
// later than any antenna does.
#pragma once

#include "air/header.h"

enum {
    // Samples by which an antenna may be late. Channels slip by whole buffers of a
    // driver, and the largest that is usual has this many.
    SPM_MAX_SKEW = 32768,
    // Twice the shortest bursts that fit in that, at two samples a symbol.
    SPM_RECENT_BURSTS = 96,
};

typedef struct {
    spm_header header;
    double start;   // in samples
    uint64_t heard; // a bit for each antenna
    bool delivered;
    uint32_t crc; // of its bytes, if so
} spm_detection_record;

typedef struct {
    spm_detection_record records[SPM_RECENT_BURSTS];
    size_t count;
} spm_recent_bursts;

static inline void spm_recent_bursts_add(spm_recent_bursts* self,
                                         const spm_detection_record* record)
{
    self->records[self->count++ % SPM_RECENT_BURSTS] = *record;
}

static inline bool spm_on_other_antennas(uint64_t heard, uint64_t earlier)
{
    return heard && earlier && !(heard & earlier);
}

// Whether this is a recent burst again, and adds nothing to it. An echo comes within
// `echo_reach` samples.
static inline bool spm_is_duplicate(const spm_recent_bursts* self,
                                    const spm_detection_record* record, double echo_reach)
{
    for (size_t i = 0; i < SPM_RECENT_BURSTS && i < self->count; i++) {
        const spm_detection_record* earlier = &self->records[i];
        const bool apart = spm_on_other_antennas(record->heard, earlier->heard);
        if (record->start - earlier->start > (apart ? SPM_MAX_SKEW : echo_reach) ||
            !spm_same_header(&earlier->header, &record->header))
            continue;
        // Failures on other antennas are independent copies, which are worth combining.
        if (record->delivered ? earlier->delivered && earlier->crc == record->crc
                              : earlier->delivered || !apart)
            return true;
    }
    return false;
}
