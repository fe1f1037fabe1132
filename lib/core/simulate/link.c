// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulate/link.h"

#include "channel/channel.h"
#include "channel/fading.h"
#include "common/numbers.h"
#include "mapping/bits.h"
#include "simulate/importance.h"

// Roughly. A scheme without a table can take a millisecond for a symbol.
enum { BATCH_SYMBOLS = 4096, UNTABLED_RUN_SYMBOLS = 512 };

struct spm_link {
    spm_pool pool;
    const spm_simulation* simulation;
    spm_ideal_channel* channel;
    spm_rng data;
    spm_batch_plan plan;
    uint64_t held;     // the batch that the decoders have, or UINT64_MAX
    size_t frame_room; // bytes in `bits` for each frame
    spm_frame* frames;
    size_t* label_bits; // that each frame's symbols carry
    uint8_t* bits;
    uint8_t* scratch;
    int32_t* sent;
    spm_importance* importance; // or NULL; it decides in the channel's place
    spm_frame_weight* weights;
};

static spm_batch_plan plan_batches(const spm_simulation* simulation)
{
    const spm_scheme* scheme = simulation->scheme;
    const size_t frame_symbols = spm_frame_max_symbols(scheme, simulation->frame_bits);
    const size_t n_frames =
        scheme->adapt || scheme->fec
            ? 1
            : spm_ceil_div(scheme->codewords ? BATCH_SYMBOLS : UNTABLED_RUN_SYMBOLS,
                           frame_symbols);
    const size_t n_symbols =
        spm_ceil_div(n_frames * frame_symbols, SPM_BATCH) * SPM_BATCH;
    const bool gathers = simulation->detect && !scheme->adapt;
    return (spm_batch_plan){gathers ? spm_ceil_div(BATCH_SYMBOLS, n_symbols) : 1,
                            n_frames, n_symbols};
}

spm_link* spm_link_create(const spm_simulation* simulation, spm_cancellation cancellation,
                          spm_error* error)
{
    spm_link* link = spm_object_create(sizeof *link, error);
    if (!link)
        return NULL;
    const spm_scheme* scheme = simulation->scheme;
    const spm_batch_plan plan = link->plan = plan_batches(simulation);
    const size_t n_frames = plan.n_runs * plan.n_frames;
    link->simulation = simulation;
    link->held = UINT64_MAX;
    link->frame_room = simulation->frame_bits + scheme->info.max_bits;
    spm_pool* pool = &link->pool;
    link->frames = spm_pool_take(pool, n_frames, sizeof *link->frames);
    link->label_bits = spm_pool_take(pool, n_frames, sizeof *link->label_bits);
    link->bits = spm_pool_take(
        pool, n_frames * link->frame_room + (size_t)32 * SPM_RANDOM_BLOCK, 1);
    link->scratch =
        spm_pool_take(pool, spm_frame_scratch(scheme, simulation->frame_bits), 1);
    link->sent =
        spm_pool_take(pool, plan.n_runs * plan.n_symbols + SPM_BATCH, sizeof(int32_t));
    link->weights = spm_pool_take(pool, n_frames, sizeof *link->weights);
    const bool plain = simulation->sampling == SPM_PLAIN;
    if (!plain && spm_pool_ok(pool, error))
        link->importance = spm_importance_create(simulation, plan.n_symbols, error);
    if (plain ? spm_pool_ok(pool, error) : link->importance != NULL)
        link->channel = spm_ideal_channel_create(simulation, plan, cancellation, error);
    if (link->channel)
        return link;
    spm_link_destroy(link);
    return NULL;
}

void spm_link_destroy(spm_link* link)
{
    if (link) {
        spm_ideal_channel_destroy(link->channel);
        spm_importance_destroy(link->importance);
    }
    spm_object_destroy(link);
}

