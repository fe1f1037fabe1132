// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi decoder on long streams and bad samples.
#include "support.h"

#include <spatialmod/modulate.h>
#include <spatialmod/trellis.h>

enum { STEPS = 20000, N_TX = 4 };

static const spm_complex h[N_TX] = {1, I, -1, -I};

typedef struct {
    spm_scheme* scheme;
    spm_viterbi* decoder;
    uint8_t bits[STEPS]; // they end in zeros, so that the stream can repeat
    spm_complex y[STEPS];
} stream;

static stream* open_stream(size_t window)
{
    stream* self = calloc(1, sizeof *self);
    self->scheme = make_scheme("tc-ssk:rate=1/2,states=4");
    self->decoder = spm_viterbi_create(self->scheme, 1, window, 0, NULL);
    assert_int_equal(spm_viterbi_set_channel(self->decoder, h, 0.1, NULL), SPM_OK);
    uint64_t random = 1;
    size_t state = 0;
    for (size_t i = 0; i < STEPS; i++) {
        int32_t index = 0;
        self->bits[i] = i + 2 < STEPS && next_random(&random) % 2;
        state = spm_trellis_encode(spm_scheme_get_trellis(self->scheme, NULL), state,
                                   self->bits + i, 1, &index);
        self->y[i] = h[index] + 0.45F * random_complex(&random);
    }
    return self;
}

// Decodes the stream so many times over, and returns the wrong bits.
static size_t count_errors(stream* self, size_t repeats)
{
    const spm_complex* y = self->y;
    size_t n_bits = 0;
    size_t errors = 0;
    for (size_t round = 0; round <= repeats; round++) {
        uint8_t* bits = malloc(spm_viterbi_room(self->decoder, STEPS));
        size_t n = round < repeats ? spm_viterbi_push(self->decoder, &y, 0, STEPS, bits)
                                   : spm_viterbi_end(self->decoder, false, 0, bits);
        n += spm_viterbi_flush(self->decoder, bits + n);
        for (size_t i = 0; i < n;) {
            const size_t at = (n_bits + i) % STEPS;
            const size_t run = n - i < STEPS - at ? n - i : STEPS - at;
            for (size_t j = 0; j < run; j++)
                errors += bits[i + j] != self->bits[at + j];
            i += run;
        }
        n_bits += n;
        free(bits);
    }
    assert_int_equal(n_bits, repeats * STEPS);
    spm_viterbi_destroy(self->decoder);
    spm_scheme_destroy(self->scheme);
    free(self);
    return errors;
}

static void a_billion_steps_decode_without_error(void** state)
{
    (void)state;
    // Sanitizers and emulators set this, since they are a hundred times slower.
    const size_t steps = getenv("SPATIALMOD_SLOW_CPU") ? 1000000 : 1000000000;
    assert_int_equal(count_errors(open_stream(0), steps / STEPS), 0);
}

static void check_bad_samples(void)
{
    const float bad[] = {NAN, INFINITY, -3e38F, 1e17F};
    stream* self = open_stream(STEPS);
    for (size_t i = 0; i < COUNT(bad); i++)
        self->y[1000 * (i + 1)] = bad[i];
    assert_in_range(count_errors(self, 1), 0, 32);
}

static void bad_samples_spoil_only_their_neighbours(void** state)
{
    (void)state;
    for_each_path(check_bad_samples);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_billion_steps_decode_without_error),
        cmocka_unit_test(bad_samples_spoil_only_their_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
