// SPDX-License-Identifier: GPL-3.0-or-later
// The modem in parts and on threads, through the public headers. It also runs under
// ThreadSanitizer.
#include "support.h"

#include <spatialmod/detect.h>
#include <spatialmod/modem.h>
#include <spatialmod/modulate.h>

enum { N = 2, BURSTS = 24, LENGTH = 900, ROOM = BURSTS * 6000, LOST = 5, CUT = 11 };

static const spm_waveform WAVEFORM = {4, "rrc"};
static spm_complex samples[N][ROOM];
static int32_t sent[BURSTS * LENGTH];

typedef struct {
    spm_detector* detector;
    int32_t indices[BURSTS * LENGTH];
    size_t n_bursts;
    size_t n_missing;
    double sum; // of figures that any change in the work would move
} reception;

static void detect(const spm_burst* burst, void* context)
{
    reception* self = context;
    const spm_observed* observed = burst->observed;
    assert_non_null(observed);
    assert_int_equal(observed->n_rows, N);
    assert_int_equal(observed->segment.position, burst->sequence * LENGTH);
    for (size_t first = 0; first < observed->n; first += observed->coherence) {
        const size_t left = observed->n - first;
        spm_detector_set_channel(
            self->detector, observed->h + first / observed->coherence * N * N, 1, NULL);
        spm_detector_run(self->detector, observed->y, first,
                         left < observed->coherence ? left : observed->coherence,
                         self->indices + observed->segment.position + first);
        self->sum += crealf(observed->y[0][first]);
    }
    for (size_t i = 0; i < observed->n_lost; i++)
        self->n_missing += observed->lost[i].codewords;
    self->n_bursts++;
    self->sum += burst->snr + burst->sample;
}

// Returns the samples on each antenna, with an echo and noise. One burst is lost, and one
// is cut short.
static size_t send(const spm_scheme* scheme)
{
    static spm_complex symbols[N][LENGTH];
    spm_complex* x[] = {symbols[0], symbols[1]};
    spm_complex* y[] = {samples[0], samples[1]};
    spm_transmitter* transmitter = spm_transmitter_create(scheme, &WAVEFORM, 0.7, NULL);
    uint64_t random = 1;
    size_t end = 0;
    for (size_t i = 0; i < COUNT(sent); i++)
        sent[i] = (int32_t)(next_random(&random) % 8);
    for (size_t b = 0; b < BURSTS; b++) {
        spm_burst_cost cost;
        spm_modulate(scheme, sent + b * LENGTH, LENGTH, x, NULL);
        assert_int_equal(spm_transmitter_frame(transmitter, (const spm_complex* const*)x,
                                               LENGTH, (spm_padding){0}, &cost, NULL),
                         SPM_OK);
        end += spm_transmitter_read(transmitter, y, end,
                                    b == LOST  ? 0
                                    : b == CUT ? 2500
                                               : cost.samples);
    }
    for (size_t r = 0; r < N; r++) {
        for (size_t i = end; i-- > 0;)
            y[r][i] += (i < 9 ? 0 : 0.5F * y[r][i - 9]) + 0.02F * random_complex(&random);
    }
    spm_transmitter_destroy(transmitter);
    return end;
}

static void a_stream_keeps_its_place_on_any_number_of_threads(void** state)
{
    (void)state;
    static reception logs[3];
    spm_scheme* scheme = make_scheme("sm:n_tx=2,mod=qpsk");
    const size_t n = send(scheme);
    for (size_t i = 0; i < COUNT(logs); i++) {
        logs[i].detector = spm_detector_create(scheme, N, 0, NULL);
        spm_receiver* receiver = spm_receiver_create_with_options(
            scheme, &WAVEFORM, N, &(spm_receiver_options){1 + i, .observe = true}, detect,
            &logs[i], NULL);
        const size_t piece = 700 + 3000 * i;
        for (size_t first = 0; first < n; first += piece) {
            const spm_complex* y[] = {samples[0] + first, samples[1] + first};
            spm_receiver_push(receiver, y, n - first < piece ? n - first : piece);
        }
        while (spm_receiver_wait(receiver))
            continue;
        assert_int_equal(logs[i].n_bursts, BURSTS - 1);
        assert_int_equal(logs[i].n_missing, LENGTH);
        assert_true(logs[i].sum == logs[0].sum);
        for (size_t b = 0; b < BURSTS; b++) {
            if (b != LOST && b != CUT)
                assert_memory_equal(logs[i].indices + b * LENGTH, sent + b * LENGTH,
                                    LENGTH * sizeof *sent);
        }
        spm_receiver_destroy(receiver);
        spm_detector_destroy(logs[i].detector);
    }
    spm_scheme_destroy(scheme);
}

static void count(const spm_burst* burst, void* delivered)
{
    *(size_t*)delivered += burst->data != NULL;
}

// The stream is several times the receiver's buffer, and it ends with jobs under way.
static void threads_share_a_long_stream(void** state)
{
    (void)state;
    enum { ROUNDS = 200, BYTES = 2000 };
    static const uint8_t packet[BYTES];
    spm_complex* y[] = {samples[0], samples[1]};
    size_t delivered = 0;
    spm_scheme* scheme = make_scheme("smx:n_tx=2,mod=16qam");
    spm_transmitter* transmitter = spm_transmitter_create(scheme, &WAVEFORM, 0.7, NULL);
    spm_receiver* receiver = spm_receiver_create_with_options(
        scheme, &WAVEFORM, N, &(spm_receiver_options){.threads = 2}, count, &delivered,
        NULL);
    spm_burst_cost cost;
    spm_transmitter_load(transmitter, packet, BYTES, 0, &cost, NULL);
    spm_transmitter_read(transmitter, y, 0, ROOM);
    for (size_t i = 0; i < ROUNDS; i++)
        spm_receiver_push(receiver, (const spm_complex* const*)y, cost.samples);
    assert_in_range(delivered, ROUNDS - 6, ROUNDS);
    spm_receiver_destroy(receiver);
    spm_transmitter_destroy(transmitter);
    spm_scheme_destroy(scheme);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stream_keeps_its_place_on_any_number_of_threads),
        cmocka_unit_test(threads_share_a_long_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
