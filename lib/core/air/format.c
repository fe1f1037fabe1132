// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/format.h"

#include "air/packet.h"
#include "codec/frame.h"
#include "mapping/bits.h"

enum { PREAMBLE = 128, HEADER_BLOCK = 184, PILOT_ROUNDS = 32, GUARD = 16 };

bool spm_air_format_init(spm_air_format* format, const spm_waveform* waveform,
                         spm_error* error)
{
    static const spm_complex powers[] = {1, I, -1, -I};
    format->guard = GUARD;
    format->preamble = PREAMBLE;
    format->header_block = HEADER_BLOCK;
    format->pilot_rounds = PILOT_ROUNDS;
    format->header = spm_header_version_1;
    for (size_t i = 0; i < SPM_SCRAMBLING_PERIOD; i++)
        format->scrambler[i] = format->scrambler[i + SPM_SCRAMBLING_PERIOD] =
            powers[spm_scrambler_word(i, 2) >> 62];
    return spm_pulse_init(&format->pulse, waveform, error);
}

static int count_pilots(size_t n_tx, int rounds)
{
    return spm_imax((int)n_tx - SPM_SLOTS, 0) * rounds;
}

spm_layout spm_burst_layout(const spm_air_format* format, const spm_scheme* scheme,
                            const spm_header* header)
{
    const int header_end = spm_header_end(format, spm_header_blocks(header));
    const int start = header_end + count_pilots(scheme->info.n_tx, format->pilot_rounds);
    // The header does not count the reference of a differential scheme.
    const size_t blocks = header->codewords + scheme->info.differential;
    return (spm_layout){(int)scheme->info.n_tx, header_end, start,
                        start + (int)(blocks * scheme->info.tau)};
}

spm_layout spm_longest_layout(const spm_air_format* format, const spm_scheme* scheme,
                              bool framed)
{
    const spm_header header = {
        .framed = framed,
        .codewords = framed ? spm_max_framed(scheme)
                            : spm_frame_max_symbols(scheme, SPM_MAX_PAYLOAD_BITS)};
    return spm_burst_layout(format, scheme, &header);
}

void spm_write_training(const spm_air_format* format, const spm_layout* layout,
                        const float* signs, float level, spm_rows x)
{
    spm_rows_clear(x, layout->n_tx, (spm_range){0, layout->pilots_end});
    for (int i = 0; i < layout->pilots_end; i++)
        *spm_at(x, spm_training_antenna(layout, i), i) =
            *spm_scrambler_at(format, i) *
            (i < layout->header_end ? signs[i] * level : level);
}

// What a packet's burst adds up to, if its training symbols and its payload's have these
// means.
static double sum_over_burst(const spm_scheme* scheme, size_t length, double training,
                             double payload)
{
    const spm_scheme_info* info = &scheme->info;
    const double blocks =
        spm_frame_mean_symbols(scheme, 8 * (length + SPM_CRC_BYTES)) + info->differential;
    return blocks * (double)info->tau * payload +
           (PREAMBLE + HEADER_BLOCK + count_pilots(info->n_tx, PILOT_ROUNDS)) * training;
}

double spm_burst_energy(const spm_scheme* scheme, size_t length)
{
    return sum_over_burst(scheme, length, pow(spm_pilot_level(scheme), 2),
                          scheme->info.power);
}

double spm_burst_antenna_uses(const spm_scheme* scheme, size_t length)
{
    return sum_over_burst(scheme, length, 1, scheme->info.mean_active);
}
