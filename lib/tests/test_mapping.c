// SPDX-License-Identifier: GPL-3.0-or-later
// The mapper and demapper as streams: any cut gives one result, inside the promised room.
#include "support.h"

#include <spatialmod/mapping.h>

enum { N_BITS = 9001, MOST = 8 * N_BITS };

static const char* const schemes[] = {"ssk:n_tx=2", "ssk:n_tx=3", "hssk:n_tx=15,bits=14",
                                      "ee-hssk:n_tx=5,rate=3",
                                      "ee-hssk:n_tx=14,rate=3.9"};
static const size_t frame_lengths[] = {0, 1, 7, 100, 5000};

static size_t next_piece(uint64_t* random, size_t longest, size_t left)
{
    const size_t n = next_random(random) % (longest + 1);
    return n < left ? n : left;
}

// cmocka's allocator notices a write past the room.
static size_t map_in_pieces(const spm_scheme* scheme, size_t frame_bits,
                            const uint8_t* bits, size_t longest, int32_t* indices,
                            size_t* padding)
{
    spm_mapper* mapper = spm_mapper_create(scheme, frame_bits, true, NULL);
    uint64_t random = longest;
    size_t n = 0;
    for (size_t done = 0; done < N_BITS;) {
        const size_t piece = next_piece(&random, longest, N_BITS - done);
        int32_t* out = test_malloc(spm_mapper_room(mapper, piece) * sizeof *out);
        size_t written = spm_mapper_push(mapper, bits + done, piece, out);
        done += piece;
        if (done == N_BITS)
            written += spm_mapper_finish(mapper, out + written, padding);
        memcpy(indices + n, out, written * sizeof *out);
        n += written;
        test_free(out);
    }
    spm_mapper_destroy(mapper);
    return n;
}

static size_t demap_in_pieces(const spm_scheme* scheme, size_t frame_bits,
                              const int32_t* indices, size_t n_indices, size_t longest,
                              uint8_t* bits)
{
    spm_demapper* demapper = spm_demapper_create(scheme, frame_bits, true, NULL);
    uint64_t random = longest;
    size_t n = 0;
    for (size_t done = 0; done < n_indices;) {
        const size_t piece = next_piece(&random, longest, n_indices - done);
        uint8_t* out = test_malloc(spm_demapper_room(demapper, piece));
        size_t written = spm_demapper_push(demapper, indices + done, piece, out, NULL);
        done += piece;
        if (done == n_indices)
            written += spm_demapper_finish(demapper, out + written, NULL);
        memcpy(bits + n, out, written);
        n += written;
        test_free(out);
    }
    spm_demapper_destroy(demapper);
    return n;
}

static void check_round_trip(const spm_scheme* scheme, size_t frame_bits)
{
    static uint8_t bits[N_BITS];
    static uint8_t back[MOST];
    static int32_t whole[MOST];
    static int32_t cut[MOST];
    uint64_t random = 1;
    for (size_t i = 0; i < N_BITS; i++)
        bits[i] = next_random(&random) & 1;
    size_t padding = 0;
    const size_t n = map_in_pieces(scheme, frame_bits, bits, 1000000, whole, &padding);
    for (size_t longest = 1; longest < 10000; longest *= 19) {
        assert_int_equal(map_in_pieces(scheme, frame_bits, bits, longest, cut, &padding),
                         n);
        assert_memory_equal(cut, whole, n * sizeof *cut);
        assert_int_equal(demap_in_pieces(scheme, frame_bits, whole, n, longest, back),
                         N_BITS + padding);
        assert_memory_equal(back, bits, N_BITS);
    }
}

static void any_cut_gives_the_bits_back(void** state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(schemes); i++) {
        spm_scheme* scheme = make_scheme(schemes[i]);
        for (size_t j = 0; j < COUNT(frame_lengths); j++)
            check_round_trip(scheme, frame_lengths[j]);
        spm_scheme_destroy(scheme);
    }
}

static void garbage_gives_whole_frames(void** state)
{
    (void)state;
    enum { N = 2000 };
    static int32_t indices[N];
    static uint8_t bits[N * 400];
    uint64_t random = 2;
    for (size_t i = 0; i < COUNT(schemes); i++) {
        spm_scheme* scheme = make_scheme(schemes[i]);
        const uint32_t size = (uint32_t)spm_scheme_get_info(scheme)->size;
        for (size_t k = 0; k < N; k++) {
            const uint32_t draw = next_random(&random);
            indices[k] = draw % 9 ? (int32_t)(draw % (size + 3)) - 2 : SPM_IDLE;
        }
        for (size_t j = 1; j < COUNT(frame_lengths); j++) {
            const size_t n =
                demap_in_pieces(scheme, frame_lengths[j], indices, N, 50, bits);
            assert_int_equal(n % frame_lengths[j], 0);
        }
        spm_scheme_destroy(scheme);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_cut_gives_the_bits_back),
        cmocka_unit_test(garbage_gives_whole_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
