// SPDX-License-Identifier: GPL-3.0-or-later
// A detection error can split a frame (a false idle symbol), join two (a missed one), or
// change its length. To keep later frames in their place, the demapper ends a frame when
// it is full, whatever follows, and counts the pieces that end early: each time that they
// add up to half a frame, they stand for one. Where a segment says how many frames it
// ends, that count rules.
#include <spatialmod/mapping.h>

#include "common/numbers.h"
#include "scheme/scheme.h"

#include <string.h>

struct spm_demapper {
    spm_pool pool;
    const spm_rule* rule;
    spm_cursor cursor; // of the first index in `group`
    int32_t* group;
    size_t n_grouped;
    size_t frame_bits;
    uint8_t* frame;
    size_t n_framed;
    bool sound; // nothing speaks against this frame so far
    // In pieces since the last full frame, less the frames that they stood for.
    int64_t stray_bits;
    // Of the segment.
    size_t frames_due; // or SIZE_MAX, in a stream that has none
    bool lost;
    bool in_step; // its last frame was good
    // The frame's length so far is in doubt, so the next idle symbol ends it, and nothing
    // else.
    bool hunting;
};

// Where the next bits and the next flag go.
typedef struct {
    uint8_t* bits;
    uint8_t* frame_ok;
} output;

spm_demapper* spm_demapper_create(const spm_scheme* scheme, size_t frame_bits,
                                  bool scramble, spm_error* error)
{
    if (!spm_scheme_check_uncoded(
            scheme, "use the Viterbi decoder for the detector and the demapper", error) ||
        !spm_scheme_check_no_fec(scheme, SPM_FEC_USERS, error) ||
        !spm_scheme_check_frames(scheme, frame_bits, error))
        return NULL;
    spm_demapper* demapper = spm_object_create(sizeof *demapper, error);
    if (!demapper)
        return NULL;
    spm_pool* pool = &demapper->pool;
    demapper->rule = &scheme->rule;
    demapper->cursor.scramble = scramble;
    demapper->frame_bits = frame_bits;
    demapper->sound = demapper->in_step = true;
    demapper->frames_due = SIZE_MAX;
    demapper->group = spm_pool_take(pool, scheme->rule.group, sizeof *demapper->group);
    demapper->frame =
        spm_pool_take(pool, frame_bits + scheme->rule.max_bits + SPM_RULE_SLACK, 1);
    return spm_pool_ok(pool, error) ? demapper : spm_object_destroy(demapper);
}

void spm_demapper_destroy(spm_demapper* demapper)
{
    spm_object_destroy(demapper);
}

size_t spm_demapper_room(const spm_demapper* demapper, size_t n)
{
    const spm_rule* rule = demapper->rule;
    // A piece of half a frame can stand for a whole one.
    return 2 * (n / rule->group + 2) * rule->max_bits + 3 * demapper->frame_bits +
           SPM_RULE_SLACK;
}

// Returns the bits that it wrote.
static size_t close_group(spm_demapper* demapper, const spm_rule* rule, uint8_t* bits)
{
    const size_t n =
        rule->unmap(rule, demapper->cursor, demapper->group, bits, &demapper->sound);
    demapper->cursor.position += rule->group;
    demapper->n_grouped = 0;
    return n;
}

// Adds an index to the group. Returns the bits that it wrote, if that completed it.
static size_t take(spm_demapper* demapper, int32_t index, uint8_t* bits)
{
    const spm_rule* rule = demapper->rule;
    if (index < 0 || (size_t)index >= rule->size) {
        index = 0;
        demapper->sound = false;
    }
    demapper->group[demapper->n_grouped++] = index;
    if (rule->shortens && demapper->frame_bits) {
        const spm_rule last =
            spm_rule_within(rule, demapper->frame_bits - demapper->n_framed);
        return demapper->n_grouped < last.group ? 0 : close_group(demapper, &last, bits);
    }
    return demapper->n_grouped < rule->group ? 0 : close_group(demapper, rule, bits);
}

size_t spm_demapper_flag_bits(const spm_demapper* demapper)
{
    return demapper->frame_bits || !demapper->rule->shortens ? demapper->frame_bits
                                                             : demapper->rule->max_bits;
}

// Outside frames, counts the n bits that were just written.
static void pass(spm_demapper* demapper, size_t n, output* out)
{
    out->bits += n;
    if (n > 0 && demapper->rule->shortens && out->frame_ok)
        *out->frame_ok++ = demapper->sound;
    demapper->sound |= n > 0;
}

static void deliver(spm_demapper* demapper, bool ok, output* out)
{
    demapper->in_step = ok && demapper->frames_due > 0 && !demapper->lost;
    if (demapper->frames_due == 0)
        return;
    demapper->frames_due -= demapper->frames_due < SIZE_MAX;
    const size_t n =
        spm_min(demapper->lost ? 0 : demapper->n_framed, demapper->frame_bits);
    memcpy(out->bits, demapper->frame, n);
    memset(out->bits + n, 0, demapper->frame_bits - n);
    out->bits += demapper->frame_bits;
    if (out->frame_ok)
        *out->frame_ok++ = demapper->in_step;
}

