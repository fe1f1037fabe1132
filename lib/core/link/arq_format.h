// SPDX-License-Identifier: GPL-3.0-or-later
// The messages of ARQ, as docs/air-format.md gives them.
//
// Nothing in a packet changes from one sending to the next, or Chase combining could not
// add its copies. So what the sender has given up travels apart, in a notice.
#pragma once

#include <spatialmod/arq.h>

enum {
    // A mark without its check byte. No packet is so short, so no receiver mistakes one.
    SPM_NOTICE_BYTES = 3,
    SPM_SENDER_IDS = 1 << 24,
    // A sender that renumbers takes the next id, and may do so often in one outage.
    SPM_MAX_SUCCESSORS = 256,
};

// Its highest three bytes are the id, and the lowest is their check. Release 0.1 drew all
// four at random.
uint32_t spm_mark_of(uint32_t id);
uint32_t spm_mark_read(const uint8_t* bytes, size_t length);
void spm_mark_write(uint32_t mark, uint8_t* bytes);

static inline uint32_t spm_mark_id(uint32_t mark)
{
    return mark >> 8;
}

static inline bool spm_mark_is_checked(uint32_t mark)
{
    return mark == spm_mark_of(spm_mark_id(mark));
}

// How often a sender has renumbered between these two marks, if both are its own.
static inline uint32_t spm_mark_distance(uint32_t earlier, uint32_t later)
{
    return (spm_mark_id(later) - spm_mark_id(earlier)) % SPM_SENDER_IDS;
}

// The first byte. Release 0.1 knows only the first of these.
typedef enum {
    SPM_ACK_OF_PACKET = 1,
    SPM_ACK_OF_NOTICE,
    SPM_REFUSAL, // of a packet whose place has passed
} spm_ack_kind;

// Each says all that the receiver knows, so a lost one does no harm.
typedef struct {
    spm_ack_kind kind;
    uint32_t mark;
    uint16_t first;
    // By sequence number from the first: it has come, or a notice has passed it. In a
    // refusal: it has not come, and is no longer wanted.
    uint8_t flags[SPM_ARQ_MAX_WINDOW / 8];
} spm_ack;

static inline bool spm_ack_has(const spm_ack* ack, size_t place)
{
    return ack->flags[place / 8] >> (7 - place % 8) & 1;
}

static inline void spm_ack_set(spm_ack* ack, size_t place)
{
    ack->flags[place / 8] |= (uint8_t)(0x80 >> place % 8);
}

void spm_ack_write(const spm_ack* ack, uint8_t* bytes);
spm_status spm_ack_read(spm_ack* ack, const uint8_t* bytes, size_t length,
                        spm_error* error);

// Serial number arithmetic: the count nearest to `near` that has these low 16 bits.
static inline int64_t spm_unwrap(uint16_t sequence, int64_t near)
{
    return near + (int16_t)(sequence - (uint16_t)near);
}