// Draws a run's bits and maps them, to frames from number f and codewords from `first`.
static void make_frames(spm_link* link, uint64_t run, size_t f, size_t first)
{
    const size_t n_frames = link->plan.n_frames;
    spm_rng_open(&link->data, link->channel->kernels, link->simulation->seed,
                 spm_spare_stream(run + 1));
    spm_rng_bits(&link->data, link->bits + f * link->frame_room,
                 n_frames * link->frame_room);
    size_t end = first;
    for (const size_t last = f + n_frames; f < last; f++) {
        spm_frame* frame = &link->frames[f];
        *frame = (spm_frame){f, end, .n_bits = link->simulation->frame_bits,
                             .position = run * BATCH_SYMBOLS + end - first};
        end += spm_frame_map(link->channel->scheme, frame->position,
                             link->bits + f * link->frame_room, frame->n_bits,
                             link->scratch, link->sent + end, &link->label_bits[f]);
        frame->end = end;
    }
    memset(link->sent + end, 0,
           SPM_BATCH * sizeof *link->sent); // for the last SIMD batch
}

typedef struct {
    uint32_t symbols;
    uint32_t bits;
    bool noticed; // the frame fails the length check, or the checks of fec
} errors;

// The bits that a shortened frame lacks are read as zeros, as the demapper delivers them.
static errors find_errors(spm_link* link, size_t f, size_t copy)
{
    spm_decoder* decoder = link->channel->decoders[copy];
    const spm_frame own = link->frames[f];
    const int32_t* detected = spm_decoder_decisions(decoder);
    errors found = {0};
    for (size_t i = own.first; detected && i < own.end; i++)
        found.symbols += link->sent[i] != detected[i];
    if (detected && found.symbols == 0)
        return found;
    bool plausible = true;
    const uint8_t* received = spm_decoder_bits(decoder, &own, &plausible);
    const uint8_t* sent = link->bits + f * link->frame_room;
    for (size_t i = 0; i < own.n_bits; i++)
        found.bits += sent[i] != received[i];
    found.noticed = !plausible;
    return found;
}

static double energy_of(const spm_link* link, size_t first, size_t end)
{
    const double* energies = link->channel->scheme->energies;
    double sums[2] = {0}; // so that one addition need not wait for the last
    for (; !energies && first < end; first++)
        sums[0] += spm_scheme_energy(link->channel->scheme, (size_t)link->sent[first]);
    for (; first + 2 <= end; first += 2) {
        sums[0] += energies[link->sent[first]];
        sums[1] += energies[link->sent[first + 1]];
    }
    return sums[0] + sums[1] + (first < end ? energies[link->sent[first]] : 0);
}

// What codewords first .. end - 1 cost for the antennas that they have on.
static double fixed_cost_of(const spm_link* link, size_t first, size_t end)
{
    const double cost = link->simulation->antenna_cost;
    size_t uses = 0;
    for (size_t i = first; cost > 0 && i < end; i++)
        uses += spm_scheme_antenna_uses(link->channel->scheme, (size_t)link->sent[i]);
    return cost * (double)uses;
}

// A differential frame begins with the identity.
static double reference_cost(const spm_link* link)
{
    const spm_scheme_info* info = &link->channel->scheme->info;
    return info->differential ? (double)info->tau * (1 + link->simulation->antenna_cost)
                              : 0;
}

// Lays a bad frame's errors to the given matrices that it met.
static void blame_matrices(const spm_link* link, size_t f, spm_counts* counts)
{
    const size_t n_frames = link->plan.n_frames;
    const uint64_t run = link->held * link->plan.n_runs + f / n_frames;
    if (link->simulation->coherence == SPM_PER_FRAME) {
        counts->group_errors[spm_ideal_channel_group(link->channel, run, f % n_frames)]++;
        return;
    }
    const int32_t* detected = spm_decoder_decisions(link->channel->decoders[0]);
    const size_t first = link->frames[f - f % n_frames].first;
    for (size_t i = link->frames[f].first; detected && i < link->frames[f].end; i++) {
        if (link->sent[i] != detected[i])
            counts
                ->group_errors[spm_ideal_channel_group(link->channel, run, i - first)]++;
    }
}

static void add_weighted(spm_weighted* total, double value)
{
    total->sum += value;
    total->squares += value * value;
}

