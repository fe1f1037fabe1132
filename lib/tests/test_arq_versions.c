// SPDX-License-Identifier: GPL-3.0-or-later
// What an ARQ sender says of a receiver from another release.
#include "support.h"

#include <spatialmod/arq.h>

typedef struct {
    bool drops_notices; // as release 0.1 does
    spm_arq_sender* sender;
    spm_arq_receiver* receiver;
    double now;
    uint64_t taken;
    uint64_t offered;
    uint8_t ack[SPM_ARQ_ACK_BYTES];
    bool ack_waits;
} wire;

static bool take(uint64_t* packet, void* context)
{
    wire* self = context;
    *packet = self->taken;
    return self->taken < self->offered && ++self->taken;
}

static void carry(const spm_arq_burst* burst, void* context)
{
    wire* self = context;
    if (burst->notice ? !self->drops_notices : burst->packet != 3)
        spm_arq_receiver_push(self->receiver, burst->sequence, burst->header,
                              burst->header_length, 0, self->now);
}

static void acknowledge(const uint8_t* ack, void* context)
{
    wire* self = context;
    memcpy(self->ack, ack, sizeof self->ack);
    self->ack_waits = true;
}

static void settle(uint64_t packet, spm_arq_fate fate, void* context)
{
    (void)context;
    assert_int_equal(fate, packet == 3 ? SPM_ARQ_NO_RETRIES : SPM_ARQ_ACKNOWLEDGED);
}

static void deliver(uint64_t packet, uint64_t missing_before, void* context)
{
    (void)packet;
    (void)context;
    assert_true(missing_before <= 1);
}

// Sends 5 packets a second for 20 s, and gives one up. Returns the sender's complaints.
static size_t complaints(bool drops_notices, spm_error* error)
{
    wire self = {.drops_notices = drops_notices};
    const spm_arq_sender_config sending = {64, 2, 0.5, 1, take, carry, settle, &self};
    const spm_arq_receiver_config receiving = {1000, deliver, acknowledge, &self, NULL};
    self.sender = spm_arq_sender_create(&sending, NULL);
    self.receiver = spm_arq_receiver_create(&receiving, NULL);
    size_t count = 0;
    for (int tick = 0; tick < 2000; tick++) {
        self.now = 0.01 * tick;
        self.offered += tick % 20 == 0;
        if (self.ack_waits)
            count += spm_arq_sender_push(self.sender, self.ack, sizeof self.ack, self.now,
                                         error) != SPM_OK;
        self.ack_waits = false;
        spm_arq_sender_advance(self.sender, self.now);
    }
    spm_arq_sender_destroy(self.sender);
    spm_arq_receiver_destroy(self.receiver);
    return count;
}

static void a_receiver_that_drops_notices_is_reported_once(void** state)
{
    (void)state;
    spm_error error;
    assert_int_equal(complaints(false, &error), 0);
    assert_int_equal(complaints(true, &error), 1);
    assert_non_null(strstr(error.message, "upgrade gr-spatialmod at that end"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_receiver_that_drops_notices_is_reported_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
