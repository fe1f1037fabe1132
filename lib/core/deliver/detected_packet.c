// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/detect.h>
#include <spatialmod/packet.h>

#include "air/packet.h"
#include "codec/fec_decoder.h"
#include "codec/frame.h"
#include "common/error.h"

#include <string.h>

static bool check(const spm_scheme* scheme, const spm_detected_packet* detected,
                  const spm_header* header, spm_error* error)
{
    if (spm_check_own_detector(scheme, error) != SPM_OK)
        return false;
    if (!spm_payload_fits(scheme, header) ||
        !(scheme->fec ? !!detected->llrs : !!detected->indices)) {
        spm_invalid(error, "%zu %s are no packet of %zu bytes under %.100s", detected->n,
                    detected->llrs ? "rows of LLRs" : "indices", detected->length,
                    scheme->info.text);
        return false;
    }
    bool valid = true;
    for (size_t i = 0; valid && !scheme->fec && i < detected->n; i++)
        valid = spm_check_range("an index", (uint64_t)detected->indices[i], 0,
                                scheme->info.size - 1, error);
    return valid;
}

static bool decode_llrs(const spm_scheme* scheme, const spm_detected_packet* detected,
                        size_t n_bits, uint8_t* bits, spm_pool* pool, spm_error* error)
{
    const spm_fec_layout layout = spm_frame_longest(scheme, n_bits);
    spm_fec_decoder decoder = {0};
    if (!spm_fec_decoder_init(&decoder, scheme, &layout, 1, false,
                              (spm_detector_choice){.algorithm = SPM_ML}, pool, error))
        return false;
    if (spm_fec_decode(&decoder, n_bits, detected->n, detected->llrs))
        spm_fec_read_bits(&decoder, bits);
    return true;
}

spm_status spm_decode_detected(const spm_scheme* scheme,
                               const spm_detected_packet* detected, uint8_t* data,
                               bool* intact, spm_error* error)
{
    const spm_header header = {.length = detected->length,
                               .sequence = detected->sequence,
                               .codewords = detected->n};
    if (!check(scheme, detected, &header, error))
        return SPM_INVALID;
    const size_t n_bits = spm_payload_bits(&header);
    spm_pool pool = {0};
    uint8_t* bits = spm_pool_take(&pool, spm_frame_room(scheme, n_bits), 1);
    uint8_t* bytes = spm_pool_take(&pool, header.length + SPM_CRC_BYTES, 1);
    const bool ok =
        spm_pool_ok(&pool, error) &&
        (!scheme->fec || decode_llrs(scheme, detected, n_bits, bits, &pool, error));
    if (ok && !scheme->fec)
        spm_frame_unmap(scheme, spm_payload_position(&header), detected->indices,
                        detected->n, bits, n_bits);
    if (ok) {
        *intact = spm_packet_from_bits(&header, bits, bytes);
        memcpy(data, bytes, header.length);
    }
    const spm_status status = ok ? SPM_OK : pool.failed ? SPM_NO_MEMORY : SPM_INVALID;
    spm_pool_free(&pool);
    return status;
}
