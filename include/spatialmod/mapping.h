// SPDX-License-Identifier: GPL-3.0-or-later
/** @file
 * Bits to codeword indices and back. Bits are bytes that hold 0 or 1, first bit first.
 *
 * The additive scrambler XORs each label with a pseudo-random word that depends only on
 * the symbol's position in the stream. The priors then hold whatever the data, and no
 * detection error can put the two ends out of step. Both must count from the same symbol.
 *
 * With frame_bits above 0, SPM_IDLE follows each frame. A frame's last label is completed
 * with bits borrowed from the next frame, which sends them again.
 *
 * docs/blocks.md has a worked example. The output never depends on how the stream is cut
 * into calls.
 */
#pragma once

#include <spatialmod/scheme.h>

typedef struct spm_mapper spm_mapper;

/**
 * Begins a stream.
 *
 * @param scheme without a trellis or fec; it must outlive the mapper
 * @param frame_bits up to SPM_MAX_FRAME_BITS; 0 for no frames
 * @param scramble whether to scramble the labels
 */
SPM_API spm_mapper* spm_mapper_create(const spm_scheme* scheme, size_t frame_bits,
                                      bool scramble, spm_error* error);
SPM_API void spm_mapper_destroy(spm_mapper* mapper);

/**
 * The room, in indices, that is enough for a push and then finishing.
 *
 * @param n_bits that the push will take
 */
SPM_API size_t spm_mapper_room(const spm_mapper* mapper, size_t n_bits);

/**
 * Returns how many indices it wrote. Bits that fill no label yet are kept.
 *
 * @param bits [n_bits], of which each byte's lowest bit counts
 * @param n_bits any number
 * @param indices with the room that spm_mapper_room() gives
 */
SPM_API size_t spm_mapper_push(spm_mapper* mapper, const uint8_t* bits, size_t n_bits,
                               int32_t* indices);

/**
 * Ends the stream: pads the last label, or the last frame, with zeros. Returns how many
 * indices it wrote.
 *
 * @param indices with the room that spm_mapper_room() gives
 * @param padding receives the number of those zeros that a demapper will deliver
 */
SPM_API size_t spm_mapper_finish(spm_mapper* mapper, int32_t* indices, size_t* padding);

typedef struct spm_demapper spm_demapper;

/**
 * Begins a stream.
 *
 * @param scheme the mapper's; it must outlive the demapper
 * @param frame_bits as given to the mapper
 * @param scramble as given to the mapper
 */
SPM_API spm_demapper* spm_demapper_create(const spm_scheme* scheme, size_t frame_bits,
                                          bool scramble, spm_error* error);
SPM_API void spm_demapper_destroy(spm_demapper* demapper);

/**
 * The room, in bits, that is enough for a push and then finishing.
 *
 * @param n indices that the push will take
 */
SPM_API size_t spm_demapper_room(const spm_demapper* demapper, size_t n);

/**
 * Returns how many bits it wrote. An index that names no codeword is read as 0.
 *
 * In frame mode the bits are whole frames, and frame_ok gets one flag for each: whether
 * the frame reached its length with its last label, between two idle symbols. After one
 * detection error every later frame is intact. It also keeps its place in the output, if
 * frame_bits is at least four times the longest label. frame_ok may be NULL.
 *
 * @param indices [n], from a detector
 * @param n any number
 * @param bits with the room that spm_demapper_room() gives
 * @param frame_ok receives a flag for each spm_demapper_flag_bits() bits
 */
SPM_API size_t spm_demapper_push(spm_demapper* demapper, const int32_t* indices, size_t n,
                                 uint8_t* bits, uint8_t* frame_ok);

/** A stretch of a stream that crossed the air as one burst, or was lost. */
typedef struct {
    uint64_t position; /**< the codewords before it, in the transmitter's stream */
    size_t codewords;
    size_t idles;      /**< the idle symbols among them */
    bool starts_frame; /**< the codeword before it was an idle symbol */
    bool lost;         /**< its indices mean nothing */
} spm_segment;

/**
 * Says that the next indices are those of a segment. From then on the output keeps its
 * place whatever they are: each segment gives a frame for each of its idle symbols.
 * Returns how many bits it wrote, for frames that the segment before still owed.
 *
 * @param segment as a receiver reported it
 * @param bits with the room that spm_demapper_room() gives for the codewords of the
 *        segment before
 * @param frame_ok as for a push
 */
SPM_API size_t spm_demapper_begin_segment(spm_demapper* demapper,
                                          const spm_segment* segment, uint8_t* bits,
                                          uint8_t* frame_ok);

/**
 * The bits that each flag in frame_ok stands for, or 0 if there are no flags. Without
 * frames, enumerative shaping gives one for each block: whether it is a sequence that is
 * ever sent.
 */
SPM_API size_t spm_demapper_flag_bits(const spm_demapper* demapper);

/**
 * Ends the stream: delivers an unfinished frame or group, padded with zeros. Returns how
 * many bits it wrote.
 *
 * @param bits with the room that spm_demapper_room() gives
 * @param frame_ok as for a push
 */
SPM_API size_t spm_demapper_finish(spm_demapper* demapper, uint8_t* bits,
                                   uint8_t* frame_ok);
