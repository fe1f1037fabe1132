// SPDX-License-Identifier: GPL-3.0-or-later
// The C core alone: send 16 SSK symbols through a channel, and detect them.
//
//     cc detect.c $(pkg-config --cflags --libs spatialmod)
#include <spatialmod/channel.h>
#include <spatialmod/detect.h>
#include <spatialmod/modulate.h>

#include <stdio.h>

enum { N = 16 };

int main(void)
{
    spm_error error;
    const spm_fading_config config = {.n_rx = 2, .n_tx = 2, .model = "rayleigh"};
    spm_scheme* scheme = spm_scheme_create("ssk:n_tx=2", &error);
    spm_fading* fading = scheme ? spm_fading_create(&config, &error) : NULL;
    spm_channel* channel = fading ? spm_channel_create(fading, 1, &error) : NULL;
    spm_detector* detector = channel ? spm_detector_create(scheme, 2, 0, &error) : NULL;
    if (detector) {
        const int32_t sent[N] = {0, 1, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0};
        int32_t found[N];
        spm_complex samples[4][N];
        spm_complex* x[] = {samples[0], samples[1]};
        spm_complex* y[] = {samples[2], samples[3]};
        spm_modulate(scheme, sent, N, x, NULL);
        spm_channel_set_noise_var(channel, 0.01, NULL);
        spm_detector_set_channel(detector, spm_channel_fade(channel), 0.01, NULL);
        spm_channel_apply(channel, (const spm_complex* const*)x, y, 0, N);
        spm_detector_run(detector, (const spm_complex* const*)y, 0, N, found);
        for (size_t i = 0; i < N; i++)
            printf("%d%s", found[i], i + 1 < N ? "" : "\n");
    } else {
        fprintf(stderr, "%s\n", error.message);
    }
    const int status = detector ? 0 : 1;
    spm_detector_destroy(detector);
    spm_channel_destroy(channel);
    spm_fading_destroy(fading);
    spm_scheme_destroy(scheme);
    return status;
}
