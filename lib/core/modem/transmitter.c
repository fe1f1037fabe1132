// SPDX-License-Identifier: GPL-3.0-or-later
// Makes the symbols of a burst, from a packet or from a framer's streams.
#include "adapt/feedback.h"
#include "air/packet.h"
#include "codec/frame.h"
#include "common/error.h"
#include "modulate/differential.h"
#include "waveform/shaper.h"

struct spm_transmitter {
    spm_pool pool;
    spm_air_format format;
    spm_shaper shaper;
    const spm_scheme* base;
    uint16_t base_fingerprint;
    const spm_scheme* scheme; // of the loaded burst: the base, or `adapted`
    uint16_t fingerprint;
    spm_scheme* adapted;
    spm_scheme* upcoming;
    spm_scheme* header_scheme;
    float gain;
    uint8_t* bits;
    uint8_t* scratch;
    int32_t* indices;
    int32_t* air_indices; // those of spm_air_scheme(), which may be the same array
    spm_header next;      // the place in its stream of the next framed burst
    // The burst that is loaded.
    spm_burst_symbols burst;
    size_t n_samples;
    size_t n_read;
};

spm_transmitter* spm_transmitter_create(const spm_scheme* scheme,
                                        const spm_waveform* waveform, double amplitude,
                                        spm_error* error)
{
    if (!(amplitude > 0 && amplitude <= 1)) {
        spm_invalid(error,
                    "amplitude=%g is out of range: use above 0 and up to 1, which is "
                    "a radio's full scale",
                    amplitude);
        return NULL;
    }
    if (!spm_scheme_has_table(scheme, "the burst modem", error))
        return NULL;
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_transmitter* self = kernels ? spm_object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->shaper = (spm_shaper){kernels, .format = &self->format};
    self->scheme = self->base = scheme;
    self->fingerprint = self->base_fingerprint = spm_scheme_fingerprint(scheme);
    self->burst.pilot_level = spm_pilot_level(scheme);
    self->bits =
        spm_pool_take(&self->pool, spm_frame_room(scheme, SPM_MAX_PAYLOAD_BITS), 1);
    self->scratch =
        spm_pool_take(&self->pool, spm_frame_scratch(scheme, SPM_MAX_PAYLOAD_BITS), 1);
    const size_t most = spm_frame_max_symbols(scheme, SPM_MAX_PAYLOAD_BITS);
    self->air_indices = self->indices = spm_pool_take(&self->pool, most, sizeof(int32_t));
    if (scheme->info.differential)
        self->air_indices =
            spm_pool_take(&self->pool, spm_air_length(scheme, most), sizeof(int32_t));
    if (spm_pool_ok(&self->pool, error) &&
        spm_air_format_init(&self->format, waveform, error))
        self->header_scheme = spm_header_scheme(&self->format.header, error);
    if (!self->header_scheme)
        return spm_object_destroy(self);
    self->gain = (float)(amplitude / spm_worst_peak(&self->format.pulse) / scheme->peak);
    spm_transmitter_set_level(self, 0, NULL);
    for (int i = 0; i < self->format.preamble; i++)
        self->burst.signs[i] = 1;
    return self;
}

spm_status spm_transmitter_set_level(spm_transmitter* transmitter, double level_db,
                                     spm_error* error)
{
    if (!(level_db >= -200 && level_db <= 0)) {
        spm_invalid(error, "a level of %g dB is out of range: use -200 to 0", level_db);
        return SPM_INVALID;
    }
    spm_shaper_set_gain(&transmitter->shaper,
                        transmitter->gain * (float)pow(10, level_db / 20));
    return SPM_OK;
}

void spm_transmitter_destroy(spm_transmitter* transmitter)
{
    if (transmitter) {
        spm_scheme_destroy(transmitter->header_scheme);
        spm_scheme_destroy(transmitter->adapted);
        spm_scheme_destroy(transmitter->upcoming);
    }
    spm_object_destroy(transmitter);
}

spm_status spm_transmitter_adapt(spm_transmitter* transmitter, const uint8_t* feedback,
                                 size_t length, spm_error* error)
{
    spm_scheme* next = spm_feedback_read(transmitter->base, transmitter->base_fingerprint,
                                         feedback, length, error);
    if (!next)
        return SPM_INVALID;
    spm_scheme_destroy(transmitter->upcoming);
    transmitter->upcoming = next;
    return SPM_OK;
}

double spm_transmitter_unit_energy(const spm_transmitter* transmitter)
{
    return (double)transmitter->gain * transmitter->gain;
}

// Lays the burst out, and returns the cost of all but its payload.
static spm_burst_cost begin_burst(spm_transmitter* self, spm_header header)
{
    const spm_air_format* format = &self->format;
    spm_burst_symbols* burst = &self->burst;
    header.version = format->header.version;
    header.fingerprint = self->fingerprint;
    for (int block = 0; block < spm_header_blocks(&header); block++) {
        uint8_t bits[SPM_MAX_HEADER_BLOCK / 2];
        format->header.write(&header, block, bits);
        spm_header_signs(self->header_scheme, bits, format->header_block,
                         burst->signs + spm_header_end(format, block));
    }
    burst->layout = spm_burst_layout(format, self->scheme, &header);
    self->n_samples = spm_burst_samples(format, &burst->layout);
    self->n_read = 0;
    const int n_known = burst->layout.pilots_end;
    return (spm_burst_cost){.samples = self->n_samples,
                            .energy =
                                (double)n_known * burst->pilot_level * burst->pilot_level,
                            .max_active = 1,
                            .antenna_uses = (size_t)n_known};
}

