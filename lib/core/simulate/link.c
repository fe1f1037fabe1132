// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/link.h"

#include <spatialmod/modulate.h>

#include "channel/channel.h"
#include "common/numbers.h"
#include "detect/detector.h"
#include "mapping/bits.h"
#include "mapping/frame.h"
#include "random/rng.h"

enum {
    BATCH_SYMBOLS = 4096, // roughly
    PIECE = 256,          // symbols of a frame that cross the channel at a time
};

// Where a frame ends among the batch's symbols.
typedef struct {
    size_t end;
    size_t label_bits;
} frame;

struct spm_link {
    spm_pool pool;
    const spm_simulation* simulation;
    const spm_scheme* scheme;
    spm_channel* channel;
    spm_detector* detector;
    spm_viterbi* viterbi; // takes the detector's place under a trellis
    spm_rng data;
    uint64_t first_position; // of the batch's symbols, for whitening
    size_t n_frames;
    size_t frame_room; // bytes in `bits` for each frame
    frame* frames;
    uint8_t* bits;
    uint8_t* received_bits; // of one frame, or under a trellis of all
    size_t n_received;
    int32_t* sent;
    int32_t* detected;
    float* x_sheet;
    spm_complex* x[SPM_MAX_TX];
    spm_complex* y[SPM_MAX_RX];
};

static void allocate(spm_link* link)
{
    const spm_scheme_info* info = &link->scheme->info;
    const size_t frame_bits = link->simulation->frame_bits;
    const size_t most_symbols = spm_frame_most_symbols(link->scheme, frame_bits);
    link->n_frames = spm_ceil_div(BATCH_SYMBOLS, most_symbols);
    link->frame_room = frame_bits + info->max_bits;
    const size_t most_bits = link->n_frames * link->frame_room;

    spm_pool* pool = &link->pool;
    const size_t n_symbols = link->n_frames * most_symbols + SPM_SHEET;
    link->frames = spm_pool_take(pool, link->n_frames, sizeof(frame));
    link->bits = spm_pool_take(pool, most_bits + 32 + SPM_RULE_SLACK, 1);
    link->received_bits = spm_pool_take(pool, most_bits + 64, 1);
    link->sent = spm_pool_take(pool, n_symbols, sizeof(int32_t));
    link->detected = spm_pool_take(pool, n_symbols, sizeof(int32_t));
    link->x_sheet =
        spm_pool_take(pool, info->n_tx * info->tau * SPM_SHEET, sizeof(spm_complex));
    for (size_t t = 0; t < info->n_tx; t++)
        link->x[t] = spm_pool_take(pool, PIECE * info->tau, sizeof(spm_complex));
    for (size_t r = 0; r < link->detector->search.n_rx; r++)
        link->y[r] = spm_pool_take(pool, PIECE * info->tau, sizeof(spm_complex));
}

spm_link* spm_link_create(const spm_simulation* simulation, spm_error* error)
{
    spm_link* link = spm_object_create(sizeof *link, error);
    if (!link)
        return NULL;
    link->simulation = simulation;
    link->scheme = simulation->scheme;
    link->channel = spm_channel_create(simulation->fading, simulation->seed, error);
    if (link->channel &&
        spm_channel_set_noise_var(link->channel, simulation->noise_var, error) == SPM_OK)
        link->detector = spm_detector_create(
            link->scheme, spm_fading_n_rx(simulation->fading), 0, error);
    if (link->detector && link->scheme->trellis)
        link->viterbi = spm_viterbi_create(
            link->scheme, spm_fading_n_rx(simulation->fading),
            spm_frame_most_symbols(link->scheme, simulation->frame_bits), 0, error);
    const bool ready =
        link->scheme->trellis ? link->viterbi != NULL : link->detector != NULL;
    if (ready)
        allocate(link);
    if (ready && spm_pool_ok(&link->pool, error))
        return link;
    spm_link_destroy(link);
    return NULL;
}

void spm_link_destroy(spm_link* link)
{
    if (link) {
        spm_channel_destroy(link->channel);
        spm_detector_destroy(link->detector);
        spm_viterbi_destroy(link->viterbi);
    }
    spm_object_destroy(link);
}

// Draws the batch's bits and maps them. Returns the number of symbols.
static size_t make_frames(spm_link* link)
{
    for (size_t i = 0; i < link->n_frames * link->frame_room; i += 32) {
        const uint32_t word = spm_rng_word(&link->data);
        for (size_t byte = 0; byte < 4; byte++) {
            const uint64_t spread = spm_spread8((uint8_t)(word >> 8 * byte));
            memcpy(link->bits + i + 8 * byte, &spread, sizeof spread);
        }
    }
    size_t end = 0;
    for (size_t f = 0; f < link->n_frames; f++) {
        end += spm_frame_map(
            link->scheme, link->first_position + end, link->bits + f * link->frame_room,
            link->simulation->frame_bits, link->sent + end, &link->frames[f].label_bits);
        link->frames[f].end = end;
    }
    return end;
}

