// SPDX-License-Identifier: GPL-3.0-or-later
// The input is a script that sends bursts and spoils them. No wrong packet may come out.
#include "fuzz.h"

#include <spatialmod/modem.h>
#include <spatialmod/modulate.h>

#include <complex.h>
#include <math.h>

enum { N_TX = 4, ROOM = 30000 };

typedef struct {
    const uint8_t* data;
    size_t size;
    const spm_scheme* scheme;
    spm_transmitter* transmitter;
    spm_complex symbols[N_TX][1024];
    spm_complex x[N_TX][ROOM];
    size_t length;
    size_t n_rx;
} script;

static size_t next(script* in)
{
    return in->size ? (in->size--, *in->data++) : 0;
}

// The blocks rely on all of this.
static void check_observed(const spm_observed* observed, const spm_scheme_info* scheme)
{
    require(observed->n == observed->segment.codewords * scheme->tau);
    const size_t n_runs = (observed->n + observed->coherence - 1) / observed->coherence;
    for (size_t i = 0; i < observed->n_rows * observed->n; i++)
        require(isfinite(cabsf(observed->y[i / observed->n][i % observed->n])));
    for (size_t i = 0; i < n_runs * observed->n_rows * N_TX; i++)
        require(isfinite(cabsf(observed->h[i])));
    uint64_t position = observed->segment.position;
    for (size_t i = observed->n_lost; i-- > 0;) {
        const spm_segment* lost = &observed->lost[i];
        require(lost->position + lost->codewords == position &&
                lost->idles <= lost->codewords);
        position = lost->position;
    }
}

// Every byte of a packet is its length.
static void check(const spm_burst* burst, void* context)
{
    for (size_t i = 0; burst->data && i < burst->length; i++)
        require(burst->data[i] == burst->length);
    for (size_t r = 0; r < ((script*)context)->n_rx; r++)
        require(burst->antenna_snr[r] >= 0 &&
                isfinite(burst->antenna_snr[r] + burst->antenna_level[r]));
    require(isfinite(burst->sample + burst->frequency + burst->snr + burst->noise_var +
                     burst->delay_spread + burst->interference));
    if (burst->observed)
        check_observed(burst->observed, spm_scheme_get_info(((script*)context)->scheme));
    if (burst->feedback)
        require(spm_transmitter_adapt(((script*)context)->transmitter, burst->feedback,
                                      burst->feedback_length, NULL) == SPM_OK);
}

static void load_symbols(script* in, size_t n)
{
    const spm_scheme_info* info = spm_scheme_get_info(in->scheme);
    spm_complex* x[] = {in->symbols[0], in->symbols[1], in->symbols[2], in->symbols[3]};
    int32_t indices[256];
    spm_burst_cost cost;
    for (size_t i = 0; i < n; i++)
        indices[i] = (int32_t)((i * i + n) % (info->size + 1)) - 1;
    spm_modulate(in->scheme, indices, n, x, NULL);
    spm_transmitter_frame(in->transmitter, (const spm_complex* const*)x, n * info->tau,
                          (spm_padding){0}, &cost, NULL);
}

static void send(script* in)
{
    uint8_t packet[255];
    const size_t choice = next(in);
    const size_t length = choice % 64;
    spm_complex* x[] = {in->x[0], in->x[1], in->x[2], in->x[3]};
    spm_burst_cost cost;
    memset(packet, (int)length, length);
    if (choice >= 128)
        load_symbols(in, 1 + next(in));
    else
        spm_transmitter_load(in->transmitter, packet, length, (uint16_t)(next(in) % 4),
                             &cost, NULL);
    in->length = spm_transmitter_read(in->transmitter, x, 0, ROOM);
}

// Scales a run of samples, or adds to it, by any float at all; or mirrors it.
static void spoil(script* in, int scale)
{
    const size_t first = next(in) * in->length / 256;
    const size_t end = first + next(in) * (in->length - first) / 255;
    const size_t antennas = next(in);
    const uint32_t bits = (uint32_t)(next(in) * 0x01000101U) ^ (uint32_t)next(in) << 16;
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    for (size_t t = 0; t < N_TX; t++) {
        for (size_t i = first; antennas >> t & 1 && i < end; i++)
            in->x[t][i] = antennas >= 240 ? conjf(in->x[t][i])
                          : scale         ? in->x[t][i] * value
                                          : in->x[t][i] + value;
    }
}

