// SPDX-License-Identifier: GPL-3.0-or-later
// An air format as a value: where a burst's symbols lie, how they are scrambled and
// shaped, and how its header is coded. Both ends read all of that from here.
// docs/air-format.md describes version 1, on whose numbers recordings depend.
#pragma once

#include "air/header.h"
#include "air/pulse.h"
#include "linalg/rows.h"
#include "scheme/scheme.h"

// What all formats share.
enum {
    SPM_SLOTS = 4, // symbol i of the preamble and header is on antenna i % 4 % n_tx
    SPM_SCRAMBLING_PERIOD = 4096,
};

// The largest sizes that a format may have, in symbols.
enum {
    SPM_MAX_PREAMBLE = 128,
    SPM_MAX_HEADER_BLOCK = 184,
    SPM_MAX_HEADER_END = SPM_MAX_PREAMBLE + SPM_MAX_HEADER_BLOCKS * SPM_MAX_HEADER_BLOCK,
};

typedef struct {
    int guard;    // silent symbols at each end
    int preamble; // symbols; this and the next are multiples of SPM_SLOTS
    int header_block;
    int pilot_rounds; // over the antennas that have no slot
    spm_header_codec header;
    spm_pulse pulse;
    // The phase scrambler: a power of j for each symbol. It holds two periods, so that a
    // stretch of one period can be read from any place in the first.
    spm_complex scrambler[2 * SPM_SCRAMBLING_PERIOD];
} spm_air_format;

// Makes version 1, with this waveform.
bool spm_air_format_init(spm_air_format* format, const spm_waveform* waveform,
                         spm_error* error);

// The factors of the symbols from number i on, which counts from the preamble's first.
static inline const spm_complex* spm_scrambler_at(const spm_air_format* format, int i)
{
    return format->scrambler + i % SPM_SCRAMBLING_PERIOD;
}

// The end of a header of so many blocks.
static inline int spm_header_end(const spm_air_format* format, int n_blocks)
{
    return format->preamble + n_blocks * format->header_block;
}

// The parts of one burst. Each number is that of the first symbol after a part.
typedef struct {
    int n_tx;
    int header_end;
    int pilots_end; // the payload starts here
    int end;
} spm_layout;

spm_layout spm_burst_layout(const spm_air_format* format, const spm_scheme* scheme,
                            const spm_header* header);

// The layout with the most symbols: a framer's longest burst, or the longest packet.
spm_layout spm_longest_layout(const spm_air_format* format, const spm_scheme* scheme,
                              bool framed);

// The antenna that sends symbol i, which lies before the payload.
static inline int spm_training_antenna(const spm_layout* layout, int i)
{
    const int n_tx = layout->n_tx;
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): there is an antenna for each symbol
    return i < layout->header_end
               ? i % SPM_SLOTS % n_tx
               : SPM_SLOTS + (i - layout->header_end) % (n_tx - SPM_SLOTS);
}

// The magnitude of the preamble, the header and the pilots.
static inline float spm_pilot_level(const spm_scheme* scheme)
{
    return (float)fmin(sqrt(scheme->info.power), scheme->peak);
}

// Writes the symbols before the payload, scrambled, to a row for each antenna. `signs`
// has one for each up to the header's end.
void spm_write_training(const spm_air_format* format, const spm_layout* layout,
                        const float* signs, float level, spm_rows x);
