// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

known_link* open_link(const char* scheme, int n_rx, void (*alter)(spm_air_format* format))
{
    known_link* link = spm_object_create(sizeof *link, NULL);
    spm_pool* pool = &link->pool;
    link->random = 1;
    link->scheme = make_scheme(scheme);
    link->n_rx = n_rx;
    link->n_tx = (int)link->scheme->info.n_tx;
    assert_true(spm_air_format_init(&link->format, &(spm_waveform){STEP, "rrc"}, NULL));
    if (alter)
        alter(&link->format);
    assert_true(
        spm_front_end_init(&link->front, &link->format, (size_t)n_rx, pool, NULL));
    spm_sample_buffer_init(&link->buffer, &link->front, MAX_SAMPLES / STEP, 0, pool);
    spm_estimator_init(&link->estimator, &link->front, link->n_tx, MAX_SYMBOLS, pool);
    spm_estimate_init(&link->trained, &link->front, link->n_tx, pool);
    link->x = spm_rows_take(pool, link->n_tx, MAX_SYMBOLS);
    assert_true(spm_pool_ok(pool, NULL));
    return link;
}

void close_link(known_link* link)
{
    spm_scheme_destroy(link->scheme);
    spm_object_destroy(link);
}

// Between 0 and 1, without either.
static double uniform(known_link* link)
{
    return (next_random(&link->random) + 0.5) * 0x1p-32;
}

static spm_complex random_phasor(known_link* link)
{
    return cexpf(I * (float)(2 * M_PI * uniform(link)));
}

void add_path(known_link* link, int delay, double magnitude)
{
    echo_path* path = &link->paths[link->n_paths++];
    path->delay = delay;
    for (int r = 0; r < link->n_rx; r++) {
        for (int t = 0; t < link->n_tx; t++)
            path->h[r][t] = (float)magnitude * random_phasor(link);
    }
}

static void write_signs(known_link* link)
{
    const spm_air_format* format = &link->format;
    uint8_t bits[SPM_MAX_HEADER_BLOCK / 2];
    spm_scheme* code = spm_header_scheme(&format->header, NULL);
    for (int i = 0; i < format->preamble; i++)
        link->burst.signs[i] = 1;
    format->header.write(&link->header, 0, bits);
    spm_header_signs(code, bits, format->header_block,
                     link->burst.signs + format->preamble);
    spm_scheme_destroy(code);
}

void load_packet(known_link* link, size_t length, uint16_t sequence)
{
    const spm_scheme* scheme = link->scheme;
    spm_header* header = &link->header;
    *header = (spm_header){link->format.header.version, sequence, .length = length};
    const size_t n_bits = spm_payload_bits(header);
    uint8_t* bits = spm_pool_take(&link->pool, spm_frame_room(scheme, n_bits), 1);
    uint8_t* scratch = spm_pool_take(&link->pool, spm_frame_scratch(scheme, n_bits), 1);
    size_t carried = 0;
    for (size_t i = 0; i < length; i++)
        link->packet[i] = (uint8_t)next_random(&link->random);
    spm_packet_to_bits(header, link->packet, bits);
    header->codewords = spm_frame_map(scheme, spm_payload_position(header), bits, n_bits,
                                      scratch, link->indices, &carried);
    link->burst = (spm_burst_symbols){spm_burst_layout(&link->format, scheme, header),
                                      .pilot_level = spm_pilot_level(scheme),
                                      .codebook = scheme, .indices = link->indices};
    assert_true(link->burst.layout.end <= MAX_SYMBOLS);
    write_signs(link);
}

// By Box and Muller's method.
void hear_noise(known_link* link, size_t n)
{
    assert_true(link->n_samples + n <= MAX_SAMPLES);
    for (int r = 0; r < link->n_rx; r++) {
        for (size_t i = 0; i < n; i++) {
            const float magnitude = (float)sqrt(-link->noise_var * log(uniform(link)));
            link->y[r][link->n_samples + i] = magnitude * random_phasor(link);
        }
    }
    link->n_samples += n;
}

double hear_burst(known_link* link)
{
    static spm_complex sent[MAX_ANTENNAS][MAX_SAMPLES];
    const size_t first = link->n_samples;
    const size_t n = spm_burst_samples(&link->format, &link->burst.layout);
    spm_complex* x[MAX_ANTENNAS];
    for (int t = 0; t < MAX_ANTENNAS; t++)
        x[t] = sent[t];
    hear_noise(link, n + (size_t)(link->paths[link->n_paths - 1].delay + 64 * STEP));
    spm_shaper shaper = {link->front.kernels, .format = &link->format};
    spm_shaper_set_gain(&shaper, 1);
    spm_shape(&shaper, &link->burst, 0, n, x, 0);
    for (const echo_path* path = link->paths; path < link->paths + link->n_paths;
         path++) {
        for (size_t i = 0; i < n; i++) {
            const size_t at = first + i + (size_t)path->delay;
            const spm_complex carrier =
                cexpf(I * (float)(link->frequency * (double)at / STEP));
            for (int r = 0; r < link->n_rx; r++) {
                for (int t = 0; t < link->n_tx; t++)
                    link->y[r][at] += carrier * path->h[r][t] * x[t][i];
            }
        }
    }
    return (double)first + link->format.guard * STEP;
}

const spm_samples* take_samples(known_link* link)
{
    const spm_complex* y[MAX_ANTENNAS];
    for (int r = 0; r < MAX_ANTENNAS; r++)
        y[r] = link->y[r];
    link->buffer.view.end = 0;
    for (size_t first = 0; first < link->n_samples; first += SPM_MAX_APPENDED)
        spm_sample_buffer_append(&link->buffer, y, first,
                                 spm_min(SPM_MAX_APPENDED, link->n_samples - first));
    link->n_samples = 0;
    return &link->buffer.view;
}

void train(known_link* link, const spm_samples* samples, double time)
{
    const spm_layout* layout = &link->burst.layout;
    const spm_training training = {samples, link->x, layout->pilots_end,
                                   .one_at_a_time = true, .echoes = true};
    spm_sync sync = {.step = STEP};
    spm_sync_start(&sync, time, link->frequency);
    spm_write_training(&link->format, layout, link->burst.signs, link->burst.pilot_level,
                       link->x);
    spm_estimate_reset(&link->trained, &sync, link->n_tx);
    spm_train(&link->estimator, &training, link->scheme->info.power / link->n_tx,
              &link->trained);
}
