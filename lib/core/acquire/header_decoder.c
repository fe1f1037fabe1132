// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquire/header_decoder.h"

#include "waveform/limiter.h"

// Rows with this many times the power that the preamble promises have a new interferer.
static const double LOUDER = 1.5;
// The SNR from which a loop can follow the carrier. With the gain below its phase then
// errs by 0.13 rad, far from a slip.
static const double LOOP_SNR = 3;
// Of a second-order loop that is critically damped. It lags by 0.05 rad behind a
// frequency that moves by 3e-4 radians per symbol in each symbol.
static const double LOOP_GAIN = 0.15;
enum { LEAD_IN = 64 }; // known symbols on which that loop locks, at most

bool spm_header_decoder_init(spm_header_decoder* self, const spm_front_end* front,
                             spm_pool* pool, spm_error* error)
{
    self->format = front->format;
    spm_symbol_reader_init(&self->reader, SPM_MAX_HEADER_END, pool);
    spm_taps_init(&self->taps, front->kernels, front->n_rx, SPM_SLOTS, pool);
    spm_whitener_init(&self->late, front->kernels, front->n_rx, pool);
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

// The mean energy of a symbol in a row of the taps.
static double energy_in_row(const spm_taps* taps, int r)
{
    const spm_complex* row = spm_tap(taps, r, 0);
    return crealf(spm_dot(taps->kernels, row, row, taps->span * SPM_SLOTS)) / SPM_SLOTS;
}

// The signal is whitened too, but the matched filter behind that is still the MMSE one.
static void whiten_again(spm_header_decoder* self, spm_range range)
{
    spm_taps* taps = &self->taps;
    const int length = taps->span * SPM_SLOTS;
    const spm_rows rows = {taps->entries, length};
    bool louder = false;
    spm_whitener_fit_across(&self->late, self->whitened, range, 0);
    for (int r = 0; r < taps->n_rows; r++)
        louder |= self->late.power[r] > LOUDER * (1 + energy_in_row(taps, r));
    if (louder) {
        spm_whitener_decorrelate(&self->late, self->whitened, range, self->whitened);
        spm_whitener_decorrelate(&self->late, rows, (spm_range){0, length}, rows);
    }
    spm_limit(self->whitened, taps->n_rows, range);
}

// Reads the whitened rows that the rake needs for a range.
static void read_rows(spm_header_decoder* self, const spm_estimate* estimate,
                      spm_range range, bool thorough)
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
    if (thorough)
        whiten_again(self, read);
    spm_rows_clear(self->whitened, taps->n_rows, (spm_range){read.end, end});
}

// Writes the output of the matched filter for these taps, unscrambled, at the symbols'
// own times. Their rows begin at `row`.
static void rake(spm_header_decoder* self, const spm_taps* taps, int row, spm_range range,
                 spm_complex* symbols)
{
    spm_taps_match(taps, spm_rows_from(self->whitened, row, 0), range, self->matched);
    for (int i = range.first; i < range.end; i++)
        symbols[i] = spm_timesf(*spm_at(self->matched, i % SPM_SLOTS, i),
                                conjf(self->format->scrambler[i]));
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
        for (int i = 0; i < n; i++, phasor = spm_timesf(phasor, onward))
            sum += fabsf(crealf(spm_timesf(symbols[i], phasor)));
        best = sum > most ? k * step : best;
        most = spm_greater(most, sum);
    }
    for (int i = 0; i < n; i++)
        symbols[i] *= spm_phasor(-best * (distance + i));
    return best;
}

// A decision-directed loop, which locks on the known symbols before `first`. Turns the
// range, and returns the phase at the middle of the rest.
static double follow_phase(spm_complex* symbols, const float* signs, spm_range range,
                           int first)
{
    enum { START = 2 * SPM_SLOTS }; // symbols that give the first phase
    spm_complex start = 0;
    for (int i = range.first; i < range.first + START; i++)
        start += symbols[i] * signs[i];
    double phase = cargf(start);
    double size = cabsf(start) / START;
    double frequency = 0;
    double middle = 0;
    for (int i = range.first; i < range.end; i++) {
        const spm_complex symbol = symbols[i] =
            spm_timesf(symbols[i], spm_phasor(-phase));
        const float sign = i < first ? signs[i] : copysignf(1, crealf(symbol));
        size += LOOP_GAIN * (sqrt(spm_norm(symbol)) - size);
        const double error = fmax(-1, fmin(cimagf(symbol) * sign / (size + 1e-30), 1));
        frequency += LOOP_GAIN * LOOP_GAIN / 4 * error;
        phase += frequency + LOOP_GAIN * error;
        middle = i == (first + range.end) / 2 ? phase : middle;
    }
    return middle;
}

// How the symbol d after one of this slot shows in that one's matched filter,
// unscrambled.
static spm_complex overlap(const spm_taps* taps, int slot, int d)
{
    const int other = (slot + d + SPM_SLOTS * SPM_MAX_SPAN) % SPM_SLOTS;
    spm_complex sum = 0;
    for (int r = 0; r < taps->n_rows; r++) {
        for (int k = spm_imax(d, 0); k < taps->span + spm_imin(d, 0); k++)
            sum += spm_timesf(conjf(spm_tap(taps, r, k)[slot]),
                              spm_tap(taps, r, k - d)[other]);
    }
    return sum;
}