static void send_fading_per_symbol(spm_link* link, size_t n_symbols)
{
    const spm_scheme_info* info = &link->scheme->info;
    const size_t n_parts = 2 * info->n_tx * info->tau;
    spm_detector* detector = link->detector;
    // The last sheet runs on into old symbols, which nothing counts.
    for (size_t first = 0; first < n_symbols; first += SPM_SHEET) {
        for (size_t j = 0; j < SPM_SHEET; j++) {
            const float* parts =
                (const float*)info->codewords + (size_t)link->sent[first + j] * n_parts;
            for (size_t i = 0; i < n_parts; i++)
                link->x_sheet[i * SPM_SHEET + j] = parts[i];
        }
        spm_channel_apply_sheet(link->channel, info->tau, link->x_sheet,
                                detector->h_sheet, detector->y_sheet);
        spm_detector_run_sheet(detector, link->simulation->noise_var,
                               link->detected + first);
    }
}

// Sends symbols first .. end - 1 under one new channel.
static void send_run(spm_link* link, size_t first, size_t end)
{
    const spm_complex* const* y = (const spm_complex* const*)link->y;
    const spm_complex* h = spm_channel_fade(link->channel);
    if (link->viterbi)
        spm_viterbi_set_channel(link->viterbi, h, 0, NULL);
    else
        spm_search_set_channel(&link->detector->search, h, link->simulation->noise_var);
    for (size_t n = 0; first < end; first += n) {
        n = spm_min(PIECE, end - first);
        spm_modulate(link->scheme, link->sent + first, n, link->x, NULL);
        spm_channel_apply(link->channel, (const spm_complex* const*)link->x, link->y, 0,
                          n * link->scheme->info.tau);
        if (link->viterbi)
            link->n_received += spm_viterbi_push(link->viterbi, y, 0, n,
                                                 link->received_bits + link->n_received);
        else
            spm_detector_run(link->detector, y, 0, n, link->detected + first);
    }
}

static void send_in_runs(spm_link* link)
{
    link->n_received = 0;
    size_t first = 0;
    for (size_t f = 0; f < link->n_frames; f++) {
        const size_t end = link->frames[f].end;
        const size_t span =
            link->simulation->coherence == SPM_PER_SYMBOL ? 1 : end - first;
        for (; first < end; first += span)
            send_run(link, first, first + span);
        if (link->viterbi)
            link->n_received += spm_viterbi_end(link->viterbi, true, 0,
                                                link->received_bits + link->n_received);
    }
    if (link->viterbi)
        spm_viterbi_flush(link->viterbi, link->received_bits + link->n_received);
}

static size_t count_differences(const uint8_t* a, const uint8_t* b, size_t n)
{
    uint32_t count = 0;
    for (size_t i = 0; i < n; i++)
        count += a[i] != b[i];
    return count;
}

// Counts frame f, whose symbols begin at `first`. The bits that a shortened frame lacks
// are read as zeros, as the demapper delivers them.
static void count_frame(spm_link* link, size_t f, size_t first, spm_counts* counts)
{
    const size_t frame_bits = link->simulation->frame_bits;
    const size_t n = link->frames[f].end - spm_frame_tail(link->scheme) - first;
    const uint8_t* sent_bits = link->bits + f * link->frame_room;
    size_t symbol_errors = 0;
    double energy = 0;
    for (size_t i = first; i < first + n; i++) {
        symbol_errors += !link->viterbi && link->sent[i] != link->detected[i];
        energy += link->scheme->energies[link->sent[i]];
    }
    size_t bit_errors = 0;
    bool possible = true;
    if (link->viterbi) {
        bit_errors = count_differences(
            sent_bits, link->received_bits + f * link->frames[f].label_bits, frame_bits);
    } else if (symbol_errors) {
        possible =
            spm_frame_unmap(link->scheme, link->first_position + first,
                            link->detected + first, n, link->received_bits, frame_bits);
        bit_errors = count_differences(sent_bits, link->received_bits, frame_bits);
    }
    counts->symbols += n;
    counts->symbol_errors += symbol_errors;
    counts->bits += frame_bits;
    counts->bit_errors += bit_errors;
    counts->frames++;
    counts->frame_errors += bit_errors > 0 || !possible;
    counts->label_bits += link->frames[f].label_bits;
    counts->energy += energy;
}

void spm_link_run(spm_link* link, uint64_t batch, spm_counts* counts)
{
    const spm_simulation* simulation = link->simulation;
    spm_channel_restart(link->channel, batch + 1);
    spm_rng_open(&link->data, link->detector->kernels, simulation->seed,
                 (batch + 2) * SPM_STREAMS_PER_RUN - 1);
    link->first_position = batch * BATCH_SYMBOLS;
    const size_t n_symbols = make_frames(link);
    if (simulation->coherence == SPM_PER_SYMBOL && !link->viterbi)
        send_fading_per_symbol(link, n_symbols);
    else
        send_in_runs(link);
    for (size_t f = 0; f < link->n_frames && !spm_limit_reached(simulation, counts); f++)
        count_frame(link, f, f ? link->frames[f - 1].end : 0, counts);
}
