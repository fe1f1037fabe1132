// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps senders apart, acknowledges, and decides how long a hole is waited for.
#include "common/error.h"
#include "common/numbers.h"
#include "common/pool.h"
#include "link/arq_station.h"
#include "link/reorder_buffer.h"

#include <zlib.h>

enum {
    // A first packet up to here is taken for a sender's start, with the others lost.
    DEFAULT_WINDOW = 64,
    // A duplicate shows that acknowledgements get lost. So the next few that no other
    // follows are repeated, which saves their packets a timeout and a sending.
    ACK_REPEATS = 2,
    REPEAT_CREDIT = 64,
};

static const double REPEAT_GAP = 0.01; // seconds; well inside the sender's least timeout

// A live sender tells a receiver that joins where to begin. A recording cannot, so it
// begins by itself: soon in mid-stream, and after a silence if it has heard too little.
static const double JOIN_WAIT = 0.5;
static const double JOIN_SILENCE = 2;

typedef struct {
    spm_reorder_buffer buffer;
    uint64_t last_turn; // among all arrivals
    bool start_known;
    double first_arrival;
    double last_arrival;
    double waiting_since;
    size_t repeats_due;
    size_t repeat_credit;
    double acknowledged_at;
} peer;

struct spm_arq_receiver {
    spm_pool pool;
    spm_arq_receiver_config config;
    uint64_t turn;
    size_t n_peers;
    peer peers[SPM_ARQ_MAX_SENDERS];
};

spm_arq_receiver* spm_arq_receiver_create(const spm_arq_receiver_config* config,
                                          spm_error* error)
{
    if (!spm_check_between("patience", config->patience, 0.001, 1e6, error))
        return NULL;
    if (!config->deliver || !config->acknowledge) {
        spm_invalid(error, "a callback is NULL: give deliver and acknowledge");
        return NULL;
    }
    spm_arq_receiver* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->config = *config;
    if (config->sender)
        spm_arq_sender_join_station(config->sender);
    return self;
}

void spm_arq_receiver_destroy(spm_arq_receiver* self)
{
    spm_object_destroy(self);
}

static void acknowledge(const spm_arq_receiver* self, spm_ack ack, spm_ack_kind kind)
{
    uint8_t bytes[SPM_ARQ_ACK_BYTES];
    ack.kind = kind;
    spm_ack_write(&ack, bytes);
    self->config.acknowledge(bytes, self->config.context);
}

static peer* find(spm_arq_receiver* self, uint32_t mark)
{
    for (size_t i = 0; i < self->n_peers; i++) {
        if (self->peers[i].buffer.mark == mark)
            return &self->peers[i];
    }
    return NULL;
}

static bool succeeds(uint32_t mark, uint32_t earlier)
{
    return spm_mark_is_checked(mark) && spm_mark_is_checked(earlier) &&
           spm_mark_distance(earlier, mark) <= SPM_MAX_SUCCESSORS;
}

// Past the limit, the sender that has been silent longest makes room.
static peer* admit(spm_arq_receiver* self, uint32_t mark, uint16_t sequence, double now)
{
    peer* room = self->peers;
    for (peer* each = self->peers; each < self->peers + self->n_peers; each++) {
        if (succeeds(mark, each->buffer.mark))
            spm_reorder_buffer_flush(&each->buffer);
        room = each->last_turn < room->last_turn ? each : room;
    }
    if (self->n_peers < SPM_ARQ_MAX_SENDERS)
        room = &self->peers[self->n_peers++];
    spm_reorder_buffer_flush(&room->buffer);
    *room = (peer){.start_known = sequence < DEFAULT_WINDOW, .first_arrival = now};
    spm_reorder_buffer_init(&room->buffer, &self->config, mark, sequence);
    return room;
}

static spm_arq_arrival take_notice(spm_arq_receiver* self, uint32_t mark, uint16_t base,
                                   double now)
{
    peer* from = find(self, mark);
    if (!from) {
        // Any three bytes could be this, so it is answered but takes no sender's place.
        spm_ack ack = {.mark = mark, .first = (uint16_t)(base - SPM_ARQ_MAX_WINDOW)};
        memset(ack.flags, 0xff, sizeof ack.flags);
        acknowledge(self, ack, SPM_ACK_OF_NOTICE);
        return SPM_ARQ_STRAY;
    }
    from->last_turn = ++self->turn;
    from->waiting_since = from->last_arrival = now;
    from->start_known = true;
    spm_reorder_buffer_forward(&from->buffer, spm_unwrap(base, from->buffer.newest));
    acknowledge(self, from->buffer.ack, SPM_ACK_OF_NOTICE);
    return SPM_ARQ_NOTICE;
}

static bool is_own(const spm_arq_receiver* self, uint32_t mark)
{
    return self->config.sender && spm_arq_sender_owns(self->config.sender, mark);
}