static void weigh_errors(spm_frame_weight frame, errors found, spm_counts* counts)
{
    add_weighted(&counts->weighted_symbol_errors, frame.weight * found.symbols);
    add_weighted(&counts->weighted_bit_errors, frame.weight * found.bits);
    add_weighted(&counts->weighted_frame_errors,
                 frame.weight * (found.bits > 0 || found.noticed));
    counts->frame_error_bound += frame.bound;
}

static void count_frame(spm_link* link, size_t f, spm_counts* counts)
{
    const spm_frame own = link->frames[f];
    const size_t tail_start = own.end - spm_frame_tail(link->channel->scheme);
    const double energy = energy_of(link, own.first, tail_start);
    errors found = find_errors(link, f, 0);
    const bool again = found.noticed && link->simulation->arq != SPM_NO_ARQ;
    if (again)
        found = link->simulation->arq == SPM_JOINT_ARQ ? find_errors(link, f, 1)
                                                       : (errors){0};
    if (link->importance)
        weigh_errors(link->weights[f], found, counts);
    else if (found.bits && !link->simulation->draw &&
             spm_fading_is_given(link->simulation->fading))
        blame_matrices(link, f, counts);
    if (link->channel->choice.algorithm == SPM_OB_MMSE)
        counts->patterns_tried += spm_decoder_tried(link->channel->decoders[0]) *
                                  (double)(tail_start - own.first);
    counts->symbols += tail_start - own.first;
    counts->symbol_errors += found.symbols;
    counts->bits += link->simulation->frame_bits;
    counts->bit_errors += found.bits;
    counts->frames++;
    counts->frame_errors += found.bits > 0 || found.noticed;
    counts->retransmissions += again;
    counts->label_bits += link->label_bits[f];
    counts->energy += energy;
    counts->all_energy += (again ? 2 : 1) * energy + energy_of(link, tail_start, own.end);
    counts->all_energy += (again ? 2 : 1) * (fixed_cost_of(link, own.first, own.end) +
                                             reference_cost(link));
    counts->symbol_error_squares += (double)found.symbols * found.symbols;
    counts->bit_error_squares += (double)found.bits * found.bits;
}

static void sample_frames(spm_link* link, uint64_t run)
{
    int32_t* decided = spm_decoder_indices(link->channel->decoders[0]);
    spm_importance_begin(link->importance, run);
    for (size_t f = 0;
         f < link->plan.n_frames && !spm_ideal_channel_cancelled(link->channel); f++) {
        const spm_frame* frame = &link->frames[f];
        link->weights[f] =
            spm_importance_send(link->importance, link->sent + frame->first,
                                frame->end - frame->first, decided + frame->first);
    }
}

static bool send_batch(spm_link* link, uint64_t batch, spm_error* error)
{
    const spm_batch_plan plan = link->plan;
    link->held = UINT64_MAX;
    for (size_t i = 0, first = 0; i < plan.n_runs; i++) {
        if (!spm_ideal_channel_begin(link->channel, batch * plan.n_runs + i, error))
            return false;
        make_frames(link, batch * plan.n_runs + i, i * plan.n_frames, first);
        if (link->importance)
            sample_frames(link, batch);
        else
            first = spm_ideal_channel_send(link->channel, link->sent,
                                           link->frames + i * plan.n_frames);
        if (spm_ideal_channel_cancelled(link->channel))
            return true;
    }
    if (!spm_ideal_channel_finish(link->channel, error))
        return false;
    link->held = batch;
    return true;
}

bool spm_link_holds(const spm_link* link, uint64_t batch)
{
    return link->held == batch;
}

bool spm_link_run(spm_link* link, uint64_t batch, spm_counts* counts, spm_error* error)
{
    if (link->held != batch && !send_batch(link, batch, error))
        return false;
    const size_t n_frames =
        link->held == batch ? link->plan.n_runs * link->plan.n_frames : 0;
    for (size_t f = 0; f < n_frames && !spm_limit_reached(link->simulation, counts); f++)
        count_frame(link, f, counts);
    return true;
}
