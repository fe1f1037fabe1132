// SPDX-License-Identifier: GPL-3.0-or-later
// Version 1 against the rules of docs/air-format.md, and a second format from end to end.
#include "link.h"

#include "acquire/acquirer.h"

static void test_layout(void** state)
{
    (void)state;
    known_link* link = open_link("ssk:n_tx=6", 1, NULL);
    for (int framed = 0; framed < 2; framed++) {
        const spm_header header = {.codewords = 77, .framed = framed};
        const spm_layout layout = spm_burst_layout(&link->format, link->scheme, &header);
        const int header_end = 128 + 184 * (1 + framed);
        assert_int_equal(layout.header_end, header_end);
        assert_int_equal(layout.pilots_end, header_end + 32 * 2);
        assert_int_equal(layout.end, header_end + 32 * 2 + 77);
        assert_int_equal(spm_burst_samples(&link->format, &layout),
                         (16 + layout.end - 1 + 16 + 8) * STEP + 1);
        for (int i = 0; i < layout.pilots_end; i++)
            assert_int_equal(spm_training_antenna(&layout, i),
                             i < header_end ? i % 4 : 4 + (i - header_end) % 2);
    }
    close_link(link);
}

// Both go from the top bit down, and move on.
static void put(uint8_t** bits, int width, uint64_t value)
{
    while (width-- > 0)
        *(*bits)++ = value >> width & 1;
}

static uint64_t get(const uint8_t** bits, int width)
{
    uint64_t value = 0;
    while (width-- > 0)
        value = value << 1 | *(*bits)++;
    return value;
}

// The low half of CRC-32, which takes each byte from its lowest bit up.
static uint32_t checksum(const uint8_t* bits, int n)
{
    uint32_t crc = ~0U;
    for (int i = 0; i < n; i++)
        crc = crc >> 1 ^ ((crc ^ bits[i ^ 7]) & 1 ? 0xEDB88320 : 0);
    return ~crc & 0xFFFF;
}

// `expected` has the 72 bits of the fields, and then zeros.
static void check_block(const spm_header* header, int block, uint8_t* expected,
                        spm_header* read)
{
    const spm_header_codec* codec = &spm_header_version_1;
    uint8_t bits[92];
    put(&(uint8_t*){expected + 72}, 16, checksum(expected, 72));
    codec->write(header, block, bits);
    assert_memory_equal(bits, expected, 88);

    float signs[184];
    spm_scheme* code = spm_header_scheme(codec, NULL);
    spm_header_signs(code, bits, 184, signs);
    spm_scheme_destroy(code);
    unsigned window = 0;
    for (size_t i = 0; i < 92; i++) {
        window = window >> 1 | (unsigned)expected[i] << 4;
        assert_true(signs[2 * i] == (__builtin_parity(window & 023) ? -1 : 1));
        assert_true(signs[2 * i + 1] == (__builtin_parity(window & 035) ? -1 : 1));
    }
    for (int i = 0; i < 88; i++) {
        bits[i] ^= 1;
        assert_false(codec->read(&(spm_header){0}, block, bits));
        bits[i] ^= 1;
    }
    assert_true(codec->read(read, block, bits));
}

static void check_first_block(const spm_header* header, uint64_t length, spm_header* read)
{
    uint8_t expected[92] = {0};
    uint8_t* next = expected;
    put(&next, 4, 1);
    put(&next, 16, length);
    put(&next, 20, header->codewords);
    put(&next, 16, header->sequence);
    put(&next, 16, header->fingerprint);
    check_block(header, 0, expected, read);
}

static void test_header_blocks(void** state)
{
    (void)state;
    const spm_header packet = {1, 0xBEEF, 0x9234, 0x9ABCD, .length = 8191};
    spm_header read;
    check_first_block(&packet, 8191, &read);
    assert_true(spm_same_header(&read, &packet));

    const spm_header framed = {1,
                               0x8001,
                               0xF00D,
                               0xFFFF,
                               .framed = true,
                               .position = 0x512345679,
                               .idles_before = 0x8BCDF,
                               .idles = 0x8123,
                               .starts_frame = true,
                               .padding = {0x2345, true}};
    check_first_block(&framed, 0xC000 + 0x2345, &read);
    uint8_t expected[92] = {0};
    uint8_t* next = expected;
    put(&next, 35, framed.position);
    put(&next, 1, 1);
    put(&next, 20, framed.idles_before);
    put(&next, 16, framed.idles);
    check_block(&framed, 1, expected, &read);
    assert_true(spm_same_header(&read, &framed) && read.starts_frame &&
                read.padding.leads);
    assert_int_equal(read.padding.bits, framed.padding.bits);
    assert_int_equal(read.idles_before, framed.idles_before);
    assert_int_equal(read.idles, framed.idles);
}

