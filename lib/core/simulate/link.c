// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/link.h"

#include "channel/channel.h"
#include "common/numbers.h"
#include "mapping/bits.h"
#include "mapping/frame.h"
#include "simulate/passage.h"

enum { BATCH_SYMBOLS = 4096 }; // roughly

// A frame among the batch's symbols.
typedef struct {
    size_t first;
    size_t end;
    size_t label_bits;
} frame;

struct spm_link {
    spm_pool pool;
    const spm_simulation* simulation;
    spm_passage* passage;
    spm_rng data;
    uint64_t first_position; // of the batch's symbols, for whitening
    size_t n_frames;
    size_t frame_room; // bytes in `bits` for each frame
    frame* frames;
    uint8_t* bits;
    uint8_t* received_bits; // of one frame
    int32_t* sent;
};

spm_link* spm_link_create(const spm_simulation* simulation, spm_error* error)
{
    spm_link* link = spm_object_create(sizeof *link, error);
    if (!link)
        return NULL;
    const spm_scheme* scheme = simulation->scheme;
    const size_t frame_symbols = spm_frame_most_symbols(scheme, simulation->frame_bits);
    link->simulation = simulation;
    link->n_frames = scheme->adapt ? 1 : spm_ceil_div(BATCH_SYMBOLS, frame_symbols);
    link->frame_room = simulation->frame_bits + scheme->info.max_bits;
    spm_pool* pool = &link->pool;
    link->frames = spm_pool_take(pool, link->n_frames, sizeof(frame));
    link->bits = spm_pool_take(
        pool, link->n_frames * link->frame_room + (size_t)32 * SPM_RANDOM_BLOCK, 1);
    link->received_bits =
        spm_pool_take(pool, spm_frame_room(scheme, simulation->frame_bits), 1);
    link->sent =
        spm_pool_take(pool, link->n_frames * frame_symbols + SPM_SHEET, sizeof(int32_t));
    if (spm_pool_ok(pool, error))
        link->passage =
            spm_passage_create(simulation, link->n_frames * frame_symbols, error);
    return link->passage ? link : spm_object_destroy(link);
}

void spm_link_destroy(spm_link* link)
{
    if (link)
        spm_passage_destroy(link->passage);
    spm_object_destroy(link);
}

// Draws the batch's bits and maps them.
static void make_frames(spm_link* link)
{
    spm_rng_bits(&link->data, link->bits, link->n_frames * link->frame_room);
    for (size_t f = 0, end = 0; f < link->n_frames; f++) {
        link->frames[f].first = end;
        end +=
            spm_frame_map(link->passage->scheme, link->first_position + end,
                          link->bits + f * link->frame_room, link->simulation->frame_bits,
                          link->sent + end, &link->frames[f].label_bits);
        link->frames[f].end = end;
    }
}

typedef struct {
    uint32_t symbols;
    uint32_t bits;
    bool noticed; // the frame fails the length check
} errors;

// The bits that a shortened frame lacks are read as zeros, as the demapper delivers them.
static errors find_errors(spm_link* link, size_t f, size_t copy)
{
    const spm_passage* passage = link->passage;
    const size_t frame_bits = link->simulation->frame_bits;
    const frame own = link->frames[f];
    const uint8_t* received = link->received_bits;
    errors found = {0};
    if (passage->viterbi) {
        received = passage->decoded + f * own.label_bits;
    } else {
        const int32_t* detected = passage->detected[copy];
        for (size_t i = own.first; i < own.end; i++)
            found.symbols += link->sent[i] != detected[i];
        if (found.symbols == 0)
            return found;
        found.noticed = !spm_frame_unmap(
            passage->scheme, link->first_position + own.first, detected + own.first,
            own.end - own.first, link->received_bits, frame_bits);
    }
    const uint8_t* sent = link->bits + f * link->frame_room;
    for (size_t i = 0; i < frame_bits; i++)
        found.bits += sent[i] != received[i];
    return found;
}

static double energy_of(const spm_link* link, size_t first, size_t end)
{
    const double* energies = link->passage->scheme->energies;
    double sums[2] = {0}; // so that one addition need not wait for the last
    for (; first + 2 <= end; first += 2) {
        sums[0] += energies[link->sent[first]];
        sums[1] += energies[link->sent[first + 1]];
    }
    return sums[0] + sums[1] + (first < end ? energies[link->sent[first]] : 0);
}

static void count_frame(spm_link* link, size_t f, spm_counts* counts)
{
    const frame own = link->frames[f];
    const size_t tail_start = own.end - spm_frame_tail(link->passage->scheme);
    const double energy = energy_of(link, own.first, tail_start);
    errors found = find_errors(link, f, 0);
    const bool again = found.noticed && link->simulation->arq != SPM_NO_ARQ;
    if (again)
        found = link->simulation->arq == SPM_JOINT_ARQ ? find_errors(link, f, 1)
                                                       : (errors){0};
    counts->symbols += tail_start - own.first;
    counts->symbol_errors += found.symbols;
    counts->bits += link->simulation->frame_bits;
    counts->bit_errors += found.bits;
    counts->frames++;
    counts->frame_errors += found.bits > 0 || found.noticed;
    counts->retransmissions += again;
    counts->label_bits += own.label_bits;
    counts->energy += energy;
    counts->all_energy += (again ? 2 : 1) * energy + energy_of(link, tail_start, own.end);
    counts->symbol_error_squares += (double)found.symbols * found.symbols;
    counts->bit_error_squares += (double)found.bits * found.bits;
}

bool spm_link_run(spm_link* link, uint64_t batch, spm_counts* counts)
{
    const spm_simulation* simulation = link->simulation;
    spm_passage* passage = link->passage;
    if (!spm_passage_begin(passage, batch))
        return false;
    spm_rng_open(&link->data, passage->errors.kernels, simulation->seed,
                 spm_spare_stream(batch + 1));
    link->first_position = batch * BATCH_SYMBOLS;
    make_frames(link);
    if (simulation->coherence == SPM_PER_SYMBOL && !passage->viterbi) {
        spm_passage_send(passage, link->sent, 0, link->frames[link->n_frames - 1].end);
    } else {
        for (size_t f = 0; f < link->n_frames; f++)
            spm_passage_send(passage, link->sent, link->frames[f].first,
                             link->frames[f].end);
    }
    if (passage->viterbi)
        spm_viterbi_flush(passage->viterbi, passage->decoded + passage->n_decoded);
    for (size_t f = 0; f < link->n_frames && !spm_limit_reached(simulation, counts); f++)
        count_frame(link, f, counts);
    return true;
}
