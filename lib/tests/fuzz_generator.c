// SPDX-License-Identifier: GPL-3.0-or-later
// Any text gives a code whose own text gives the same trellis, or a message.
#include "fuzz.h"

#include <spatialmod/trellis.h>

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const char* const codebooks[] = {"ssk:n_tx=4", "ssk:n_tx=8",
                                            "smx:n_tx=1,mod=16qam"};
    char* text = strndup((const char*)data, size);
    for (size_t i = 0; i < sizeof codebooks / sizeof *codebooks; i++) {
        spm_error error = {0};
        spm_scheme* plain = spm_scheme_create(codebooks[i], NULL);
        spm_scheme* coded = spm_scheme_create_coded(plain, text, &error);
        require(coded || error.message[0]);
        if (coded) {
            const spm_trellis_info* code = spm_scheme_get_trellis(coded, NULL);
            spm_scheme* again = spm_scheme_create_coded(plain, code->code, NULL);
            require(again &&
                    memcmp(code->output, spm_scheme_get_trellis(again, NULL)->output,
                           (code->states << code->k) * sizeof *code->output) == 0);
            spm_scheme_destroy(again);
        }
        spm_scheme_destroy(coded);
        spm_scheme_destroy(plain);
    }
    free(text);
    return 0;
}