// Adds a late copy of one antenna to some, as an echo or a channel out of step.
static void echo(script* in)
{
    const size_t from = next(in) % N_TX;
    const size_t antennas = next(in);
    const size_t delay = next(in);
    const spm_complex gain = (float)next(in) / 128 * cexpf(I * (float)delay);
    for (size_t t = 0; t < N_TX; t++) {
        for (size_t i = in->length; antennas >> t & 1 && i-- > delay;)
            in->x[t][i] += gain * in->x[from][i - delay];
    }
}

// Adds a tone, or noise from one direction, at -90 to 37 dB.
static void interfere(script* in)
{
    const size_t antennas = next(in);
    const float level = powf(10, (float)next(in) / 40 - 4.5F);
    const size_t kind = next(in);
    uint32_t phase = 0;
    for (size_t i = 0; i < in->length; i++) {
        phase = kind % 4 ? phase + (uint32_t)kind * 0x01010101U
                         : phase * 1664525U + 1013904223U + (uint32_t)kind;
        const spm_complex sample =
            level * cexpf(I * (float)(phase * (2 * M_PI * 0x1p-32)));
        for (size_t t = 0; t < N_TX; t++)
            in->x[t][i] += antennas >> t & 1 ? sample : 0;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const char* const texts[] = {
        "ssk:n_tx=4",
        "tc-ssk:rate=1/2,states=4",
        "ee-hssk:n_tx=4,rate=2.5",
        "ee-hssk:n_tx=4,rate=2.5,shaping=enumerative,block=40",
        "sm:n_tx=4,mod=16qam",
        "tabu:n_tx=4,mod=qpsk,tau=2,size=24,iterations=9",
        "sm:n_tx=4,mod=qpsk,fec=ldpc-1/2",
        "ee-hssk:n_tx=4,rate=2.5,fec=ldpc-3/4"};
    script* in = calloc(1, sizeof *in);
    in->data = data;
    in->size = size;
    spm_scheme* scheme =
        spm_scheme_create(texts[next(in) % (sizeof texts / sizeof *texts)], NULL);
    const size_t step = 2 + next(in) % 4;
    const spm_waveform waveform = {step, step == 5 ? "half-sine" : "rrc"};
    in->transmitter = spm_transmitter_create(scheme, &waveform, 1, NULL);
    in->n_rx = 1 + next(in) % N_TX;
    in->scheme = scheme;
    const size_t settings = next(in);
    const spm_receiver_options options = {1 + (settings >> 5 & 1),
                                          .observe = settings & 64};
    spm_receiver* receiver = spm_receiver_create_with_options(scheme, &waveform, in->n_rx,
                                                              &options, check, in, NULL);
    spm_receiver_combine(receiver, settings % 3, NULL);
    spm_receiver_inspect(receiver, settings < 128);
    while (in->size) {
        const size_t order = next(in) % 8;
        if (order == 0) {
            send(in);
        } else if (order < 3) {
            spoil(in, order == 1);
        } else if (order > 5) {
            (order == 6 ? echo : interfere)(in);
        } else if (order == 3) {
            spm_transmitter_adapt(in->transmitter, in->data, in->size, NULL);
        } else {
            const size_t first = order == 4 ? 0 : next(in) * in->length / 256;
            const spm_complex* y[] = {in->x[0] + first, in->x[1] + first,
                                      in->x[2] + first, in->x[3] + first};
            spm_receiver_push(receiver, y, (255 - next(in)) * (in->length - first) / 255);
        }
    }
    spm_receiver_finish(receiver);
    spm_receiver_destroy(receiver);
    spm_transmitter_destroy(in->transmitter);
    spm_scheme_destroy(scheme);
    free(in);
    return 0;
}
