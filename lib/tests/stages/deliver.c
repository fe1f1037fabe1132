// SPDX-License-Identifier: GPL-3.0-or-later
// The deliver stage, on made-up results.
#include "link.h"

#include "deliver/delivery.h"
#include "link/arq_format.h"

enum { LENGTH = 60, APART = 4000 }; // bytes in a packet, and samples between two bursts

typedef struct {
    known_link* link;
    spm_codebooks codebooks;
    spm_delivery delivery;
    spm_combiner copy;
    double now;     // the start of the last result
    uint64_t heard; // of the next one
    size_t n_reports;
    spm_burst last; // report
    spm_observed observed;
} fixture;

static void keep(const spm_burst* burst, void* context)
{
    fixture* f = context;
    f->n_reports++;
    f->last = *burst;
    if (burst->observed)
        f->observed = *burst->observed;
}

static int set_up(void** state)
{
    known_link* link = open_link("sm:n_tx=2,mod=qpsk", 2, NULL);
    fixture* f = *state = spm_pool_take(&link->pool, 1, sizeof *f);
    *f = (fixture){link,
                   .delivery = {keep, f, .harq = spm_harq_create(link->scheme, 2, NULL)},
                   .heard = 1};
    assert_true(
        spm_codebooks_init(&f->codebooks, link->scheme, 2, 1, false, &link->pool, NULL));
    spm_delivery_init(&f->delivery, &link->front, &f->codebooks, 20000, &link->pool);
    spm_copy_init(&f->copy, link->scheme, SPM_MAX_PAYLOAD_BITS, &link->pool);
    return 0;
}

static int tear_down(void** state)
{
    fixture* f = *state;
    spm_harq_destroy(f->delivery.harq);
    spm_codebooks_free(&f->codebooks);
    close_link(f->link);
    return 0;
}

// Delivers a result with the link's header, so many samples after the last. Returns
// whether it was reported.
static bool offer(fixture* f, double later, spm_burst burst, const spm_combiner* copy)
{
    const spm_header* header = &f->link->header;
    const size_t before = f->n_reports;
    burst.sample = f->now += later;
    burst.sequence = header->sequence;
    burst.length = header->length;
    burst.copies = 1;
    spm_deliver(&f->delivery,
                &(spm_result){burst, header, 500, f->heard, .copy = copy,
                              .decoder = f->codebooks.for_packets->decoders[0]->reduced});
    return f->n_reports > before;
}

// A number always stands for the same bytes.
static void load(fixture* f, size_t length, uint16_t sequence)
{
    f->link->random = sequence;
    load_packet(f->link, length, sequence);
}

static bool offer_good(fixture* f, double later)
{
    return offer(f, later, (spm_burst){SPM_DELIVERED, .data = f->link->packet}, NULL);
}

// A failed copy without noise, which has only the even or only the odd runs. Two
// different ones give the packet. Returns how many copies the report counts.
static size_t offer_half(fixture* f, double later, size_t length, uint16_t sequence,
                         size_t parity)
{
    const known_link* link = f->link;
    load(f, length, sequence);
    spm_combiner_clear(&f->copy);
    for (size_t first = 0; first < link->header.codewords; first += SPM_RUN) {
        const size_t n = spm_min(SPM_RUN, link->header.codewords - first);
        const float gain = first / SPM_RUN % 2 == parity ? 1.0F : 0.0F;
        spm_complex y[2][SPM_RUN];
        for (size_t i = 0; i < 2 * n; i++)
            y[i % 2][i / 2] =
                gain *
                link->scheme->codewords[2 * (size_t)link->indices[first + i / 2] + i % 2];
        spm_combiner_add(&f->copy,
                         &(spm_observations){n, 2, (spm_complex[]){gain, 0, 0, gain}, 0.1,
                                             (const spm_complex*[]){y[0], y[1]}});
    }
    assert_true(offer(f, later, (spm_burst){.outcome = SPM_BAD_PAYLOAD}, &f->copy));
    return f->last.copies;
}

static void test_reports_keep_their_order(void** state)
{
    static const uint16_t sequences[] = {5, 3, 65535, 0, 3};
    fixture* f = *state;
    for (size_t i = 0; i < COUNT(sequences); i++) {
        load(f, LENGTH, sequences[i]);
        assert_true(offer_good(f, APART));
        assert_int_equal(f->n_reports, i + 1);
        assert_int_equal(f->last.sequence, sequences[i]);
        assert_ptr_equal(f->last.data, f->link->packet);
    }
}

static void test_duplicates(void** state)
{
    const spm_burst failed = {.outcome = SPM_BAD_PAYLOAD};
    fixture* f = *state;
    load(f, LENGTH, 1);
    assert_true(offer_good(f, APART));
    assert_false(offer_good(f, 50 * STEP));          // an echo
    assert_false(offer(f, 50 * STEP, failed, NULL)); // a weaker one
    assert_true(offer_good(f, APART));               // a retransmission
    f->heard = 2;
    assert_false(offer_good(f, SPM_MAX_SKEW)); // a late antenna
    assert_true(offer_good(f, 1));             // later than any antenna
    f->heard = 1;
    f->link->packet[0] ^= 1;
    assert_true(offer_good(f, APART)); // another sender
    assert_int_equal(f->delivery.n_duplicates, 3);

    load(f, LENGTH, 2);
    assert_true(offer(f, APART, failed, NULL));
    assert_true(offer_good(f, 50 * STEP)); // an echo that is better than the first path
}

