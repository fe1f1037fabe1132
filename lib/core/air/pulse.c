// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pulse.h"

#include "common/error.h"

#include <math.h>
#include <string.h>

// With a roll-off of 1/2, at t symbols from the centre.
static double root_raised_cosine(double t)
{
    t = fabs(t) + 1e-7; // steps past the two points at which the formula is 0 / 0
    return (sin(M_PI * t / 2) + 2 * t * cos(3 * M_PI * t / 2)) / (t * (1 - 4 * t * t));
}

// Its spectrum is the root raised cosine's mirrored about half the symbol rate, made odd,
// and with a like slope about the symbol rate itself.
static double mirror_pulse(double t)
{
    enum { POINTS = 64 };
    double sum = 0;
    for (int i = 0; i < POINTS; i++) {
        const double above = (i + 0.5) / POINTS; // the band's lower edge, at 1/4
        sum += sin(M_PI * above) * sin(2 * M_PI * (0.25 + above) * t);
    }
    return sum;
}

static void normalise(float* samples, size_t n)
{
    double energy = 0;
    for (size_t i = 0; i < n; i++)
        energy += samples[i] * samples[i];
    for (size_t i = 0; i < n; i++)
        samples[i] /= (float)sqrt(energy);
}

bool spm_pulse_init(spm_pulse* pulse, const spm_waveform* waveform, spm_error* error)
{
    const char* name = waveform->pulse ? waveform->pulse : "rrc";
    const bool rrc = strcmp(name, "rrc") == 0;
    if (!rrc && strcmp(name, "half-sine") != 0) {
        spm_invalid(error, "pulse='%.60s' is unknown: use rrc or half-sine", name);
        return false;
    }
    const size_t step = waveform->samples_per_symbol;
    if (!spm_check_range("samples_per_symbol", step, rrc ? 2 : 4,
                         SPM_MAX_SAMPLES_PER_SYMBOL, error))
        return false;
    pulse->step = step;
    pulse->length = rrc ? SPM_RRC_SPAN * step + 1 : step;
    for (size_t i = 0; i < pulse->length; i++) {
        const double t = ((double)i - (double)(pulse->length - 1) / 2) / (double)step;
        pulse->samples[i] = (float)(rrc ? root_raised_cosine(t) : cos(M_PI * t));
        pulse->complement[i] = (float)(rrc ? mirror_pulse(t) : sin(M_PI * t));
    }
    normalise(pulse->samples, pulse->length);
    normalise(pulse->complement, pulse->length);
    return true;
}