static void write_short(const spm_header* header, int block, uint8_t* bits)
{
    (void)block;
    uint8_t* next = bits;
    put(&next, 12, header->sequence);
    put(&next, 16, header->codewords);
    put(&next, 12, header->length);
    put(&next, 16, checksum(bits, 40));
}

static bool read_short(spm_header* header, int block, const uint8_t* bits)
{
    (void)block;
    const uint8_t* next = bits;
    *header = (spm_header){9, .sequence = (uint16_t)get(&next, 12)};
    header->codewords = get(&next, 16);
    header->length = get(&next, 12);
    return get(&next, 16) == checksum(bits, 40);
}

// It shares no size, code or scrambler with version 1.
static void make_up_format(spm_air_format* format)
{
    static const spm_complex powers[] = {1, I, -1, -I};
    uint64_t random = 7;
    format->guard = 11;
    format->preamble = 64;
    format->header_block = 2 * (56 + 2);
    format->pilot_rounds = 21;
    format->header = (spm_header_codec){9, "[5,7]", write_short, read_short};
    for (size_t i = 0; i < SPM_SCRAMBLING_PERIOD; i++)
        format->scrambler[i] = format->scrambler[i + SPM_SCRAMBLING_PERIOD] =
            powers[next_random(&random) >> 30];
}

static void check_reception(known_link* link, spm_acquirer* acquirer, spm_job* job)
{
    load_packet(link, 150, 0xABC);
    assert_int_equal(link->burst.layout.pilots_end, 64 + 116 + 2 * 21);
    hear_noise(link, 301);
    assert_near(hear_burst(link), 301 + 11 * STEP, 0);
    const spm_samples* samples = take_samples(link);
    spm_acquirer_seek(acquirer, (spm_scan){.end = INFINITY});
    assert_true(spm_acquire(acquirer, samples, &job->order.capture));
    assert_true(job->order.capture.has_header);
    assert_true(spm_same_header(&job->order.capture.known.header, &link->header));
    // Both have zeros past the header.
    assert_memory_equal(job->order.capture.known.signs, link->burst.signs,
                        sizeof link->burst.signs);
    assert_near(job->order.capture.sync.phase.rate, link->frequency, 1e-3);
    // A fit that ran on into the header would take that for noise.
    if (link->n_paths == 1)
        assert_true(spm_response_power(acquirer->estimate.responses) > 5);
    spm_job_start(job);
    assert_true(spm_job_advance(job, samples));
    const spm_burst* burst = &job->result.burst;
    assert_int_equal(burst->outcome, SPM_DELIVERED);
    assert_memory_equal(burst->data, link->packet, 150);
    assert_near(burst->sample, 301 + 11 * STEP, 0.3);
    assert_near(burst->frequency * 2 * M_PI * STEP, link->frequency, 3e-4);
    assert_near(burst->noise_var / link->noise_var, 1, 0.2);
}

static void test_another_format(void** state)
{
    (void)state;
    static spm_acquirer acquirer;
    static spm_job job;
    known_link* link = open_link("ssk:n_tx=6", 4, make_up_format);
    assert_true(
        spm_acquirer_init(&acquirer, &link->front, MAX_SYMBOLS, &link->pool, NULL));
    spm_job_init(&job, &link->front, link->scheme, false, MAX_SYMBOLS, &link->pool);
    job.order = (spm_order){.outcome = SPM_BAD_PAYLOAD,
                            .has_pilots = true,
                            .inspects = true,
                            .decoder = spm_payload_decoder_create(link->scheme, 4, NULL)};
    link->noise_var = 0.02;
    link->frequency = 0.05;
    add_path(link, 0, 1);
    check_reception(link, &acquirer, &job);
    add_path(link, 3 * STEP + 1, 0.5);
    check_reception(link, &acquirer, &job);
    spm_payload_decoder_destroy(job.order.decoder);
    spm_acquirer_free(&acquirer);
    close_link(link);
}

int run_air_tests(void)
{
    const struct CMUnitTest air[] = {cmocka_unit_test(test_layout),
                                     cmocka_unit_test(test_header_blocks),
                                     cmocka_unit_test(test_another_format)};
    return cmocka_run_group_tests(air, NULL, NULL);
}
