// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * All that lies between a transmitter's samples and a receiver's. In order:
 *
 *     settling, tx_carrier_offset -> saturation -> delay, clock offset -> fading, with
 *     echoes and Doppler -> + interferer or background -> rx_delay -> + tone + noise ->
 *     carrier offsets, phase noise -> rx_gain and steps -> I/Q imbalance -> + DC -> ADC
 *
 * What comes out does not depend on how calls cut the stream.
 */
#pragma once

#include <spatialmod/channel.h>

enum {
    SPM_MAX_DELAY = 1000000, /**< samples, of an antenna or an echo */
    /** The input samples that a fractional delay or a clock offset looks ahead. A
     * fractional rx_delay takes as many again; whole delays take none. */
    SPM_LOOKAHEAD = 6,
    SPM_BURST_GAP = 32, /**< zeros on all antennas, after which a sample begins a burst */
    SPM_MAX_BACKGROUND = 1 << 27, /**< samples, in all rows together */
};

/** One value for all antennas, or one for each. NULL stands for zeros. */
typedef struct {
    const double* values;
    size_t count;
} spm_per_antenna;

/** A recording that is played again and again. NULL stands for none. */
typedef struct {
    const spm_complex* samples; /**< [n_rows][length] */
    size_t n_rows; /**< 1, which comes from one direction, or one for each antenna */
    size_t length;
} spm_background;

/** A member that is zero is off. Frequencies are in cycles per sample, and powers are per
 * sample and receive antenna, before rx_gain. */
typedef struct {
    /** On a flat model, the seed gives the matrices and the noise of an spm_channel. */
    uint64_t seed;
    double noise_var;
    double sample_rate;    /**< in Hz; only multipath needs it */
    spm_per_antenna delay; /**< of the transmit antennas, in samples, with fractions */
    double clock_offset;   /**< ppm by which the transmitter's sample clock is fast */
    /** The greatest Doppler shift. Above 0, every tap is Rayleigh with the Jakes
     * spectrum: of the model, only the delays, powers and correlation count. */
    double doppler;
    double carrier_offset;
    double phase_noise;       /**< radians, rms, that the phase wanders in a sample */
    spm_per_antenna rx_gain;  /**< dB, on signal and noise alike; -INFINITY is dead */
    spm_per_antenna rx_noise; /**< dB above noise_var */
    spm_per_antenna rx_delay; /**< in samples, with fractions */
    double tone_power;
    double tone_frequency;   /**< as it is received */
    double interferer_power; /**< of white Gaussian noise from one direction */
    double iq_gain;          /**< dB by which Q is stronger than I */
    double iq_phase;         /**< the quadrature error, in degrees */
    spm_complex dc_offset;
    double clip; /**< the full scale of I and of Q */
    /**
     * Called within spm_radio_channel_pull() for the first draw of a stream and for each
     * new one, no later than output `sample`, from which it holds, is written. h is
     * [n_rx][n_tx]: the sum of the taps at that moment, which is the response at the
     * carrier.
     */
    void (*report)(uint64_t sample, const spm_complex* h, void* context);
    void* context;
    double noise_colour; /**< dB by which the noise is denser at DC than at the band's
                            edge */
    double interferer_bandwidth; /**< between its -3 dB points; 0 is the whole band */
    double interferer_frequency; /**< of that band or of the background, as received */
    /** Takes the place of the interferer's noise, with the mean power interferer_power.
     * If that is 0, it keeps its own. */
    spm_background background;
    double keying; /**< samples for which the tone and the interferer are on, and off, on
                      average */
    double settling_offset; /**< adds to the carrier as each burst begins, and decays */
    double settling_time;   /**< the time constant of that, in samples */
    spm_per_antenna tx_carrier_offset; /**< besides carrier_offset */
    spm_per_antenna rx_carrier_offset; /**< the same */
    spm_per_antenna gain_step;  /**< dB by which rx_gain steps away, and later back */
    spm_per_antenna phase_step; /**< degrees by which the phase does, at the same times */
    double step_interval;       /**< samples from one step to the next, on average */
    double saturation; /**< the magnitude that the transmit amplifiers tend to (Rapp, p =
                          2) */
    double adc_bits;   /**< of I and of Q, whose full scale is `clip`, or else 1 */
} spm_radio_channel_config;

typedef struct spm_radio_channel spm_radio_channel;

/**
 * Makes the first draw of the fading.
 *
 * @param fading flat or multipath; it must outlive the channel
 * @param config copied, with its lists and its background
 */
SPM_API spm_radio_channel*
spm_radio_channel_create(const spm_fading* fading, const spm_radio_channel_config* config,
                         spm_error* error);
SPM_API void spm_radio_channel_destroy(spm_radio_channel* channel);

/**
 * Holds for the samples that are pulled from now on.
 *
 * @param noise_var per sample, before rx_noise and rx_gain
 */
SPM_API spm_status spm_radio_channel_set_noise_var(spm_radio_channel* channel,
                                                   double noise_var, spm_error* error);

/**
 * Asks for a new draw, from when the next sample to be pushed first arrives. A sample has
 * one draw, however often this is called. The very first sample keeps the first draw,
 * except on a random flat model with a delay or a clock offset.
 */
SPM_API void spm_radio_channel_fade(spm_radio_channel* channel);

/**
 * Returns how many samples it took: at least one, if the last pull left room unused.
 *
 * @param x [n_tx] streams, or NULL for silence
 * @param first the sample of each stream at which to begin
 * @param n samples on offer in each
 */
SPM_API size_t spm_radio_channel_push(spm_radio_channel* channel,
                                      const spm_complex* const* x, size_t first,
                                      size_t n);

/**
 * Returns how many samples it wrote: fewer than `room` only if it needs more input, or
 * the stream is over.
 *
 * @param y [n_rx] streams to write
 * @param first the sample of each stream at which to begin
 * @param room the most samples for each
 */
SPM_API size_t spm_radio_channel_pull(spm_radio_channel* channel, spm_complex* const* y,
                                      size_t first, size_t room);

/** Ends the input, so that pulls give all the rest. Pushes take nothing from now on. */
SPM_API void spm_radio_channel_finish(spm_radio_channel* channel);

/** Drops the samples on their way and counts from 0 again. Fading and noise go on. */
SPM_API void spm_radio_channel_restart(spm_radio_channel* channel);

/**
 * The output samples of a whole stream: up to the last echo of its last sample.
 *
 * @param n its input samples
 */
SPM_API uint64_t spm_radio_channel_length(const spm_radio_channel* channel, uint64_t n);

/**
 * The first output sample at or after an input sample's earliest arrival.
 *
 * @param sample counted from the input's start
 * @param tx its transmit antenna, from 0
 * @param rx the receive antenna, from 0
 */
SPM_API uint64_t spm_radio_channel_arrival(const spm_radio_channel* channel,
                                           uint64_t sample, size_t tx, size_t rx);
