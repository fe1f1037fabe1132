// SPDX-License-Identifier: GPL-3.0-or-later
#include "station.h"

#include "../support.h"

#include <spatialmod/arq.h>

#include <string.h>

typedef struct {
    spm_arq_sender* sender;
    spm_arq_receiver* receiver;
    size_t waiting;
    uint8_t mark[SPM_ARQ_MARK_BYTES]; // of the last packet sent
    uint8_t ack[SPM_ARQ_ACK_BYTES];   // the last one sent
    size_t acks;
} station;

static bool take(uint64_t* packet, void* context)
{
    station* self = context;
    if (self->waiting == 0)
        return false;
    *packet = self->waiting--;
    return true;
}

static void send_burst(const spm_arq_burst* burst, void* context)
{
    station* self = context;
    if (!burst->notice)
        memcpy(self->mark, burst->header, sizeof self->mark);
}

static void settle(uint64_t packet, spm_arq_fate fate, void* context)
{
    (void)packet, (void)context;
    assert_int_not_equal(fate, SPM_ARQ_ACKNOWLEDGED);
}

static void deliver(uint64_t packet, uint64_t missing_before, void* context)
{
    (void)packet, (void)missing_before, (void)context;
}

static void acknowledge(const uint8_t* ack, void* context)
{
    station* self = context;
    memcpy(self->ack, ack, sizeof self->ack);
    self->acks++;
}

// It has sent one packet.
static void open_station(station* self, uint32_t seed)
{
    *self = (station){.waiting = 1};
    const spm_arq_sender_config sending = {256,  0,          0.1,    seed,
                                           take, send_burst, settle, self};
    self->sender = spm_arq_sender_create(&sending, NULL);
    const spm_arq_receiver_config receiving = {10, deliver, acknowledge, self,
                                               self->sender};
    self->receiver = spm_arq_receiver_create(&receiving, NULL);
    spm_arq_sender_advance(self->sender, 0);
}

static void close_station(station* self)
{
    spm_arq_receiver_destroy(self->receiver);
    spm_arq_sender_destroy(self->sender);
}

static spm_arq_arrival hear(station* self, size_t sequence, const uint8_t* bytes,
                            size_t length)
{
    return spm_arq_receiver_push(self->receiver, (uint16_t)sequence, bytes, length, 0, 0);
}

// An outage makes the sender renumber. The ids go round from the second seed.
void a_station_knows_its_marks_however_late_they_return(void** state)
{
    (void)state;
    static const uint32_t seeds[] = {7, 0xfffffe};
    for (size_t i = 0; i < COUNT(seeds); i++) {
        station own;
        open_station(&own, seeds[i]);
        uint8_t marks[5][SPM_ARQ_MARK_BYTES];
        double now = 0;
        for (size_t known = 0; known < COUNT(marks); known++) {
            memcpy(marks[known], own.mark, sizeof own.mark);
            while (memcmp(marks[known], own.mark, sizeof own.mark) == 0) {
                own.waiting = 256;
                spm_arq_sender_advance(own.sender, now);
                now += 0.5;
            }
        }
        for (size_t j = 0; j < 2 * COUNT(marks); j++) // a notice, and a packet
            assert_int_equal(hear(&own, 0, marks[j / 2], 3 + j % 2), SPM_ARQ_OWN_BURST);
        assert_int_equal(own.acks, 0);
        // The ids on either side of those that it has had are other stations'.
        for (uint32_t side = 0; side < 2; side++) {
            station other;
            open_station(&other, seeds[i] - 1 + side * (COUNT(marks) + 2));
            assert_int_equal(hear(&own, 0, other.mark, 4), SPM_ARQ_ACCEPTED);
            close_station(&other);
        }
        close_station(&own);
    }
}

// An acknowledgement begins with its sequence number, so one in 256 passes a mark's
// check. The packets here are as long as one, and hold a valid mark in the same place.
void no_acknowledgement_is_taken_for_a_packet(void** state)
{
    (void)state;
    for (uint32_t top = 0; top < 5; top++) {
        station ends[3]; // the sender, the receiver, and one that hears only the receiver
        for (uint32_t i = 0; i < COUNT(ends); i++)
            open_station(&ends[i], top << 16 | i << 12);
        station decoy;
        open_station(&decoy, (uint32_t)ends[0].mark[3] << 16 | 99);
        uint8_t packet[SPM_ARQ_ACK_BYTES] = {0};
        memcpy(packet + 3, decoy.mark, sizeof decoy.mark);
        memcpy(packet, ends[0].mark, SPM_ARQ_MARK_BYTES);
        close_station(&decoy);
        for (size_t sequence = 0; sequence < 3000; sequence++) {
            assert_int_equal(hear(&ends[1], sequence, packet, sizeof packet),
                             SPM_ARQ_ACCEPTED);
            assert_int_equal(
                spm_arq_sender_push(ends[1].sender, packet, sizeof packet, 0, NULL),
                SPM_OK);
            for (size_t i = 0; i < COUNT(ends); i++)
                assert_int_equal(hear(&ends[i], 0, ends[1].ack, SPM_ARQ_ACK_BYTES),
                                 SPM_ARQ_ACK);
        }
        for (size_t i = 0; i < COUNT(ends); i++)
            close_station(&ends[i]);
    }
}
