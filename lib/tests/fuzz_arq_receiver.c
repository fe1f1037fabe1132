// SPDX-License-Identifier: GPL-3.0-or-later
// Whatever bursts come, the receiver gives back each packet that it accepts, once, and
// holds a bounded number. A step is: a delay, a sequence number (2), a length, and data.
#include "fuzz.h"

#include <spatialmod/arq.h>

#include <math.h>

enum { STEP = 4, MAX_STEPS = 1024, FLUSH = 0xff };

typedef struct {
    bool held[MAX_STEPS];
    size_t n_held;
    size_t shown;
} ledger;

static void deliver(uint64_t packet, uint64_t missing_before, void* context)
{
    ledger* own = context;
    require(packet < MAX_STEPS && own->held[packet]);
    require(missing_before < (uint64_t)MAX_STEPS << 16);
    own->held[packet] = false;
    own->n_held--;
}

static void show(uint64_t packet, uint64_t missing_before, void* context)
{
    (void)missing_before;
    ledger* own = context;
    require(packet < MAX_STEPS && own->held[packet]);
    own->shown++;
}

static void acknowledge(const uint8_t* ack, void* context)
{
    (void)context;
    uint8_t copy[SPM_ARQ_ACK_BYTES];
    memcpy(copy, ack, sizeof copy);
    require(copy[0] >= 1 && copy[0] <= 3);
}

static void push(spm_arq_receiver* receiver, ledger* own, const uint8_t* step,
                 size_t length, uint64_t packet, double now)
{
    uint8_t* exact = malloc(length + !length); // so that a sanitizer sees its end
    memcpy(exact, step + STEP, length);
    own->held[packet] = true;
    own->n_held++;
    const spm_arq_arrival arrival = spm_arq_receiver_push(
        receiver, (uint16_t)(step[1] << 8 | step[2]), exact, length, packet, now);
    free(exact);
    if (arrival == SPM_ARQ_ACCEPTED)
        require(length >= SPM_ARQ_MARK_BYTES);
    else
        deliver(packet, 0, own);
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    ledger own = {0};
    const spm_arq_receiver_config config = {3, deliver, acknowledge, &own, NULL};
    spm_arq_receiver* receiver = spm_arq_receiver_create(&config, NULL);
    double now = 0;
    for (uint64_t packet = 0; size >= STEP && packet < MAX_STEPS; packet++) {
        const size_t length = data[3] % 8 < size - STEP ? data[3] % 8 : size - STEP;
        now += data[0] * data[0] * 1e-4;
        push(receiver, &own, data, length, packet, now);
        if (data[0] == FLUSH)
            spm_arq_receiver_flush(receiver);
        const double deadline = spm_arq_receiver_advance(receiver, now);
        require(deadline > now && (own.n_held == 0 || deadline <= now + config.patience));
        data += STEP + length;
        size -= STEP + length;
    }
    spm_arq_receiver_peek(receiver, show);
    require(own.shown == own.n_held);
    spm_arq_receiver_flush(receiver);
    require(own.n_held == 0);
    spm_arq_receiver_destroy(receiver);
    return 0;
}
