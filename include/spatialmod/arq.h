// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Selective-repeat ARQ: each packet is delivered once and in order, or the sender names
 * it. docs/arq.md explains the timers, and docs/air-format.md gives the messages.
 *
 * The packets stay with the caller, and the two ends know each by a handle that the
 * caller chooses. `now` is in seconds, on any clock that never runs backwards. A callback
 * must not call the end that called it.
 */
#pragma once

#include <spatialmod/base.h>

enum {
    SPM_ARQ_MARK_BYTES = 4, /**< before each packet, to tell one sender from another */
    SPM_ARQ_ACK_BYTES = 39,
    SPM_ARQ_MAX_WINDOW = 256,
    SPM_ARQ_MAX_SENDERS = 32, /**< that one receiver keeps apart */
};

/** What to hand to spm_transmitter_load(): the header, and then the packet. */
typedef struct {
    uint16_t sequence;
    const uint8_t* header; /**< valid during the callback */
    size_t header_length;
    bool notice; /**< the header goes alone, and tells what the sender has given up */
    bool retransmission;
    uint64_t packet; /**< the handle from `take` */
} spm_arq_burst;

typedef enum {
    SPM_ARQ_ACKNOWLEDGED,
    SPM_ARQ_NO_RETRIES, /**< every sending of it was lost */
    SPM_ARQ_TOO_LATE,   /**< the receiver has stopped waiting for it */
    SPM_ARQ_LINK_DOWN,  /**< nothing answers */
    SPM_ARQ_STOPPED,    /**< spm_arq_sender_flush() gave it up */
} spm_arq_fate;

typedef struct {
    size_t window;  /**< unacknowledged packets, up to SPM_ARQ_MAX_WINDOW */
    size_t retries; /**< how often a packet may be sent again, up to 1000 */
    double timeout; /**< in seconds, until a round trip has been measured */
    uint32_t seed;  /**< of the mark: draw it at random for each sender */
    /** Takes the next packet that waits, if there is one. */
    bool (*take)(uint64_t* packet, void* context);
    /** Hands a burst to the transmitter. */
    void (*send)(const spm_arq_burst* burst, void* context);
    /** Called once for each packet that was taken, whose handle is then free. */
    void (*settle)(uint64_t packet, spm_arq_fate fate, void* context);
    void* context;
} spm_arq_sender_config;

typedef struct spm_arq_sender spm_arq_sender;

/**
 * Makes a sender, with nothing in flight.
 *
 * @param config copied
 */
SPM_API spm_arq_sender* spm_arq_sender_create(const spm_arq_sender_config* config,
                                              spm_error* error);
SPM_API void spm_arq_sender_destroy(spm_arq_sender* sender);

/**
 * Reads an acknowledgement. One for another sender is no error, and has no effect. Nor
 * is a packet or a notice, once a receiver has this sender in its configuration. A valid
 * one counts even if it brings the error that its receiver is too old to read notices,
 * or that two receivers answer. Each of those comes once.
 *
 * @param ack [length], from a receiver's `acknowledge`
 * @param length in bytes
 * @param now seconds
 */
SPM_API spm_status spm_arq_sender_push(spm_arq_sender* sender, const uint8_t* ack,
                                       size_t length, double now, spm_error* error);

/**
 * Sends what is due, and returns when more will be, or INFINITY. Call it then, when a
 * packet begins to wait, and after pushing all the acknowledgements that have come.
 *
 * @param now seconds
 */
SPM_API double spm_arq_sender_advance(spm_arq_sender* sender, double now);

/** Whether all packets are settled, and it owes the receiver no notice. */
SPM_API bool spm_arq_sender_idle(const spm_arq_sender* sender);

/** Gives up on all packets, those that wait included. It may be given more afterwards. */
SPM_API void spm_arq_sender_flush(spm_arq_sender* sender);

typedef struct {
    double patience; /**< seconds of silence after which it stops waiting for a packet */
    /** Gives a handle back, with the size of the hole before its packet. */
    void (*deliver)(uint64_t packet, uint64_t missing_before, void* context);
    /** `ack` has SPM_ARQ_ACK_BYTES, and is valid during the callback. */
    void (*acknowledge)(const uint8_t* ack, void* context);
    void* context;
    /**
     * The sender of the same station, or NULL. Without it, a station that hears its own
     * bursts acknowledges them itself. It must outlive the receiver, and may run on
     * another thread.
     */
    spm_arq_sender* sender;
} spm_arq_receiver_config;

typedef enum {
    SPM_ARQ_ACCEPTED,  /**< it has been delivered, or will be */
    SPM_ARQ_DUPLICATE, /**< or too late for its place */
    SPM_ARQ_NOTICE,
    SPM_ARQ_STRAY, /**< as long as a notice, but from no sender that it knows */
    SPM_ARQ_MALFORMED,
    SPM_ARQ_OWN_BURST, /**< a packet or a notice of its own station's sender */
    SPM_ARQ_ACK,       /**< an acknowledgement, its own or another receiver's */
} spm_arq_arrival;

typedef struct spm_arq_receiver spm_arq_receiver;

/**
 * Makes a receiver, which knows no sender yet.
 *
 * @param config copied
 */
SPM_API spm_arq_receiver* spm_arq_receiver_create(const spm_arq_receiver_config* config,
                                                  spm_error* error);
SPM_API void spm_arq_receiver_destroy(spm_arq_receiver* receiver);

/**
 * Reads what a burst carried. It keeps the handle only if it accepts the packet, which is
 * what follows the first SPM_ARQ_MARK_BYTES. It holds fewer than SPM_ARQ_MAX_WINDOW
 * packets for each sender.
 *
 * @param sequence from the burst's header
 * @param data [length]: the burst's payload
 * @param length in bytes
 * @param packet the caller's handle for it, which `deliver` gives back
 * @param now seconds
 */
SPM_API spm_arq_arrival spm_arq_receiver_push(spm_arq_receiver* receiver,
                                              uint16_t sequence, const uint8_t* data,
                                              size_t length, uint64_t packet, double now);

/**
 * Does what is due, and returns when more will be, or INFINITY. Call it after pushing.
 *
 * @param now seconds
 */
SPM_API double spm_arq_receiver_advance(spm_arq_receiver* receiver, double now);

/** Delivers all that it holds. It goes on knowing its senders. */
SPM_API void spm_arq_receiver_flush(spm_arq_receiver* receiver);

/**
 * Shows what a flush would deliver, and changes nothing: it keeps the handles.
 *
 * @param show called as `deliver` would be, with the configuration's context
 */
SPM_API void spm_arq_receiver_peek(const spm_arq_receiver* receiver,
                                   void (*show)(uint64_t packet, uint64_t missing_before,
                                                void* context));
