// SPDX-License-Identifier: GPL-3.0-or-later
#include <spatialmod/modem.h>

#include "air/bytes.h"
#include "scheme/fec.h"

#include <math.h>

static uLong add_text(uLong crc, const char* text)
{
    return crc32(crc, (const uint8_t*)text, (uInt)strlen(text) + 1);
}

uint16_t spm_scheme_fingerprint(const spm_scheme* scheme)
{
    const spm_scheme_info* info = &scheme->info;
    const size_t sizes[] = {info->size, info->n_tx, info->tau, info->group,
                            info->max_bits};
    uLong crc = 0;
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        crc = spm_crc_number(crc, sizes[i]);
    // Coarse enough that two maths libraries agree on a sine.
    const float* parts = (const float*)info->codewords;
    for (size_t i = 0; parts && i < 2 * info->size * info->n_tx * info->tau; i++) {
        const long level = parts[i] == 0 ? 0 : lround(parts[i] / scheme->peak * 1009);
        if (level != 0)
            crc = spm_crc_number(spm_crc_number(crc, i), (uint64_t)level);
    }
    for (size_t k = 0; info->labels && k < info->size; k++)
        crc = add_text(crc, info->labels[k]);
    if (info->differential)
        crc = add_text(crc, "differential");
    if (scheme->fec)
        crc = add_text(crc, scheme->fec->name);
    return (uint16_t)(scheme->trellis ? add_text(crc, scheme->trellis->info.code) : crc);
}
