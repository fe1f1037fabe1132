// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/fec_encoder.h"

#include <string.h>

static void write_labels(const spm_alphabet* data, const int32_t* indices, size_t n,
                         uint8_t* sent)
{
    for (size_t i = 0; i < n; i++) {
        const uint32_t label = data->letters[indices[i]].label;
        for (size_t bit = data->n_bits; bit-- > 0;)
            *sent++ = label >> bit & 1;
    }
}

// Returns the frame's bits that come after the block's.
static const uint8_t* encode_block(const spm_fec_layout* layout, size_t block,
                                   const uint8_t* bits, uint8_t* sent)
{
    const spm_ldpc_code* code = layout->code;
    const size_t k = code->k;
    const size_t n = code->n;
    const size_t n_sent = layout->n_sent;
    const bool reversed = spm_fec_is_reversed(layout->fec);
    uint32_t places[SPM_LDPC_MAX_BITS];
    uint8_t word[SPM_LDPC_MAX_BITS];
    spm_fec_places(layout, block, places);
    for (size_t i = 0; i < k; i++)
        word[i] = places[i] >= n_sent ? 0 : reversed ? sent[places[i]] : *bits++;
    spm_ldpc_add_parity(code, word);
    for (size_t i = reversed ? k : 0; i < n; i++)
        sent[places[i]] = word[i];
    return bits;
}

void spm_fec_encode(const spm_fec_layout* layout, const uint8_t* bits, uint8_t* sent,
                    int32_t* indices)
{
    const spm_fec* fec = layout->fec;
    memset(sent, 0, layout->n_sent);
    if (spm_fec_is_reversed(fec))
        write_labels(&fec->data, indices, layout->n_data, sent);
    for (size_t block = 0; block < layout->n_blocks; block++)
        bits = encode_block(layout, block, bits, sent);
    spm_fec_cursor cursor = spm_fec_seek(layout, 0);
    for (size_t i = 0, place = 0; i < layout->n_symbols; i++) {
        if (spm_fec_next(layout, &cursor, &place))
            indices[i] = (int32_t)fec->parity
                             .letters[spm_read_label(sent + place, fec->parity.n_bits)]
                             .codeword;
        else if (spm_fec_is_reversed(fec))
            indices[i] =
                (int32_t)fec->by_label[spm_read_label(sent + place, fec->data.n_bits)] -
                1;
        else
            indices[i] = (int32_t)spm_read_label(sent + place, fec->data.n_bits);
    }
}
