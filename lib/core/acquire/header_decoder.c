// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/header_decoder.h"

bool spm_header_decoder_init(spm_header_decoder* self, const spm_front_end* front,
                             spm_pool* pool, spm_error* error)
{
    self->format = front->format;
    spm_symbol_reader_init(&self->reader, SPM_MAX_HEADER_END, pool);
    spm_taps_init(&self->taps, front->kernels, front->n_rx, SPM_SLOTS, pool);
    self->y = spm_rows_take(pool, front->n_rx, SPM_MAX_HEADER_END);
    self->whitened = spm_rows_take(pool, front->n_rx, SPM_MAX_HEADER_END);
    self->matched = spm_rows_take(pool, SPM_SLOTS, SPM_MAX_HEADER_END);
    self->scheme = spm_header_scheme(&front->format->header, error);
    if (self->scheme)
        self->viterbi = spm_viterbi_create(
            self->scheme, 1, (size_t)front->format->header_block / 2, 0, error);
    return self->viterbi != NULL;
}

void spm_header_decoder_free(spm_header_decoder* self)
{
    spm_viterbi_destroy(self->viterbi);
    spm_scheme_destroy(self->scheme);
}

// Writes the matched filter's output for a range, unscrambled.
static void rake(spm_header_decoder* self, const spm_estimate* estimate, spm_range range,
                 spm_complex* symbols)
{
    const spm_whitener* whitener = &estimate->responses->whitener;
    spm_taps* taps = &self->taps;
    spm_taps_gather(taps, estimate->responses, 1);
    const int end = range.end + taps->first + taps->span - 1;
    const spm_range read = {range.first + taps->first,
                            spm_imin(end, range.end + SPM_HEADER_ECHOES)};
    spm_read_symbols(&self->reader, &estimate->sync, 0, false, 0,
                     (spm_range){read.first - whitener->order, read.end}, self->y);
    spm_whiten(whitener, self->y, read, self->whitened);
    spm_rows_clear(self->whitened, taps->n_rows, (spm_range){read.end, end});
    spm_taps_match(taps, self->whitened, range, self->matched);
    for (int i = range.first; i < range.end; i++)
        symbols[i - range.first] =
            *spm_at(self->matched, i % SPM_SLOTS, i) * conjf(self->format->scrambler[i]);
}

// BPSK has the greatest sum of |real part| at the right frequency. The phase is right
// `distance` symbols before the first of these n. Turns them, and returns the frequency.
static double correct_frequency(spm_complex* symbols, int n, double distance)
{
    enum { REACH = 5 }; // steps, which stay below the quarter turn that BPSK can resolve
    // A quarter of a radian at the last symbol, which then loses at most 0.07 dB.
    const double step = 0.25 / (distance + n);
    double best = 0;
    double most = 0;
    for (int k = -REACH; k <= REACH; k++) {
        const spm_complex onward = spm_phasor(-k * step);
        spm_complex phasor = spm_phasor(-k * step * distance);
        double sum = 0;
        for (int i = 0; i < n; i++, phasor *= onward)
            sum += fabsf(crealf(symbols[i] * phasor));
        best = sum > most ? k * step : best;
        most = spm_greater(most, sum);
    }
    for (int i = 0; i < n; i++)
        symbols[i] *= spm_phasor(-best * (distance + i));
    return best;
}

// How the symbol d after one of this slot shows in that one's matched filter,
// unscrambled.
static spm_complex overlap(const spm_taps* taps, int slot, int d)
{
    const int other = (slot + d + SPM_SLOTS * SPM_MAX_SPAN) % SPM_SLOTS;
    spm_complex sum = 0;
    for (int r = 0; r < taps->n_rows; r++) {
        for (int k = spm_imax(d, 0); k < taps->span + spm_imin(d, 0); k++)
            sum += conjf(spm_tap(taps, r, k)[slot]) * spm_tap(taps, r, k - d)[other];
    }
    return sum;
}

// Of the cancellation below, over a block.
// Halved, doubled: -11, 0 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { SWEEPS = 4 };