static bool is_full(const spm_demapper* demapper)
{
    return demapper->n_framed >= demapper->frame_bits;
}

static void skip(spm_demapper* demapper)
{
    demapper->cursor.position++;
    demapper->sound = false;
}

// Ends a frame at an idle symbol, or at the place where one was due.
static void end_frame(spm_demapper* demapper, bool saw_idle, output* out)
{
    const spm_rule* rule = demapper->rule;
    const bool full = is_full(demapper);
    demapper->in_step = false;
    if (full || demapper->hunting) {
        deliver(demapper, demapper->sound && saw_idle && full, out);
        demapper->hunting = false;
        demapper->stray_bits = 0;
    } else {
        demapper->stray_bits +=
            (int64_t)(demapper->n_framed +
                      demapper->n_grouped * rule->min_bits / rule->group);
        if (2 * demapper->stray_bits >= (int64_t)demapper->frame_bits) {
            deliver(demapper, false, out);
            demapper->stray_bits -= (int64_t)demapper->frame_bits;
        }
    }
    demapper->cursor.position += demapper->n_grouped + 1;
    demapper->n_grouped = 0;
    demapper->n_framed = 0;
    demapper->sound = saw_idle;
}

size_t spm_demapper_push(spm_demapper* demapper, const int32_t* indices, size_t n,
                         uint8_t* bits, uint8_t* frame_ok)
{
    output out = {bits, frame_ok};
    for (size_t i = 0; i < n; i++) {
        if (!demapper->frame_bits)
            pass(demapper, take(demapper, indices[i], out.bits), &out);
        else if (indices[i] == SPM_IDLE || (is_full(demapper) && !demapper->hunting))
            end_frame(demapper, indices[i] == SPM_IDLE, &out);
        else if (is_full(demapper))
            skip(demapper);
        else
            demapper->n_framed +=
                take(demapper, indices[i], demapper->frame + demapper->n_framed);
    }
    return (size_t)(out.bits - bits);
}

// Delivers the frames that a segment still owes, as zeros.
static void end_segment(spm_demapper* demapper, output* out)
{
    for (; demapper->frames_due > 0 && demapper->frames_due < SIZE_MAX;
         demapper->n_framed = 0)
        deliver(demapper, false, out);
}

size_t spm_demapper_begin_segment(spm_demapper* demapper, const spm_segment* segment,
                                  uint8_t* bits, uint8_t* frame_ok)
{
    const spm_rule* rule = demapper->rule;
    output out = {bits, frame_ok};
    end_segment(demapper, &out);
    const bool follows =
        segment->position == demapper->cursor.position + demapper->n_grouped;
    if (!follows || (segment->starts_frame && demapper->frame_bits)) {
        // Outside frames, groups lie at multiples of their size.
        demapper->n_grouped = demapper->frame_bits ? 0 : segment->position % rule->group;
        demapper->cursor.position = segment->position - demapper->n_grouped;
        memset(demapper->group, 0, demapper->n_grouped * sizeof *demapper->group);
    }
    const bool intact = follows && !demapper->lost;
    demapper->sound = segment->starts_frame || (demapper->sound && intact);
    demapper->hunting =
        !segment->starts_frame && (demapper->hunting || !intact || !demapper->in_step);
    if (segment->starts_frame) {
        demapper->n_framed = 0;
        demapper->stray_bits = 0;
    }
    // No more than its codewords can hold, which differs only under another frame_bits.
    const size_t most_bits = (segment->codewords / rule->group + 2) * rule->max_bits;
    if (demapper->frame_bits)
        demapper->frames_due =
            spm_min(segment->idles, most_bits / demapper->frame_bits + 1);
    demapper->lost = segment->lost;
    demapper->in_step = true;
    return (size_t)(out.bits - bits);
}

size_t spm_demapper_finish(spm_demapper* demapper, uint8_t* bits, uint8_t* frame_ok)
{
    output out = {bits, frame_ok};
    if (!demapper->frame_bits && demapper->rule->shortens && demapper->n_grouped) {
        const spm_rule last = spm_rule_shortened(demapper->rule, demapper->n_grouped);
        pass(demapper, close_group(demapper, &last, out.bits), &out);
    } else if (!demapper->frame_bits) {
        while (demapper->n_grouped)
            out.bits += take(demapper, 0, out.bits);
    } else if (demapper->n_framed || demapper->n_grouped) {
        deliver(demapper, false, &out);
        demapper->n_framed = demapper->n_grouped = 0;
    }
    return (size_t)(out.bits - bits);
}
