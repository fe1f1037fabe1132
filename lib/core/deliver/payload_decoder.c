// SPDX-License-Identifier: GPL-3.0-or-later
#include "deliver/payload_decoder.h"

spm_payload_decoder* spm_payload_decoder_create(const spm_scheme* scheme, size_t n_rx,
                                                spm_error* error)
{
    spm_payload_decoder* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->scheme = scheme;
    spm_decoder_config config = {n_rx, SPM_MAX_PAYLOAD_BITS, 1, .tentative = true};
    self->direct = spm_decoder_create(scheme, &config, error);
    config.n_rows = spm_reduced_rows(scheme->info.n_tx);
    if (self->direct)
        self->reduced = spm_decoder_create(scheme, &config, error);
    if (self->reduced)
        self->sequence_detector =
            spm_sequence_detector_create(spm_air_scheme(scheme), error);
    if (self->sequence_detector)
        self->flat_detector = spm_detector_create(spm_air_scheme(scheme), n_rx, 0, error);
    if (self->flat_detector)
        return self;
    spm_payload_decoder_destroy(self);
    return NULL;
}

void spm_payload_decoder_destroy(spm_payload_decoder* self)
{
    if (self) {
        spm_decoder_destroy(self->direct);
        spm_decoder_destroy(self->reduced);
        spm_sequence_detector_destroy(self->sequence_detector);
        spm_detector_destroy(self->flat_detector);
    }
    spm_object_destroy(self);
}

bool spm_decode_packet(spm_decoder* decoder, const spm_header* header, spm_packet* packet)
{
    const spm_frame frame = {.end = header->codewords,
                             .n_bits = spm_payload_bits(header),
                             .position = spm_payload_position(header)};
    bool plausible = true; // the CRC is the stronger check
    spm_decoder_end_frame(decoder);
    const uint8_t* bits = spm_decoder_bits(decoder, &frame, &plausible);
    return spm_packet_from_bits(header, bits, packet->bytes);
}