spm_status spm_transmitter_load(spm_transmitter* transmitter, const uint8_t* data,
                                size_t length, uint16_t sequence, spm_burst_cost* cost,
                                spm_error* error)
{
    spm_transmitter* self = transmitter;
    if (!spm_check_range("packet bytes", length, 0, SPM_MAX_PACKET_BYTES, error))
        return SPM_INVALID;
    if (self->upcoming) {
        spm_scheme_destroy(self->adapted);
        self->scheme = self->adapted = self->upcoming;
        self->upcoming = NULL;
        self->fingerprint = spm_scheme_fingerprint(self->scheme);
    }
    const spm_scheme* scheme = self->scheme;
    spm_header header = {.sequence = sequence, .length = length};
    const size_t n_bits = spm_payload_bits(&header);
    spm_packet_to_bits(&header, data, self->bits);
    memset(self->bits + n_bits, 0, spm_frame_room(scheme, n_bits) - n_bits);
    size_t carried = 0;
    header.codewords = spm_frame_map(scheme, spm_payload_position(&header), self->bits,
                                     n_bits, self->scratch, self->indices, &carried);
    if (scheme->info.differential)
        spm_differential_encode(scheme, &(spm_differential_state){0}, self->indices,
                                header.codewords, self->air_indices);
    const spm_scheme* air = self->burst.codebook = spm_air_scheme(scheme);
    self->burst.indices = self->air_indices;
    *cost = begin_burst(self, header);
    for (size_t i = 0; i < spm_air_length(scheme, header.codewords); i++) {
        const int32_t k = self->air_indices[i];
        cost->payload_energy += air->energies[k];
        cost->max_active = spm_max(cost->max_active, air->active[k]);
        cost->antenna_uses += air->antenna_uses[k];
    }
    cost->energy += cost->payload_energy;
    return SPM_OK;
}

typedef struct {
    size_t count;
    bool last; // the last codeword is one of them
} silences;

// Sums up the payload in `cost`, and finds its silent codewords.
static bool survey_symbols(const spm_scheme* scheme, const spm_complex* const* x,
                           size_t n, spm_burst_cost* cost, silences* silent,
                           spm_error* error)
{
    const double most = pow(scheme->peak * (1 + 1e-6), 2); // floats round to 6e-8
    size_t uses_before = 0;                                // of this codeword
    for (size_t i = 0; i < n; i++) {
        size_t active = 0;
        for (size_t t = 0; t < scheme->info.n_tx; t++) {
            const double power = spm_norm(x[t][i]);
            if (!(power <= most)) {
                spm_invalid(error,
                            "symbol %zu of antenna %zu has the magnitude %g: it must be "
                            "at most %g, the largest in %.100s",
                            i, t, sqrt(power), scheme->peak, scheme->info.text);
                return false;
            }
            cost->payload_energy += power;
            active += power > 0;
        }
        cost->max_active = spm_max(cost->max_active, active);
        cost->antenna_uses += active;
        if ((i + 1) % scheme->info.tau == 0) {
            silent->last = cost->antenna_uses == uses_before;
            silent->count += silent->last;
            uses_before = cost->antenna_uses;
        }
    }
    return true;
}

spm_status spm_transmitter_frame(spm_transmitter* transmitter,
                                 const spm_complex* const* x, size_t n,
                                 spm_padding padding, spm_burst_cost* cost,
                                 spm_error* error)
{
    spm_transmitter* self = transmitter;
    const spm_scheme* scheme = self->scheme;
    if (!spm_check_range("symbols in a burst", n, 1, SPM_MAX_FRAMED_SYMBOLS, error) ||
        !spm_check_range("padding bits", padding.bits, 0, SPM_MAX_PADDING_BITS, error))
        return SPM_INVALID;
    const size_t blocks = n / scheme->info.tau;
    if (scheme->info.differential && blocks < 2)
        return spm_invalid(error,
                           "a burst of %zu symbols: %.100s needs its reference and a "
                           "codeword, of tau=%zu each",
                           n, scheme->info.text, scheme->info.tau);
    if (n % scheme->info.tau)
        return spm_invalid(error, "a burst of %zu symbols: use a multiple of tau=%zu", n,
                           scheme->info.tau);
    spm_header header = self->next;
    header.framed = true;
    header.codewords = blocks - scheme->info.differential;
    header.padding = padding;
    spm_burst_cost payload = {0};
    silences silent = {0};
    if (!survey_symbols(scheme, x, n, &payload, &silent, error))
        return SPM_INVALID;
    // Silence is the idle symbol, unless it is one of the scheme's codewords.
    header.idles =
        silent.count && spm_scheme_check_frames(scheme, 1, NULL) ? silent.count : 0;
    self->burst.indices = NULL;
    memcpy(self->burst.x, x, scheme->info.n_tx * sizeof *x);
    *cost = begin_burst(self, header);
    cost->energy += cost->payload_energy = payload.payload_energy;
    cost->max_active = spm_max(cost->max_active, payload.max_active);
    cost->antenna_uses += payload.antenna_uses;
    self->next.sequence++;
    self->next.starts_frame = header.idles && silent.last;
    self->next.position += header.codewords;
    self->next.idles_before += (uint32_t)header.idles;
    return SPM_OK;
}

void spm_transmitter_restart(spm_transmitter* transmitter)
{
    transmitter->next = (spm_header){0};
    transmitter->n_read = transmitter->n_samples;
}

size_t spm_transmitter_read(spm_transmitter* transmitter, spm_complex* const* x,
                            size_t first, size_t room)
{
    const size_t n = spm_min(room, transmitter->n_samples - transmitter->n_read);
    spm_shape(&transmitter->shaper, &transmitter->burst, transmitter->n_read, n, x,
              first);
    transmitter->n_read += n;
    return n;
}
