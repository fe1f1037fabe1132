// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * The burst modem: packets to sample streams, and back. docs/air-format.md is its format.
 *
 * It also works in parts: spm_transmitter_frame() sends symbols of the caller's own, and
 * a receiver with the option `observe` hands over observations for a detector.
 */
#pragma once

#include <spatialmod/mapping.h>

enum {
    SPM_AIR_VERSION = 1,
    SPM_MAX_PACKET_BYTES = 8192,
    SPM_MAX_SAMPLES_PER_SYMBOL = 32,
    SPM_MAX_COMBINED = 256,
    SPM_MAX_THREADS = 64,
    SPM_MAX_FRAMED_SYMBOLS = 65535, /**< channel uses in spm_transmitter_frame() */
    SPM_MAX_PADDING_BITS = 16383,
    SPM_MAX_POINTS = 128,    /**< in spm_burst.points */
    SPM_PROFILE_LENGTH = 48, /**< of spm_burst.echo_profile */
    SPM_PROFILE_PEAK = 20    /**< the place of its strongest entry */
};

/** What both ends must agree on, besides the scheme. */
typedef struct {
    size_t samples_per_symbol; /**< 2 to SPM_MAX_SAMPLES_PER_SYMBOL */
    /** "rrc", or "half-sine", which ends within its symbol and needs 4 samples or more */
    const char* pulse;
} spm_waveform;

/** The 16 bits that stand for a scheme on the air. They follow its table, not its text.
 */
SPM_API uint16_t spm_scheme_fingerprint(const spm_scheme* scheme);

/**
 * The mean of spm_burst_cost.energy for packets of this length, to within a label.
 *
 * @param scheme any scheme
 * @param length of the packet, in bytes
 */
SPM_API double spm_burst_energy(const spm_scheme* scheme, size_t length);

/**
 * The same for spm_burst_cost.antenna_uses.
 *
 * @param scheme any scheme
 * @param length of the packet, in bytes
 */
SPM_API double spm_burst_antenna_uses(const spm_scheme* scheme, size_t length);

typedef struct spm_transmitter spm_transmitter;

/**
 * Makes a transmitter, with no burst loaded.
 *
 * @param scheme which must outlive the result
 * @param waveform the same at both ends
 * @param amplitude the peak magnitude of a sample, above 0 and up to 1
 */
SPM_API spm_transmitter* spm_transmitter_create(const spm_scheme* scheme,
                                                const spm_waveform* waveform,
                                                double amplitude, spm_error* error);
SPM_API void spm_transmitter_destroy(spm_transmitter* transmitter);

/** The energy, summed over samples, with which a codeword entry of 1 is sent. */
SPM_API double spm_transmitter_unit_energy(const spm_transmitter* transmitter);

/**
 * Between bursts: sets the back-off of the next ones.
 *
 * @param level_db against `amplitude`, from -200 to 0
 */
SPM_API spm_status spm_transmitter_set_level(spm_transmitter* transmitter,
                                             double level_db, spm_error* error);

typedef struct {
    size_t samples;        /**< on each antenna, padding included */
    double energy;         /**< the sum of |x|^2 over all its symbols */
    double payload_energy; /**< without preamble, header and pilots */
    size_t max_active;     /**< the most antennas that one symbol has on */
    size_t antenna_uses;   /**< the antennas that are on, summed over all its symbols */
} spm_burst_cost;

/**
 * Makes the burst for a packet, in place of the last one.
 *
 * @param data [length]
 * @param length up to SPM_MAX_PACKET_BYTES
 * @param sequence for the header; a retransmission has that of its first sending
 * @param cost receives the burst's length and energy
 */
SPM_API spm_status spm_transmitter_load(spm_transmitter* transmitter, const uint8_t* data,
                                        size_t length, uint16_t sequence,
                                        spm_burst_cost* cost, spm_error* error);

/** Zeros that fill the last label or step of a stream or frame, and are no data. */
typedef struct {
    size_t bits; /**< up to SPM_MAX_PADDING_BITS */
    bool leads; /**< they were announced at the burst's first codeword, not at its last */
} spm_padding;

/**
 * Makes the burst for the next symbols of a stream, in place of the last one. Its header
 * has a sequence number from 0, and its place in the stream.
 *
 * @param x [n_tx] streams of the scheme's codewords and idle symbols, as spm_modulate()
 *        writes them. They must last until the burst has been read. Under a differential
 *        scheme they begin with a reference, which is the last block of the burst before
 * @param n symbols in each: whole codewords, up to SPM_MAX_FRAMED_SYMBOLS
 * @param padding is passed on to the receiver
 * @param cost receives the burst's length and energy
 */
SPM_API spm_status spm_transmitter_frame(spm_transmitter* transmitter,
                                         const spm_complex* const* x, size_t n,
                                         spm_padding padding, spm_burst_cost* cost,
                                         spm_error* error);

