// SPDX-License-Identifier: GPL-3.0-or-later
// The demapper in segments: one that is lost or wrong costs its own bits and no others.
#include "stages.h"

#include <spatialmod/mapping.h>

enum { N_BITS = 12000, FRAME_BITS = 60, SEGMENT = 101, ROOM = 4 * N_BITS };

static uint8_t sent[N_BITS];
static uint8_t received[ROOM];
static uint8_t flags[ROOM];
static int32_t indices[ROOM];

// Returns the number of indices.
static size_t map(const spm_scheme* scheme, size_t frame_bits)
{
    uint64_t random = 1;
    size_t padding = 0;
    for (size_t i = 0; i < N_BITS; i++)
        sent[i] = (uint8_t)(next_random(&random) >> 31);
    spm_mapper* mapper = spm_mapper_create(scheme, frame_bits, true, NULL);
    size_t n = spm_mapper_push(mapper, sent, N_BITS, indices);
    n += spm_mapper_finish(mapper, indices + n, &padding);
    spm_mapper_destroy(mapper);
    return n;
}

static bool is_hit(size_t position)
{
    return position / SEGMENT % 5 == 2;
}

// From the codeword `start`. A segment that is hit has random indices, idle symbols among
// them, and `marked` says whether the demapper is told. Returns the number of bits.
static size_t demap(const spm_scheme* scheme, size_t frame_bits, size_t start, size_t n,
                    bool marked)
{
    const uint32_t size = (uint32_t)spm_scheme_get_info(scheme)->size;
    spm_demapper* demapper = spm_demapper_create(scheme, frame_bits, true, NULL);
    uint64_t random = 2;
    size_t got = 0;
    for (size_t first = start; first < n; first += SEGMENT) {
        spm_segment segment = {first, n - first < SEGMENT ? n - first : SEGMENT,
                               .lost = marked && is_hit(first)};
        segment.starts_frame =
            !segment.lost && first > 0 && indices[first - 1] == SPM_IDLE;
        int32_t heard[SEGMENT];
        for (size_t i = 0; i < segment.codewords; i++) {
            const uint32_t any = next_random(&random) % (size + 1);
            segment.idles += indices[first + i] == SPM_IDLE;
            heard[i] = !is_hit(first) ? indices[first + i]
                       : any < size   ? (int32_t)any
                                      : SPM_IDLE;
        }
        got += spm_demapper_begin_segment(demapper, &segment, received + got,
                                          flags + got / FRAME_BITS);
        got += spm_demapper_push(demapper, heard, segment.codewords, received + got,
                                 flags + got / FRAME_BITS);
    }
    got += spm_demapper_finish(demapper, received + got, flags + got / FRAME_BITS);
    spm_demapper_destroy(demapper);
    return got;
}

// Labels of 3 bits, whose scrambler must also find its place in a stream that is joined
// late.
static void test_labels_keep_their_place(void** state)
{
    (void)state;
    spm_scheme* scheme = make_scheme("ssk:n_tx=8");
    const size_t n = map(scheme, 0);
    for (size_t start = 0; start <= SEGMENT; start += SEGMENT) {
        assert_int_equal(demap(scheme, 0, start, n, true), N_BITS - 3 * start);
        for (size_t i = start; i < n; i++) {
            if (!is_hit(i))
                assert_memory_equal(received + 3 * (i - start), sent + 3 * i, 3);
        }
    }
    spm_scheme_destroy(scheme);
}

static void check_frames(const char* text, bool marked)
{
    spm_scheme* scheme = make_scheme(text);
    const size_t n = map(scheme, FRAME_BITS);
    assert_int_equal(demap(scheme, FRAME_BITS, 0, n, marked), N_BITS);
    size_t frame = 0;
    bool hit = false;
    for (size_t i = 0; i < n; i++) {
        hit |= is_hit(i);
        if (indices[i] != SPM_IDLE)
            continue;
        if (!hit)
            assert_memory_equal(received + frame * FRAME_BITS, sent + frame * FRAME_BITS,
                                FRAME_BITS);
        if (!hit || marked)
            assert_int_equal(flags[frame], !hit);
        frame++;
        hit = false;
    }
    assert_int_equal(frame, N_BITS / FRAME_BITS);
    spm_scheme_destroy(scheme);
}

// Under Huffman labels, and under mixed-radix groups.
static void test_frames_keep_their_place(void** state)
{
    (void)state;
    for (int marked = 0; marked < 2; marked++) {
        check_frames("ee-hssk:n_tx=5,rate=3", marked);
        check_frames("ssk:n_tx=3", marked);
    }
}

int run_segment_tests(void)
{
    const struct CMUnitTest segments[] = {cmocka_unit_test(test_labels_keep_their_place),
                                          cmocka_unit_test(test_frames_keep_their_place)};
    return cmocka_run_group_tests(segments, NULL, NULL);
}