// Read as a packet, an acknowledgement would be delivered, and answered by another
// without end. Nothing labels it, so it is told by the mark that it holds: one that this
// station knows, or else a valid one where the first four bytes are no known sender's.
static bool is_ack(spm_arq_receiver* self, const uint8_t* data, size_t length)
{
    spm_ack ack;
    if (length != SPM_ARQ_ACK_BYTES || spm_ack_read(&ack, data, length, NULL) != SPM_OK)
        return false;
    return find(self, ack.mark) || is_own(self, ack.mark) ||
           (spm_mark_is_checked(ack.mark) && !find(self, spm_mark_read(data, length)));
}

spm_arq_arrival spm_arq_receiver_push(spm_arq_receiver* self, uint16_t sequence,
                                      const uint8_t* data, size_t length, uint64_t packet,
                                      double now)
{
    if (length < SPM_NOTICE_BYTES)
        return SPM_ARQ_MALFORMED;
    const uint32_t mark = spm_mark_read(data, length);
    if (is_own(self, mark))
        return SPM_ARQ_OWN_BURST;
    if (is_ack(self, data, length))
        return SPM_ARQ_ACK;
    if (length == SPM_NOTICE_BYTES)
        return take_notice(self, mark, sequence, now);
    peer* from = find(self, mark);
    from = from ? from : admit(self, mark, sequence, now);
    spm_reorder_buffer* buffer = &from->buffer;

    const bool sends_notices = spm_mark_is_checked(mark);
    const uint32_t crc = (uint32_t)crc32_z(0, data, length);
    const int64_t number = spm_reorder_buffer_number(buffer, sequence, crc);
    // A sender of release 0.1 shows that it still tries only by its repeats.
    if (sends_notices || number <= buffer->newest || buffer->held == 0)
        from->waiting_since = now;
    const bool accepted = spm_reorder_buffer_add(buffer, number, packet, crc);
    from->start_known |= buffer->hole > 0;
    from->last_turn = ++self->turn;
    from->acknowledged_at = from->last_arrival = now;
    from->repeat_credit = accepted ? from->repeat_credit : REPEAT_CREDIT;
    from->repeats_due = spm_min(ACK_REPEATS, from->repeat_credit);
    acknowledge(self, buffer->ack, SPM_ACK_OF_PACKET);
    const int64_t place = number - buffer->newest + SPM_ARQ_MAX_WINDOW - 1;
    if (sends_notices && place >= 0 && !spm_ack_has(&buffer->ack, (size_t)place))
        acknowledge(self, spm_reorder_buffer_refusal(buffer), SPM_REFUSAL);
    return accepted ? SPM_ARQ_ACCEPTED : SPM_ARQ_DUPLICATE;
}

static double join_time(const peer* from)
{
    if (from->start_known || from->buffer.held == 0)
        return INFINITY;
    return from->buffer.joining && from->buffer.held > 1
               ? from->first_arrival + JOIN_WAIT
               : from->last_arrival + JOIN_SILENCE;
}

static double flush_time(const spm_arq_receiver* self, const peer* from)
{
    return from->buffer.held ? from->waiting_since + self->config.patience : INFINITY;
}

static double repeat_time(const peer* from)
{
    return from->repeats_due ? from->acknowledged_at + REPEAT_GAP : INFINITY;
}

double spm_arq_receiver_advance(spm_arq_receiver* self, double now)
{
    double deadline = INFINITY;
    for (peer* from = self->peers; from < self->peers + self->n_peers; from++) {
        if (now >= join_time(from))
            spm_reorder_buffer_skip(&from->buffer);
        if (now >= flush_time(self, from))
            spm_reorder_buffer_flush(&from->buffer);
        from->start_known |= from->buffer.hole > 0;
        if (now >= repeat_time(from)) {
            from->repeats_due--;
            from->repeat_credit--;
            from->acknowledged_at = now;
            acknowledge(self, from->buffer.ack, SPM_ACK_OF_PACKET);
        }
        deadline = spm_lesser(spm_lesser(deadline, repeat_time(from)),
                              spm_lesser(join_time(from), flush_time(self, from)));
    }
    return deadline;
}

void spm_arq_receiver_flush(spm_arq_receiver* self)
{
    for (size_t i = 0; i < self->n_peers; i++)
        spm_reorder_buffer_flush(&self->peers[i].buffer);
}

void spm_arq_receiver_peek(const spm_arq_receiver* self,
                           void (*show)(uint64_t, uint64_t, void*))
{
    const spm_arq_receiver_config output = {.deliver = show,
                                            .context = self->config.context};
    for (size_t i = 0; i < self->n_peers; i++) {
        spm_reorder_buffer copy = self->peers[i].buffer;
        copy.output = &output;
        spm_reorder_buffer_flush(&copy);
    }
}
