// SPDX-License-Identifier: GPL-3.0-or-later
// The receiving half of the frame codec: from observations to the bits of frames, under
// any scheme. The modem and the simulator both decode here.
//
// Add the observations of one frame or of several, end each frame, and then ask for their
// bits. Frames are decoded together, so that they can share a vector's lanes.
#pragma once

#include "codec/frame.h"
#include "codec/observations.h"
#include "detect/detector.h"

typedef struct spm_decoder spm_decoder;

typedef struct {
    size_t n_rows;     // of every observation
    size_t frame_bits; // the most in a frame
    size_t n_frames;   // the most that are held at once; 1 under fec, but for `detect`
    bool tentative;    // spm_decoder_add() must give decisions, under a code too
    bool in_batches;   // observations will come as batches, if the scheme has that path
    spm_detector_choice choice;
    spm_detector_function detect; // takes the detection's place, or NULL
    void* context;                // passed to that
} spm_decoder_config;

// A frame among the codewords that were added.
typedef struct {
    size_t number; // from 0, since the last reset
    size_t first;  // codeword
    size_t end;
    size_t n_bits;
    uint64_t position; // of its first codeword in the scrambling sequence
} spm_frame;

spm_decoder* spm_decoder_create(const spm_scheme* scheme,
                                const spm_decoder_config* config, spm_error* error);
void spm_decoder_destroy(spm_decoder* self);

// Forgets all frames.
void spm_decoder_reset(spm_decoder* self);

// Takes the next codewords. Returns the likeliest index of each, taken alone, or NULL if
// a code makes those needless and none were asked for.
//
// Runs and their decisions are of spm_air_scheme(). A differential scheme reads their H
// for those decisions only, and its rows must keep their meaning from run to run.
const int32_t* spm_decoder_add(spm_decoder* self, const spm_observations* observations);

// The fast path for a channel that changes with every codeword: the batch that
// spm_decoder_add_batch() reads. NULL if the scheme has no such path. Batches may run
// across the ends of frames, and the last may run past them.
const spm_batch* spm_decoder_batch(const spm_decoder* self);
void spm_decoder_add_batch(spm_decoder* self, double noise_var);

void spm_decoder_end_frame(spm_decoder* self);

// For a caller that has decisions from elsewhere: where spm_decoder_bits() reads them, if
// the scheme has no code.
int32_t* spm_decoder_indices(spm_decoder* self);

// With `detect`, call this after the last frame. Returns whether all its calls went well.
bool spm_decoder_finish(spm_decoder* self, spm_error* error);

// The patterns that OB-MMSE has tried for a codeword since the last reset, on average.
double spm_decoder_tried(const spm_decoder* self);

// The indices of all codewords, if the frames' bits follow from them alone; else NULL.
const int32_t* spm_decoder_decisions(const spm_decoder* self);

// Returns a frame's bits, which are valid until the next call. Clears *plausible if the
// codewords cannot be a frame of that length, or fail the checks of fec. Frames held
// together have one length.
const uint8_t* spm_decoder_bits(spm_decoder* self, const spm_frame* frame,
                                bool* plausible);

// Whether a code lets the decoder know what is on the air better than a detector does.
bool spm_decoder_can_guide(const spm_decoder* self);

// After spm_decoder_bits() for a lone frame: writes what it now expects codewords first
// .. first + n - 1 to be, to the n_tx streams x. Under fec, those are their posterior
// means.
void spm_decoder_expect(const spm_decoder* self, size_t first, size_t n,
                        spm_complex* const* x);

// After spm_decoder_bits(): the share of the parity checks of fec that fail. It is 0 for
// a frame that is decoded, and without fec.
double spm_decoder_unsatisfied(const spm_decoder* self);