// The last burst has 500 symbols, and the scrambler repeats after 4,096.
static void test_bad_headers_that_belong_to_a_burst(void** state)
{
    const spm_burst bad = {.outcome = SPM_BAD_HEADER};
    fixture* f = *state;
    assert_true(offer_good(f, APART));
    assert_false(offer(f, 499 * STEP, bad, NULL));
    assert_false(offer(f, (4096 - 499) * STEP, bad, NULL));
    assert_true(offer(f, 100 * STEP, bad, NULL));
}

static void test_copies_combine(void** state)
{
    fixture* f = *state;
    for (size_t copies = 1; copies <= 4; copies++) {
        assert_int_equal(offer_half(f, APART, LENGTH, 7, 0), copies);
        assert_true(f->last.outcome == SPM_BAD_PAYLOAD && !f->last.data);
        offer_half(f, APART, SPM_NOTICE_BYTES, 7, 1);
    }
    assert_int_equal(offer_half(f, APART, LENGTH, 7, 1), 5);
    assert_int_equal(f->last.outcome, SPM_DELIVERED);
    assert_memory_equal(f->last.data, f->link->packet, LENGTH);
    // Either kind of delivery frees the buffer.
    assert_int_equal(offer_half(f, APART, LENGTH, 7, 0), 1);
    assert_true(offer_good(f, APART));
    assert_int_equal(offer_half(f, APART, LENGTH, 7, 1), 1);
}

static void test_the_buffer_that_waited_longest_goes(void** state)
{
    static const uint16_t sequences[] = {1, 2, 1, 3, 1, 2};
    static const size_t copies[] = {1, 1, 2, 1, 3, 1};
    for (size_t i = 0; i < COUNT(sequences); i++) {
        assert_int_equal(offer_half(*state, APART, LENGTH, sequences[i], 0), copies[i]);
        offer_half(*state, APART, SPM_NOTICE_BYTES, 9, 1);
    }
}

static void test_copies_expire(void** state)
{
    const double lifetime = (1 << 23) * STEP;
    fixture* f = *state;
    offer_half(f, APART, LENGTH, 1, 0);
    assert_int_equal(offer_half(f, lifetime, LENGTH, 1, 0), 2);
    assert_int_equal(offer_half(f, lifetime + STEP, LENGTH, 1, 0), 1);
    for (int between = 1023; between <= 1024; between++) {
        load(f, LENGTH, 2);
        for (int i = 0; i < between; i++)
            assert_true(offer_good(f, APART));
        assert_int_equal(offer_half(f, APART, LENGTH, 1, 0), between == 1023 ? 2 : 1);
    }
}

enum { CODEWORDS = 60000, IDLES = 700 };

// Burst number i of a stream, with the counters cut as on the air.
static bool offer_framed(fixture* f, double later, uint64_t i)
{
    f->link->header = (spm_header){.sequence = (uint16_t)i,
                                   .codewords = CODEWORDS,
                                   .framed = true,
                                   .position = i * CODEWORDS % ((uint64_t)1 << 35),
                                   .idles_before = (uint32_t)(i * IDLES % (1 << 20)),
                                   .idles = IDLES};
    return offer(
        f, later,
        (spm_burst){SPM_DELIVERED, .framed = true, .observed = &(spm_observed){0}}, NULL);
}

// It passes 2^35 codewords, and the other two counters wrap many times on the way.
static void test_the_stream_keeps_its_place(void** state)
{
    fixture* f = *state;
    const spm_observed* seen = &f->observed;
    uint64_t random = 1;
    for (uint64_t i = 0, n_lost = 0; i < 600000; i += 1 + n_lost) {
        assert_true(offer_framed(f, APART, i));
        assert_false(seen->jumps || seen->segment.lost);
        assert_int_equal(seen->segment.position, i * CODEWORDS);
        assert_int_equal(seen->n_lost, n_lost);
        for (size_t k = 0; k < n_lost; k++) {
            const spm_segment* lost = &seen->lost[k];
            assert_true(lost->position == (i - n_lost + k) * CODEWORDS && lost->lost &&
                        lost->codewords == CODEWORDS && lost->idles == IDLES);
        }
        n_lost = next_random(&random) % 256;
    }
}

static void test_the_stream_jumps(void** state)
{
    fixture* f = *state;
    assert_true(offer_framed(f, APART, 2));
    assert_false(offer_framed(f, APART, 1)); // its place has been filled
    assert_true(offer_framed(f, APART, 0) && f->observed.jumps);
    assert_int_equal(f->observed.segment.position, 0);
    assert_true(offer_framed(f, APART, 2 + SPM_MAX_GAP / CODEWORDS) && f->observed.jumps);
    assert_int_equal(f->observed.n_lost, 0);
}

int run_deliver_tests(void)
{
    const struct CMUnitTest deliver[] = {
        cmocka_unit_test_setup_teardown(test_reports_keep_their_order, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_duplicates, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_bad_headers_that_belong_to_a_burst, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_copies_combine, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_the_buffer_that_waited_longest_goes, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_copies_expire, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_the_stream_keeps_its_place, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(test_the_stream_jumps, set_up, tear_down)};
    return cmocka_run_group_tests(deliver, NULL, NULL);
}
