// SPDX-License-Identifier: GPL-3.0-or-later
// What the frame codec promises a waveform under fec, on observations made here.
#include "../support.h"

#include "codec/decoder.h"
#include "common/numbers.h"

enum { N_RX = 4, N_BITS = 1500, LONGEST = 1400, RUN = 50, MAX_TX = 7 };

static const char* const SCHEMES[] = {"sm:n_tx=4,mod=qpsk,fec=ldpc-1/2",
                                      "ee-hssk:n_tx=7,rate=4,max_active=3,fec=ldpc-1/2"};

typedef struct {
    spm_scheme* scheme;
    spm_decoder* decoder;
    uint64_t random;
    spm_frame frame;
    uint8_t bits[N_BITS + 64];
    int32_t sent[LONGEST];
    size_t wrong_decisions;
} coded_link;

static coded_link open_link(const char* text)
{
    spm_scheme* scheme = make_scheme(text);
    const spm_decoder_config config = {N_RX, N_BITS, 1, .tentative = true};
    return (coded_link){.scheme = scheme,
                        .decoder = spm_decoder_create(scheme, &config, NULL),
                        .random = 1};
}

static void close_link(const coded_link* l)
{
    spm_decoder_destroy(l->decoder);
    spm_scheme_destroy(l->scheme);
}

static spm_complex gaussian(coded_link* l)
{
    const double radius = sqrt(-log((next_random(&l->random) + 0.5) * 0x1p-32));
    return (float)radius * spm_phasor(next_random(&l->random) * 0x1p-31 * M_PI);
}

// The second tenth of the frame has `blast` times the signal's power as more noise. The
// decoder is told `stated` times the rest's variance. Returns whether the frame arrives.
static bool send(coded_link* l, double snr_db, double blast, double stated)
{
    const spm_scheme_info* info = &l->scheme->info;
    const double noise_var = info->power * pow(10, -snr_db / 10);
    uint8_t* scratch = malloc(spm_frame_scratch(l->scheme, N_BITS));
    size_t carried = 0;
    for (size_t i = 0; i < N_BITS; i++)
        l->bits[i] = next_random(&l->random) & 1;
    const size_t n =
        spm_frame_map(l->scheme, 7, l->bits, N_BITS, scratch, l->sent, &carried);
    free(scratch);
    l->frame = (spm_frame){.end = n, .n_bits = N_BITS, .position = 7};
    spm_decoder_reset(l->decoder);
    for (size_t first = 0; first < n; first += RUN) {
        spm_complex h[N_RX * MAX_TX];
        spm_complex y[N_RX][RUN];
        const spm_observations run = {spm_min(RUN, n - first), N_RX, h,
                                      stated * noise_var,
                                      (const spm_complex*[]){y[0], y[1], y[2], y[3]}};
        for (size_t i = 0; i < N_RX * info->n_tx; i++)
            h[i] = gaussian(l);
        for (size_t i = 0; i < N_RX * run.n; i++) {
            const size_t at = first + i / N_RX;
            spm_complex* sample = &y[i % N_RX][i / N_RX];
            *sample = gaussian(l) *
                      (float)sqrt(noise_var + (10 * at / n == 1) * blast * info->power);
            for (size_t t = 0; t < info->n_tx; t++)
                *sample += h[i % N_RX * info->n_tx + t] *
                           info->codewords[(size_t)l->sent[at] * info->n_tx + t];
        }
        const int32_t* decisions = spm_decoder_add(l->decoder, &run);
        for (size_t i = 0; i < run.n; i++)
            l->wrong_decisions += decisions[i] != l->sent[first + i];
    }
    bool plausible = true;
    spm_decoder_end_frame(l->decoder);
    const uint8_t* bits = spm_decoder_bits(l->decoder, &l->frame, &plausible);
    assert_int_equal(plausible, spm_decoder_unsatisfied(l->decoder) == 0);
    return plausible && memcmp(bits, l->bits, N_BITS) == 0;
}

// Sets the mean of |m - x|^2, and that of power - |m|^2, for the expected codewords m.
static void measure_means(const coded_link* l, double* error, double* claimed)
{
    const spm_scheme_info* info = &l->scheme->info;
    spm_complex means[MAX_TX][RUN + 1];
    spm_complex* x[MAX_TX];
    for (size_t t = 0; t < MAX_TX; t++)
        x[t] = means[t];
    *error = *claimed = 0;
    for (size_t first = 0; first < l->frame.end; first += RUN + 1) {
        const size_t n = spm_min(RUN + 1, l->frame.end - first);
        spm_decoder_expect(l->decoder, first, n, x);
        for (size_t i = 0; i < n * info->n_tx; i++) {
            const spm_complex sent =
                info->codewords[(size_t)l->sent[first + i % n] * info->n_tx + i / n];
            *error += spm_norm(means[i / n][i % n] - sent) / (double)l->frame.end;
            *claimed +=
                (spm_norm(sent) - spm_norm(means[i / n][i % n])) / (double)l->frame.end;
        }
    }
}

// The error of a true posterior mean is the power that the mean lacks.
static void test_soft_means(void** state)
{
    (void)state;
    for (size_t s = 0; s < COUNT(SCHEMES); s++) {
        coded_link l = open_link(SCHEMES[s]);
        double error = 0;
        double claimed = 0;
        assert_true(send(&l, 20, 0, 1) && spm_decoder_can_guide(l.decoder));
        assert_in_range(l.wrong_decisions, 0, 2);
        assert_true(send(&l, 2, 0, 1));
        assert_in_range(l.wrong_decisions, 50, l.frame.end / 2);
        measure_means(&l, &error, &claimed);
        assert_true(error < 1e-4);
        assert_false(send(&l, -4.5, 0, 1));
        measure_means(&l, &error, &claimed);
        assert_true(error > 0.1 && fabs(claimed / error - 1) < 0.15);
        const double near = spm_decoder_unsatisfied(l.decoder);
        assert_false(send(&l, -10, 0, 1));
        assert_true(near < spm_decoder_unsatisfied(l.decoder));
        close_link(&l);
    }
}

// Also when the stated variance is the mean over the frame, blast included.
static void test_a_blast_is_noticed(void** state)
{
    (void)state;
    for (size_t s = 0; s < COUNT(SCHEMES); s++) {
        coded_link l = open_link(SCHEMES[s]);
        for (size_t i = 0; i < 6; i++)
            assert_true(send(&l, 3, 10, i % 2 ? 3 : 1));
        close_link(&l);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_soft_means),
                                       cmocka_unit_test(test_a_blast_is_noticed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
