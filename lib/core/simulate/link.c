// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/link.h"

#include <spatialmod/modulate.h>

#include "channel/channel.h"
#include "common/numbers.h"
#include "detect/detector.h"
#include "mapping/bits.h"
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
    spm_rng data;
    uint64_t first_position; // of the batch's symbols, for whitening
    size_t n_frames;
    size_t frame_room; // bytes in `bits` for each frame
    frame* frames;
    uint8_t* bits;
    uint8_t* received_bits; // of one frame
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
    const size_t most_symbols = spm_ceil_div(frame_bits, info->min_bits) * info->group;
    link->n_frames = spm_ceil_div(BATCH_SYMBOLS, most_symbols);
    link->frame_room = frame_bits + info->max_bits;

    spm_pool* pool = &link->pool;
    const size_t n_symbols = link->n_frames * most_symbols + SPM_SHEET;
    link->frames = spm_pool_take(pool, link->n_frames, sizeof(frame));
    link->bits =
        spm_pool_take(pool, link->n_frames * link->frame_room + 32 + SPM_RULE_SLACK, 1);
    link->received_bits = spm_pool_take(pool, link->frame_room + SPM_RULE_SLACK, 1);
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
    if (link->detector)
        allocate(link);
    if (link->detector && spm_pool_ok(&link->pool, error))
        return link;
    spm_link_destroy(link);
    return NULL;
}

void spm_link_destroy(spm_link* link)
{
    if (link) {
        spm_channel_destroy(link->channel);
        spm_detector_destroy(link->detector);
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
    const spm_rule* rule = &link->scheme->rule;
    spm_cursor cursor = {link->first_position, true};
    size_t end = 0;
    for (size_t f = 0; f < link->n_frames; f++) {
        link->frames[f].label_bits =
            rule->map(rule, &cursor, link->bits + f * link->frame_room, link->frame_room,
                      link->simulation->frame_bits, link->sent + end);
        link->frames[f].end = end = cursor.position - link->first_position;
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

static void send_fading_per_frame(spm_link* link)
{
    size_t first = 0;
    for (size_t f = 0; f < link->n_frames; f++) {
        spm_search_set_channel(&link->detector->search, spm_channel_fade(link->channel),
                               link->simulation->noise_var);
        while (first < link->frames[f].end) {
            const size_t n = spm_min(PIECE, link->frames[f].end - first);
            spm_modulate(link->scheme, link->sent + first, n, link->x, NULL);
            spm_channel_apply(link->channel, (const spm_complex* const*)link->x, link->y,
                              0, n * link->scheme->info.tau);
            spm_detector_run(link->detector, (const spm_complex* const*)link->y, 0, n,
                             link->detected + first);
            first += n;
        }
    }
}

// Compares frame f, whose symbols begin at `first`, bit by bit. Bits that a shortened
// frame lacks are read as zeros, as the demapper delivers them.
static void count_bit_errors(spm_link* link, size_t f, size_t first, spm_counts* counts)
{
    const spm_rule* rule = &link->scheme->rule;
    const size_t frame_bits = link->simulation->frame_bits;
    size_t n = 0;
    bool possible = true;
    for (; first < link->frames[f].end && n < frame_bits; first += rule->group)
        n += rule->unmap(rule, (spm_cursor){link->first_position + first, true},
                         link->detected + first, link->received_bits + n, &possible);
    if (n < frame_bits)
        memset(link->received_bits + n, 0, frame_bits - n);
    const uint8_t* sent = link->bits + f * link->frame_room;
    size_t errors = 0;
    for (size_t i = 0; i < frame_bits; i++)
        errors += sent[i] != link->received_bits[i];
    counts->bit_errors += errors;
    counts->frame_errors += errors > 0 || n < frame_bits;
}

void spm_link_run(spm_link* link, uint64_t batch, spm_counts* counts)
{
    const spm_simulation* simulation = link->simulation;
    spm_channel_restart(link->channel, batch + 1);
    spm_rng_open(&link->data, link->detector->kernels, simulation->seed,
                 (batch + 2) * SPM_STREAMS_PER_RUN - 1);
    link->first_position = batch * BATCH_SYMBOLS;
    const size_t n_symbols = make_frames(link);
    if (simulation->coherence == SPM_PER_SYMBOL)
        send_fading_per_symbol(link, n_symbols);
    else
        send_fading_per_frame(link);

    size_t first = 0;
    for (size_t f = 0; f < link->n_frames && !spm_limit_reached(simulation, counts);
         f++) {
        const size_t end = link->frames[f].end;
        size_t errors = 0;
        double energy = 0;
        for (size_t i = first; i < end; i++) {
            errors += link->sent[i] != link->detected[i];
            energy += link->scheme->energies[link->sent[i]];
        }
        if (errors)
            count_bit_errors(link, f, first, counts);
        counts->symbols += end - first;
        counts->symbol_errors += errors;
        counts->bits += simulation->frame_bits;
        counts->frames++;
        counts->label_bits += link->frames[f].label_bits;
        counts->energy += energy;
        first = end;
    }
}