/** Drops the rest of the burst. The next spm_transmitter_frame() begins a new stream. */
SPM_API void spm_transmitter_restart(spm_transmitter* transmitter);

/**
 * For an adaptive scheme: from the next burst on, uses the codebook that the receiver
 * asks for.
 *
 * @param feedback [length], from spm_burst.feedback
 * @param length in bytes
 */
SPM_API spm_status spm_transmitter_adapt(spm_transmitter* transmitter,
                                         const uint8_t* feedback, size_t length,
                                         spm_error* error);

/**
 * Writes the burst's next samples. Returns how many: 0 once it has ended.
 *
 * @param x [n_tx] streams to write
 * @param first the sample of each stream at which to begin
 * @param room the most samples for each
 */
SPM_API size_t spm_transmitter_read(spm_transmitter* transmitter, spm_complex* const* x,
                                    size_t first, size_t room);

typedef enum {
    SPM_DELIVERED,
    SPM_BAD_HEADER,   /**< a preamble was there, but its header could not be read */
    SPM_BAD_PAYLOAD,  /**< the CRC failed */
    SPM_OTHER_SCHEME, /**< the fingerprint is not the receiver's */
    SPM_OTHER_VERSION,
} spm_outcome;

/** Why a burst failed, and what spm_diagnosis.value then is. */
typedef enum {
    SPM_NO_CAUSE,        /**< it did not fail, or the receiver does not inspect */
    SPM_LOW_SNR,         /**< the SNR in dB */
    SPM_CLIPPING,        /**< the share of I and Q values at full scale */
    SPM_RATE_OFFSET,     /**< ppm by which the receiver's sample rate is too high */
    SPM_LATE_ECHO,       /**< its delay in symbols; negative for an earlier path */
    SPM_INTERFERENCE,    /**< dB above the signal */
    SPM_DEAD_RX_ANTENNA, /**< the SNR of the others, in dB */
    SPM_DEAD_TX_ANTENNA, /**< its gain against the strongest one's, in dB */
    SPM_ALIKE_ANTENNAS,  /**< the squared correlation of their channels */
    SPM_DISTURBANCE,     /**< dB by which the noise rose after the training */
    SPM_FAST_CHANNEL,    /**< its change during the training, in dB over the signal */
    SPM_CUT_SHORT, /**< the share of the burst that came before its signal broke off */
} spm_cause;

typedef struct {
    spm_cause cause;
    double value;
    size_t n_antennas;       /**< in the list below */
    const int32_t* antennas; /**< those that clip, are dead or look alike */
} spm_diagnosis;

/** A burst's payload as y = H x + noise, which is white and has the variance 1. */
typedef struct {
    size_t n; /**< channel uses */
    /** n_rx on a flat channel. Behind the equaliser n_tx, up to SPM_MAX_RX, with the
     * strongest first. */
    size_t n_rows;
    const spm_complex* const* y; /**< [n_rows] streams of n */
    size_t coherence;            /**< channel uses for which a matrix holds */
    const spm_complex* h;        /**< [n / coherence, rounded up][n_rows][n_tx] */

    /* The place of a framed burst. For a packet, only its codewords are set. */
    spm_segment segment;
    spm_padding padding;
    const spm_segment* lost; /**< [n_lost]: what is missing just before it */
    size_t n_lost;
    /** The stream does not go on from the last burst: the transmitter has restarted, or
     * over 2^24 codewords are missing. */
    bool jumps;

    /* Before the equaliser, with the known symbols' echoes taken off:
     * samples[r][i] = sum over k, t of taps[r][k][t] scrambler[i - k] x[t][i - k] +
     * noise. */
    size_t n_sample_rows;              /**< n_rx, or twice that at two samples a symbol */
    size_t span;                       /**< taps, a symbol apart */
    const spm_complex* const* samples; /**< [n_sample_rows] streams of n + span - 1 */
    const spm_complex* taps;           /**< [n_sample_rows][span][n_tx], as trained */
    const spm_complex* scrambler;      /**< [n] powers of j */
} spm_observed;

