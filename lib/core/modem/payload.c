// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/payload.h"

#include "mapping/frame.h"

// Short windows fill the decoder's lanes from a single packet.
enum { WINDOW = 128 };

spm_payload* spm_payload_create(const spm_scheme* scheme, size_t n_rx, spm_error* error)
{
    spm_payload* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->scheme = scheme;
    self->fingerprint = spm_scheme_fingerprint(scheme);
    self->n_rx = n_rx;
    self->indices =
        spm_pool_take(&self->pool, spm_frame_most_symbols(scheme, SPM_MAX_PAYLOAD_BITS),
                      sizeof(int32_t));
    self->bits =
        spm_pool_take(&self->pool, spm_frame_room(scheme, SPM_MAX_PAYLOAD_BITS) + 64, 1);
    if (spm_pool_ok(&self->pool, error))
        self->detector = spm_detector_create(scheme, n_rx, 0, error);
    if (self->detector && scheme->trellis)
        self->viterbi = spm_viterbi_create(scheme, n_rx, WINDOW, 0, error);
    if (self->detector && (self->viterbi || !scheme->trellis))
        return self;
    spm_payload_destroy(self);
    return NULL;
}

void spm_payload_destroy(spm_payload* payload)
{
    if (payload) {
        spm_detector_destroy(payload->detector);
        spm_viterbi_destroy(payload->viterbi);
    }
    spm_object_destroy(payload);
}

bool spm_payload_fits(const spm_payload* payload, const spm_header* header)
{
    const size_t most = spm_frame_most_symbols(payload->scheme, spm_payload_bits(header));
    return header->length <= SPM_MAX_PACKET_BYTES &&
           (payload->viterbi ? header->codewords == most : header->codewords <= most);
}

const int32_t* spm_payload_add(spm_payload* payload, const spm_complex* h,
                               double noise_var, const spm_complex* y, size_t n)
{
    const spm_complex* streams[SPM_MAX_RX];
    for (size_t r = 0; r < payload->n_rx; r++)
        streams[r] = y + r * n * payload->scheme->info.tau;
    // A channel that is refused leaves the last one in place, and the CRC fails.
    int32_t* indices = payload->indices + payload->n_indices;
    spm_detector_set_channel(payload->detector, h, noise_var, NULL);
    spm_detector_run(payload->detector, streams, 0, n, indices);
    payload->n_indices += n;
    if (payload->viterbi) {
        spm_viterbi_set_channel(payload->viterbi, h, 0, NULL);
        payload->n_bits += spm_viterbi_push(payload->viterbi, streams, 0, n,
                                            payload->bits + payload->n_bits);
    }
    return indices;
}

const uint8_t* spm_payload_finish(spm_payload* payload, const spm_header* header)
{
    if (payload->viterbi) {
        payload->n_bits +=
            spm_viterbi_end(payload->viterbi, true, 0, payload->bits + payload->n_bits);
        spm_viterbi_flush(payload->viterbi, payload->bits + payload->n_bits);
    } else {
        spm_frame_unmap(payload->scheme, spm_payload_position(header), payload->indices,
                        payload->n_indices, payload->bits, spm_payload_bits(header));
    }
    payload->n_indices = payload->n_bits = 0;
    return spm_packet_from_bits(header, payload->bits, payload->data) ? payload->data
                                                                      : NULL;
}
