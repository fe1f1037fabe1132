// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspect/inspector.h"

void spm_inspector_init(spm_inspector* self, const spm_front_end* front,
                        const spm_scheme* scheme, spm_pool* pool)
{
    spm_link_quality_init(&self->quality, front,
                          spm_imax((int)scheme->info.n_tx, SPM_SLOTS), pool);
    spm_diagnostician_init(&self->diagnostician, scheme, front->n_rx, pool);
}

static spm_diagnosis diagnose(spm_inspector* self, const spm_samples* samples,
                              const spm_findings* findings, const spm_burst* burst)
{
    // The samples of a burst's last symbols may not be there, if its timing has moved.
    const int n_symbols = spm_imax(findings->n_read - SPM_MAX_SHIFT - 1,
                                   spm_header_end(samples->front->format, 1));
    const spm_evidence evidence = {samples,
                                   findings->trained,
                                   findings->layout,
                                   findings->x,
                                   spm_imin(n_symbols, SPM_MAX_INSPECTED),
                                   findings->cut_at};
    return spm_diagnose(&self->diagnostician, &evidence, burst, findings->payload_noise);
}

spm_burst spm_inspect(spm_inspector* self, const spm_samples* samples,
                      const spm_findings* findings)
{
    const spm_front_end* front = samples->front;
    const spm_header* header = &findings->capture->known.header;
    const spm_estimate* latest =
        findings->tracked ? findings->tracked : findings->trained;
    spm_link_quality* quality = &self->quality;
    // Wrong decisions flatter the SNR. The figures from training then stand.
    spm_link_quality_measure(quality, findings->sure ? latest : findings->trained,
                             findings->covariance);
    spm_link_quality_describe(quality, latest);
    spm_burst burst = {.outcome = findings->outcome,
                       .sample = spm_sync_time(&findings->trained->sync, 0),
                       .frequency = spm_sync_frequency(&latest->sync, front->n_rx) /
                                    (2 * M_PI * front->step),
                       .noise_var = quality->noise_var,
                       .version = header->version,
                       .sequence = header->sequence,
                       .fingerprint = header->fingerprint,
                       .length = header->length,
                       .h = findings->tracked ? quality->h : NULL,
                       .copies = 1,
                       .antenna_snr = quality->snr,
                       .antenna_level = self->levels,
                       .delay_spread = quality->delay_spread,
                       .interference = quality->interference,
                       .mirrored = latest->sync.mirrored,
                       .framed = header->framed};
    const double centre = burst.sample + (double)front->format->pulse.length / 2;
    for (int r = 0; r < front->n_rx; r++) {
        burst.snr += quality->snr[r] / front->n_rx;
        self->levels[r] =
            spm_samples_level(samples, r, centre, spm_header_end(front->format, 1));
    }
    if (!findings->in_depth)
        return burst;
    spm_echo_profile(latest, self->echo_profile);
    burst.echo_profile = self->echo_profile;
    if (burst.outcome == SPM_BAD_HEADER || burst.outcome == SPM_BAD_PAYLOAD)
        burst.diagnosis = diagnose(self, samples, findings, &burst);
    return burst;
}