/** A burst that the receiver found. The arrays are valid during the callback. */
typedef struct {
    spm_outcome outcome;
    double sample;    /**< where its first pulse begins on the strongest path */
    double frequency; /**< the carrier offset, in cycles per sample */
    double snr;       /**< the mean over the receive antennas, as a ratio */
    double noise_var; /**< per sample */
    /* From the header, unless that is bad. */
    unsigned version; /**< of the air format */
    uint16_t sequence;
    uint16_t fingerprint; /**< of the transmitter's codebook */
    size_t length;        /**< of the packet, in bytes */
    const spm_complex* h; /**< [n_rx][n_tx] at the carrier, at its end; or NULL */
    const uint8_t* data;  /**< [length] if it is delivered, and NULL otherwise */
    size_t copies;        /**< of the packet that were combined; 1 for this burst alone */
    const uint8_t* feedback; /**< for spm_transmitter_adapt(), or NULL */
    size_t feedback_length;
    const double* antenna_snr; /**< [n_rx], as ratios to the noise without interference */
    const double*
        antenna_level;   /**< [n_rx]: the mean of |sample|^2 in preamble and header */
    double delay_spread; /**< rms, in samples, of all paths and of antennas out of step */
    double interference; /**< its power as a ratio to the signal's; 0 if none was found */
    bool mirrored;       /**< the spectrum was inverted, and the receiver undid that */
    const uint8_t*
        failed_data; /**< [length] as decided, if the CRC failed. NULL otherwise, and if
                        the payload was not read to its end */
    /* Only after spm_receiver_inspect(). */
    const float* echo_profile; /**< shares of the power, one symbol apart */
    /** The payload's first symbols as a constellation: the estimate of what an active
     * antenna sent. Without modulation, antenna t is rotated by t / n_tx of a circle. */
    const spm_complex* points;
    size_t n_points;
    spm_diagnosis diagnosis;
    /** It has symbols from spm_transmitter_frame(), and no data. A receiver that observes
     * calls it delivered, and any other reports another scheme. */
    bool framed;
    const spm_observed*
        observed; /**< if the receiver observes and has read the payload */
    /** It failed, and not all was tried: the receiver's work for each sample is bounded,
     * or it was in a hurry. */
    bool given_up;
} spm_burst;

typedef struct spm_receiver spm_receiver;

/**
 * Makes a receiver, at sample 0 of its streams.
 *
 * @param scheme which must outlive the result
 * @param waveform the same at both ends
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param report called for each burst, within spm_receiver_push() or
 *        spm_receiver_finish()
 * @param context passed to the callback
 */
SPM_API spm_receiver*
spm_receiver_create(const spm_scheme* scheme, const spm_waveform* waveform, size_t n_rx,
                    void (*report)(const spm_burst* burst, void* context), void* context,
                    spm_error* error);

/** Zeros give the receiver of spm_receiver_create(). */
typedef struct {
    /** That decode bursts side by side, the caller's among them: up to SPM_MAX_THREADS.
     * The reports are the same for any number. An adaptive scheme uses one, since a
     * burst's codebook follows from those before. */
    size_t threads;
    bool observe; /**< reports have the payload's observations, and no feedback */
} spm_receiver_options;

/**
 * The same with options.
 *
 * @param scheme which must outlive the result
 * @param waveform the same at both ends
 * @param n_rx receive antennas, 1 to SPM_MAX_RX
 * @param options are copied
 * @param report called for each burst, in order and in the caller's thread
 * @param context passed to the callback
 */
SPM_API spm_receiver*
spm_receiver_create_with_options(const spm_scheme* scheme, const spm_waveform* waveform,
                                 size_t n_rx, const spm_receiver_options* options,
                                 void (*report)(const spm_burst* burst, void* context),
                                 void* context, spm_error* error);

SPM_API void spm_receiver_destroy(spm_receiver* receiver);

/**
 * Sets whether reports have an echo profile, points and a diagnosis.
 *
 * @param inspect false at first, since diagnosing a failed burst takes about as long as
 *        receiving it
 */
SPM_API void spm_receiver_inspect(spm_receiver* receiver, bool inspect);

/**
 * For a live radio whose samples are about to be lost: sets whether a payload that fails
 * its first pass is given up. What is delivered then depends on when this is called.
 *
 * @param hurry false at first
 */
SPM_API void spm_receiver_hurry(spm_receiver* receiver, bool hurry);

/**
 * Turns on Chase combining (HARQ) of failed packets with their later copies.
 *
 * @param packets the most failed packets to keep, up to SPM_MAX_COMBINED; 0 turns it off.
 *        It holds for the bursts that are found from now on
 */
SPM_API spm_status spm_receiver_combine(spm_receiver* receiver, size_t packets,
                                        spm_error* error);

/**
 * A sample that is not finite is read as 0. What it finds does not depend on how calls
 * cut the stream.
 *
 * @param y [n_rx] streams
 * @param n samples in each
 */
SPM_API void spm_receiver_push(spm_receiver* receiver, const spm_complex* const* y,
                               size_t n);

/**
 * With several threads, a push returns while bursts are still being decoded. This waits
 * for the oldest, and reports it. Returns false if there is none that the samples so far
 * complete, as is always so with one thread.
 */
SPM_API bool spm_receiver_wait(spm_receiver* receiver);

/** The bursts that were not reported, since they were echoes or late copies of another.
 */
SPM_API uint64_t spm_receiver_duplicates(const spm_receiver* receiver);

/** Ends the stream, and reports what is left in it. Nothing may be pushed afterwards. */
SPM_API void spm_receiver_finish(spm_receiver* receiver);