// Of the cancellation below, over a block.
// Halved, doubled: -11, 0 lost of the 3,000 packets in lib/bench/thresholds.py.
enum { SWEEPS = 4 };

// Soft interference cancellation: each symbol in turn loses what its neighbours are
// expected to add, and their variance counts as noise.
static void cancel_echoes(const spm_header_decoder* self, const spm_taps* taps,
                          const float* signs, spm_range range, spm_complex* symbols)
{
    const spm_complex* scrambler = self->format->scrambler;
    const int reach = taps->span - 1;
    spm_complex overlaps[SPM_SLOTS][2 * SPM_MAX_SPAN];
    for (int i = 0; i < SPM_SLOTS * (2 * reach + 1); i++)
        overlaps[i % SPM_SLOTS][i / SPM_SLOTS] =
            overlap(taps, i % SPM_SLOTS, i / SPM_SLOTS - reach);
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
                j == i ? 0
                       : crealf(spm_timesf(
                             own[j - i], spm_timesf(scrambler[j], conjf(scrambler[i]))));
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

// How a reading finds the carrier's phase.
typedef enum { AS_ESTIMATED, STEADY, FOLLOWED } carrier_model;

typedef struct {
    int block;
    spm_range range;  // the block's symbols
    spm_range locked; // and those before, for a loop
    spm_header_symbols* decoded;
    double frequency_error;
} reading;

static bool read_block(spm_header_decoder* self, const spm_taps* taps, int row,
                       carrier_model carrier, reading* task)
{
    const spm_air_format* format = self->format;
    const spm_range range = task->range;
    const int n = format->header_block;
    const double distance = range.first - format->preamble / 2.0;
    float* signs = task->decoded->signs;
    spm_complex all[SPM_MAX_HEADER_END];
    spm_complex* matched = all + range.first;
    spm_complex symbols[SPM_MAX_HEADER_BLOCK];
    uint8_t bits[SPM_MAX_HEADER_BLOCK / 2 + 64];
    rake(self, taps, row, carrier == FOLLOWED ? task->locked : range, all);
    const double found =
        carrier == FOLLOWED
            ? follow_phase(all, signs, task->locked, range.first) / (distance + n / 2.0)
        : carrier == STEADY ? correct_frequency(matched, n, distance)
                            : 0;
    spm_copy_complex(symbols, matched, n);
    if (taps->span > 1)
        cancel_echoes(self, taps, signs, range, symbols);
    decode(self, symbols, bits);
    if (!format->header.read(&task->decoded->header, task->block, bits))
        return false;
    spm_header_signs(self->scheme, bits, n, signs + range.first);
    spm_complex sum = 0;
    int agreeing = 0;
    for (int i = 0; i < n; i++) {
        sum += matched[i] * signs[range.first + i];
        agreeing += crealf(symbols[i]) * signs[range.first + i] > 0;
    }
    task->decoded->agreement = (double)agreeing / n;
    task->frequency_error = found + cargf(sum) / (distance + n / 2.0);
    return true;
}

static bool afford(spm_budget* budget, const spm_taps* taps, int n)
{
    enum { VITERBI = 60 }; // and all else that the taps do not change, for each symbol
    const bool allowed = spm_budget_allows(budget, 0);
    if (allowed)
        budget->spent += n * (SPM_SCALAR_WORK * (VITERBI + 4.0 * SWEEPS * taps->span) +
                              2.0 * SPM_SLOTS * taps->span * taps->n_rows);
    return allowed;
}

// With the carrier steady, and then with a loop. An antenna whose phase has stepped
// cancels the others, so each that could carry the header alone then gets its turn.
static bool read_thoroughly(spm_header_decoder* self, double snr, spm_budget* budget,
                            reading* task)
{
    const spm_taps* taps = &self->taps;
    const int n = self->format->header_block;
    afford(budget, taps, n); // the estimate has been paid for, and would be wasted
    if (read_block(self, taps, 0, STEADY, task))
        return true;
    if (!(snr > LOOP_SNR))
        return false;
    if (afford(budget, taps, n) && read_block(self, taps, 0, FOLLOWED, task))
        return true;
    for (int r = 0; taps->n_rows > 1 && r < taps->n_rows; r++) {
        spm_taps alone = *taps;
        alone.n_rows = 1;
        alone.entries = spm_tap(taps, r, 0);
        if (energy_in_row(taps, r) > LOOP_SNR / 2 && afford(budget, &alone, n) &&
            read_block(self, &alone, r, FOLLOWED, task))
            return true;
    }
    return false;
}

bool spm_header_decode(spm_header_decoder* self, const spm_samples* samples,
                       const spm_estimate* estimate, int block, spm_budget* budget,
                       spm_header_symbols* decoded, double* frequency_error)
{
    const spm_air_format* format = self->format;
    const spm_range range = {spm_header_end(format, block),
                             spm_header_end(format, block + 1)};
    reading task = {
        block, range, {spm_imax(range.first - LEAD_IN, 0), range.end}, decoded, 0};
    for (int i = 0; i < format->preamble; i++)
        decoded->signs[i] = 1;
    self->reader.samples = samples;
    read_rows(self, estimate, budget ? task.locked : range, budget);
    const double snr = spm_response_power(estimate->responses) * self->taps.n_rows;
    const bool read = budget ? read_thoroughly(self, snr, budget, &task)
                             : read_block(self, &self->taps, 0, AS_ESTIMATED, &task);
    *frequency_error = task.frequency_error;
    return read;
}
