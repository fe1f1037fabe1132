// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/error.h"
#include "simd/kernels.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const spm_kernels* spm_kernels_choose(spm_error* error)
{
    const spm_kernels* usable[3] = {&spm_kernels_generic};
    size_t n_usable = 1;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[n_usable++] = &spm_kernels_avx2;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        usable[n_usable++] = &spm_kernels_avx512;
#endif
    const char* wanted = getenv("SPATIALMOD_SIMD");
    if (!wanted || !*wanted)
        return usable[n_usable - 1];

    char names[40] = "";
    for (size_t i = 0; i < n_usable; i++) {
        if (strcmp(wanted, usable[i]->name) == 0)
            return usable[i];
        const size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "",
                 usable[i]->name);
    }
    spm_invalid(error, "SPATIALMOD_SIMD=%.60s is no vector path of this CPU: it has %s",
                wanted, names);
    return NULL;
}

const char* spm_simd_path(spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    return kernels ? kernels->name : NULL;
}
