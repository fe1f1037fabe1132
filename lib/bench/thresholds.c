// SPDX-License-Identifier: GPL-3.0-or-later
// The links on which thresholds.py tries the receiver's constants. Each is seeded, and so
// near its threshold that it loses some tenths of its packets.
//
//     thresholds record > samples
//     thresholds receive < samples
//     thresholds path
//
// The last names the vector path. The second prints a line for each link: its name,
// packets sent and lost, and CPU seconds.
#include <spatialmod/modem.h>
#include <spatialmod/radio_channel.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ANTENNAS = 4, ROOM = 1 << 15 };

typedef struct {
    const char* name;
    const char* scheme;
    size_t n_rx;
    const char* model;
    double snr_db;
    size_t bytes;
    size_t packets;
    size_t gap;                      // samples after each burst
    spm_radio_channel_config faults; // with powers against the signal's in a symbol
} radio_link;

#define QPSK "sm:n_tx=4,mod=qpsk"
#define CODED QPSK ",fec=ldpc-1/2"
#define STURDY "ssk:n_tx=2,fec=ldpc-1/2"
#define EVA "multipath:profile=eva"
#define ETU "multipath:profile=etu"

static const radio_link LINKS[] = {
    {"flat", QPSK, 4, "rayleigh", 10, 200, 400, 100, {0}},
    {"eva", "sm:n_tx=4,mod=16qam", 4, EVA, 13.5, 300, 300, 100, {0}},
    {"eva2", "sm:n_tx=2,mod=qpsk", 2, EVA, 10, 200, 400, 100, {0}},
    {"coded", CODED, 4, EVA, 1, 150, 200, 100, {0}},
    {"tone",
     QPSK,
     4,
     EVA,
     7.5,
     150,
     150,
     100,
     {.tone_power = 10, .tone_frequency = 0.07}},
    {"interferer", QPSK, 4, "rayleigh", 13, 200, 250, 100, {.interferer_power = 10}},
    {"doppler", QPSK, 4, "rayleigh", 15, 1000, 300, 100, {.doppler = 1e-4}},
    {"phase",
     "sm:n_tx=2,mod=16qam",
     2,
     "rayleigh",
     24,
     1000,
     300,
     100,
     {.phase_noise = 0.005, .clock_offset = 80}},
    {"weak", STURDY, 4, "rayleigh", -4, 4, 400, 3000, {0}},
    {"weak-etu", STURDY, 4, ETU, -3.5, 4, 300, 1000, {0}},
};

static const spm_waveform WAVEFORM = {2, "rrc"};
static spm_complex storage[2][ANTENNAS][ROOM];
static spm_complex* const x[] = {storage[0][0], storage[0][1], storage[0][2],
                                 storage[0][3]};
static spm_complex* const y[] = {storage[1][0], storage[1][1], storage[1][2],
                                 storage[1][3]};
static spm_error error;

static void require(bool ok)
{
    if (!ok) {
        (void)fprintf(stderr, "thresholds: %s\n",
                      *error.message ? error.message : "the samples are cut short");
        exit(1);
    }
}

// A piece is its length, and then each antenna's samples. An empty one ends a link.
static void write_piece(size_t n, size_t n_rx)
{
    require(fwrite(&n, sizeof n, 1, stdout) == 1);
    for (size_t r = 0; r < n_rx; r++)
        require(fwrite(y[r], sizeof **y, n, stdout) == n);
}

static size_t read_piece(size_t n_rx)
{
    size_t n = 0;
    require(fread(&n, sizeof n, 1, stdin) == 1 && n <= ROOM);
    for (size_t r = 0; r < n_rx; r++)
        require(fread(y[r], sizeof **y, n, stdin) == n);
    return n;
}

static void pass(spm_radio_channel* channel, spm_complex* const* sent, size_t n,
                 size_t n_rx)
{
    for (size_t done = 0; done < n;) {
        done += spm_radio_channel_push(channel, (const spm_complex* const*)sent, done,
                                       n - done);
        for (size_t got = 0; (got = spm_radio_channel_pull(channel, y, 0, ROOM));)
            write_piece(got, n_rx);
    }
}

static void record(const radio_link* link, const spm_scheme* scheme)
{
    static const uint8_t zeros[SPM_MAX_PACKET_BYTES]; // which the modem scrambles
    const spm_scheme_info* info = spm_scheme_get_info(scheme);
    spm_transmitter* transmitter = spm_transmitter_create(scheme, &WAVEFORM, 1, &error);
    spm_fading* fading = spm_fading_create(
        &(spm_fading_config){link->n_rx, info->n_tx, .model = link->model}, &error);
    require(transmitter && fading);
    const double signal = spm_transmitter_unit_energy(transmitter) * info->power;
    spm_radio_channel_config config = link->faults;
    config.seed = (uint64_t)(link - LINKS) + 1;
    config.noise_var = signal * pow(10, -link->snr_db / 10);
    config.sample_rate = 10e6;
    config.carrier_offset = 0.003;
    config.tone_power *= signal;
    config.interferer_power *= signal;
    spm_radio_channel* channel = spm_radio_channel_create(fading, &config, &error);
    require(channel);
    for (size_t i = 0; i < link->packets; i++) {
        spm_burst_cost cost;
        require(spm_transmitter_load(transmitter, zeros, link->bytes, (uint16_t)i, &cost,
                                     &error) == SPM_OK);
        spm_radio_channel_fade(channel);
        for (size_t n = 0; (n = spm_transmitter_read(transmitter, x, 0, ROOM));)
            pass(channel, x, n, link->n_rx);
        pass(channel, NULL, link->gap, link->n_rx);
    }
    write_piece(0, 0);
    spm_radio_channel_destroy(channel);
    spm_fading_destroy(fading);
    spm_transmitter_destroy(transmitter);
}

static void count(const spm_burst* burst, void* delivered)
{
    *(size_t*)delivered += burst->outcome == SPM_DELIVERED;
}

static void receive(const radio_link* link, const spm_scheme* scheme)
{
    size_t delivered = 0;
    clock_t spent = 0;
    spm_receiver* receiver =
        spm_receiver_create(scheme, &WAVEFORM, link->n_rx, count, &delivered, &error);
    require(receiver);
    for (size_t n = 0; (n = read_piece(link->n_rx));) {
        const clock_t start = clock();
        spm_receiver_push(receiver, (const spm_complex* const*)y, n);
        spent += clock() - start;
    }
    spm_receiver_finish(receiver);
    spm_receiver_destroy(receiver);
    printf("%s %zu %zu %f\n", link->name, link->packets, link->packets - delivered,
           (double)spent / CLOCKS_PER_SEC);
}

int main(int argc, char** argv)
{
    if (argc == 2 && strcmp(argv[1], "path") == 0) {
        const char* path = spm_simd_path(&error);
        require(path);
        return puts(path) < 0;
    }
    const bool records = argc == 2 && strcmp(argv[1], "record") == 0;
    if (!records && (argc != 2 || strcmp(argv[1], "receive") != 0)) {
        (void)fputs("usage: thresholds record|receive|path\n", stderr);
        return 2;
    }
    for (size_t i = 0; i < sizeof LINKS / sizeof *LINKS; i++) {
        spm_scheme* scheme = spm_scheme_create(LINKS[i].scheme, &error);
        require(scheme);
        (records ? record : receive)(&LINKS[i], scheme);
        spm_scheme_destroy(scheme);
    }
    return 0;
}