// Soft interference cancellation: each symbol in turn loses what its neighbours are
// expected to add, and their variance counts as noise.
static void cancel_echoes(const spm_header_decoder* self, const float* signs,
                          spm_range range, spm_complex* symbols)
{
    const spm_complex* scrambler = self->format->scrambler;
    const int reach = self->taps.span - 1;
    spm_complex overlaps[SPM_SLOTS][2 * SPM_MAX_SPAN];
    for (int i = 0; i < SPM_SLOTS * (2 * reach + 1); i++)
        overlaps[i % SPM_SLOTS][i / SPM_SLOTS] =
            overlap(&self->taps, i % SPM_SLOTS, i / SPM_SLOTS - reach);
    float matched[SPM_MAX_HEADER_END] = {0};
    float expected[SPM_MAX_HEADER_END] = {0};
    memcpy(expected, signs, (size_t)range.first * sizeof *signs);
    for (int i = range.first; i < range.end; i++)
        matched[i] = crealf(symbols[i - range.first]);
    for (int n = 0; n < SWEEPS * spm_length(range); n++) {
        const int i = range.first + n % spm_length(range);
        const spm_complex* own = overlaps[i % SPM_SLOTS] + reach;
        float clean = matched[i];
        float variance = 0;
        for (int j = spm_imax(i - reach, 0); j <= spm_imin(i + reach, range.end - 1);
             j++) {
            const float leak =
                j == i ? 0 : crealf(own[j - i] * scrambler[j] * conjf(scrambler[i]));
            clean -= leak * expected[j];
            variance += leak * leak * (1 - expected[j] * expected[j]);
        }
        const float half_llr = 2 * clean / (1 + 2 * variance / (crealf(own[0]) + 1e-30F));
        expected[i] = tanhf(half_llr);
        symbols[i - range.first] = half_llr;
    }
}

// If the hard decisions are a codeword, it is the likeliest.
static bool read_codeword(const spm_trellis_info* code, const spm_complex* symbols,
                          size_t steps, uint8_t* bits)
{
    size_t state = 0;
    for (size_t i = 0; i < steps; i++) {
        const int pair =
            2 * (crealf(symbols[2 * i]) < 0) + (crealf(symbols[2 * i + 1]) < 0);
        bits[i] = code->output[2 * state] != pair;
        if (code->output[2 * state + bits[i]] != pair)
            return false;
        state = code->next[2 * state + bits[i]];
    }
    return state == 0;
}

static void decode(spm_header_decoder* self, const spm_complex* symbols, uint8_t* bits)
{
    const size_t steps = (size_t)self->format->header_block / 2;
    const spm_complex unit = 1;
    if (read_codeword(&self->scheme->trellis->info, symbols, steps, bits))
        return;
    spm_viterbi_set_channel(self->viterbi, &unit, 0, NULL);
    spm_viterbi_push(self->viterbi, &symbols, 0, steps, bits);
    spm_viterbi_end(self->viterbi, true, 0, bits);
    spm_viterbi_flush(self->viterbi, bits);
}

bool spm_header_decode(spm_header_decoder* self, const spm_samples* samples,
                       const spm_estimate* estimate, int block, bool blind,
                       spm_header_symbols* decoded, double* frequency_error)
{
    const spm_air_format* format = self->format;
    const spm_range range = {spm_header_end(format, block),
                             spm_header_end(format, block + 1)};
    const int n = format->header_block;
    const double distance = range.first - format->preamble / 2.0;
    spm_complex matched[SPM_MAX_HEADER_BLOCK];
    spm_complex symbols[SPM_MAX_HEADER_BLOCK];
    uint8_t bits[SPM_MAX_HEADER_BLOCK / 2 + 64];
    self->reader.samples = samples;
    rake(self, estimate, range, matched);
    const double found = blind ? correct_frequency(matched, n, distance) : 0;
    spm_copy_complex(symbols, matched, n);
    for (int i = 0; i < format->preamble; i++)
        decoded->signs[i] = 1;
    if (self->taps.span > 1)
        cancel_echoes(self, decoded->signs, range, symbols);
    decode(self, symbols, bits);
    if (!format->header.read(&decoded->header, block, bits))
        return false;
    float* signs = decoded->signs + range.first;
    spm_header_signs(self->scheme, bits, n, signs);
    spm_complex sum = 0;
    for (int i = 0; i < n; i++)
        sum += matched[i] * signs[i];
    *frequency_error = found + cargf(sum) / (distance + n / 2.0);
    return true;
}
