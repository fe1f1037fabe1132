// SPDX-License-Identifier: GPL-3.0-or-later
// The demodulator's four methods, against the contract y = H x + white noise.
#include "link.h"

#include <zlib.h>

enum { N_RX = 4, N_TX = 2 };

// Sums over the observations of a pass.
typedef struct {
    const known_link* link;
    size_t n; // codewords
    size_t n_rows;
    double residual; // |y - H x|^2 / noise_var, by the symbols that were sent
    double complex gram[N_TX][N_TX]; // H^H H / noise_var
    uLong digest;
} tally;

static uLong add_to_digest(uLong digest, const void* bytes, size_t n)
{
    return crc32_z(digest, bytes, n);
}

static const spm_complex* sent_codeword(const known_link* link, size_t i)
{
    return link->scheme->codewords + (size_t)link->indices[i] * N_TX;
}

static const int32_t* observe(const spm_observations* run, void* context)
{
    tally* sums = context;
    const size_t first = sums->n;
    for (size_t r = 0; r < run->n_rows; r++) {
        const spm_complex* h = run->h + r * N_TX;
        for (size_t i = 0; i < run->n; i++) {
            const spm_complex* x = sent_codeword(sums->link, first + i);
            sums->residual +=
                spm_norm(run->y[r][i] - h[0] * x[0] - h[1] * x[1]) / run->noise_var;
        }
        for (int i = 0; i < N_TX * N_TX; i++)
            sums->gram[i / N_TX][i % N_TX] +=
                conjf(h[i / N_TX]) * h[i % N_TX] * (double)run->n / run->noise_var;
        sums->digest = add_to_digest(sums->digest, h, N_TX * sizeof *h);
        sums->digest = add_to_digest(sums->digest, run->y[r], run->n * sizeof *h);
    }
    sums->n += run->n;
    sums->n_rows = run->n_rows;
    return sums->link->indices + first;
}

static uLong digest_inputs(const known_link* link)
{
    const spm_samples* samples = &link->buffer.view;
    const size_t size = sizeof(spm_complex);
    uLong digest = add_to_digest(0, samples->rows, N_RX * samples->stride * size);
    digest = add_to_digest(digest, &link->trained, sizeof link->trained);
    for (int i = 0; i < SPM_BRANCHES * N_RX; i++) {
        const spm_response* response = &link->trained.responses[i / N_RX];
        digest =
            add_to_digest(digest, spm_at(response->gains, i % N_RX, SPM_FIRST_LAG * N_TX),
                          size * SPM_LAGS * N_TX);
        digest = add_to_digest(digest, response->whitener.whitening, size * N_RX * N_RX);
    }
    for (int t = 0; t < N_TX; t++)
        digest = add_to_digest(digest, spm_at(link->x, t, 0),
                               (size_t)link->burst.layout.pilots_end * size);
    return digest;
}

static spm_complex scrambled(const known_link* link, int t, int i)
{
    return *spm_scrambler_at(&link->format, i) *
           sent_codeword(link, (size_t)(i - link->burst.layout.pilots_end))[t];
}

// Only the turbo method is given the payload. The samples arrive in pieces.
static tally run_pass(known_link* link, spm_demodulator* demodulator,
                      const spm_method* method, int64_t piece)
{
    const spm_layout layout = link->burst.layout;
    tally sums = {.link = link};
    const spm_pass pass = {method,
                           {2, 1, 1, 0.06, 0.05, false},
                           method == &spm_feedback_method ? 1 : 8,
                           spm_sequence_detector_create(link->scheme, NULL),
                           layout,
                           link->x,
                           observe,
                           .context = &sums};
    for (int i = layout.pilots_end * N_TX; i < layout.end * N_TX; i++)
        *spm_at(link->x, i % N_TX, i / N_TX) = method == &spm_turbo_method
                                                   ? scrambled(link, i % N_TX, i / N_TX)
                                                   : random_complex(&link->random);
    spm_samples samples = link->buffer.view;
    spm_demodulator_begin(demodulator, &pass, &link->trained);
    for (samples.end = 0; !spm_demodulate(demodulator, &samples);) {
        assert_true(samples.end < link->buffer.view.end);
        samples.end += (int64_t)spm_min((size_t)piece,
                                        (size_t)(link->buffer.view.end - samples.end));
    }
    for (int i = layout.pilots_end * N_TX; i < layout.end * N_TX; i++)
        assert_true(*spm_at(link->x, i % N_TX, i / N_TX) ==
                    scrambled(link, i % N_TX, i / N_TX));
    spm_sequence_detector_destroy(pass.detector);
    return sums;
}

// The distance of the mean H^H H / noise_var from the channel's, as a share of that. The
// paths lie so far apart that their pulses are orthogonal.
static double gram_error(const known_link* link, const tally* sums)
{
    double error = 0;
    double size = 0;
    for (int i = 0; i < N_TX * N_TX; i++) {
        double complex truth = 0;
        for (int k = 0; k < link->n_paths * N_RX; k++) {
            const spm_complex* h = link->paths[k / N_RX].h[k % N_RX];
            truth += conjf(h[i / N_TX]) * h[i % N_TX] / link->noise_var;
        }
        error += spm_norm(sums->gram[i / N_TX][i % N_TX] / (double)sums->n - truth);
        size += spm_norm(truth);
    }
    return sqrt(error / size);
}

// Returns the error of the Gram matrix.
static double check_method(const spm_method* method)
{
    static spm_demodulator demodulator;
    known_link* link = open_link("sm:n_tx=2,mod=qpsk", N_RX, NULL);
    spm_demodulator_init(&demodulator, &link->front, N_TX, &link->pool);
    link->noise_var = 0.05;
    link->frequency = 0.02;
    add_path(link, 0, 1);
    if (method != &spm_flat_method) {
        add_path(link, 2 * STEP, 0.7);
        add_path(link, 7 * STEP + STEP / 2, 0.6);
    }
    load_packet(link, MAX_BYTES, 3);
    const double time = hear_burst(link);
    train(link, take_samples(link), time);
    const uLong inputs = digest_inputs(link);

    const tally first = run_pass(link, &demodulator, method, MAX_SAMPLES);
    assert_int_equal(first.n, link->header.codewords);
    assert_int_equal(first.n_rows, method == &spm_flat_method ? N_RX : N_TX);
    // Over 2,000 entries know it to 2.2%, and training the noise to 2.8%.
    assert_near(first.residual / (double)(first.n * first.n_rows), 1, 0.1);
    run_pass(link, &demodulator, &spm_sequence_method, MAX_SAMPLES);
    assert_int_equal(run_pass(link, &demodulator, method, 77).digest, first.digest);
    assert_int_equal(digest_inputs(link), inputs);
    const double error = gram_error(link, &first);
    close_link(link);
    return error;
}

static void test_flat(void** state)
{
    (void)state;
    assert_between(check_method(&spm_flat_method), 0, 0.1);
}

// Its slicer lacks the energy of the symbols that come later, which are noise to it.
static void test_feedback(void** state)
{
    (void)state;
    assert_between(check_method(&spm_feedback_method), 0, 0.3);
}

static void test_sequence(void** state)
{
    (void)state;
    assert_between(check_method(&spm_sequence_method), 0, 0.1);
}

static void test_turbo(void** state)
{
    (void)state;
    assert_between(check_method(&spm_turbo_method), 0, 0.1);
}

int run_demodulate_tests(void)
{
    const struct CMUnitTest demodulate[] = {
        cmocka_unit_test(test_flat), cmocka_unit_test(test_feedback),
        cmocka_unit_test(test_sequence), cmocka_unit_test(test_turbo)};
    return cmocka_run_group_tests(demodulate, NULL, NULL);
}
