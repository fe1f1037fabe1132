// SPDX-License-Identifier: GPL-3.0-or-later
// The limits here are judgements, which test_diagnosis.py holds to a case of each cause.
#include <spatialmod/survey.h>

#include "common/numbers.h"

#include <stdarg.h>
#include <stdio.h>

static const double CLIPPED = 0.005; // share of the values at full scale
static const double FAINTEST = 0.03; // share of the power that counts as a signal
// Bursts that raise the power by more are no weak signal.
static const double WEAK_BURSTS = 3;

__attribute__((format(printf, 2, 3))) static void say(spm_explanation* found,
                                                      const char* format, ...)
{
    const size_t used = strlen(found->message);
    va_list values;
    va_start(values, format);
    vsnprintf(found->message + used, sizeof found->message - used, format, values);
    va_end(values);
}

static void say_frequency(spm_explanation* found, double cycles, double rate, bool sign)
{
    const char* plus = sign && cycles >= 0 ? "+" : "";
    if (rate > 0)
        say(found, "%s%.0f Hz", plus, cycles * rate);
    else
        say(found, "%s%.4f cycles per sample", plus, cycles);
}

static void say_band(spm_explanation* found, const spm_findings* seen, double rate)
{
    say_frequency(found, seen->bandwidth, rate, false);
    say(found, " wide at ");
    say_frequency(found, seen->centre, rate, true);
}

static double greatest(const double* values, size_t n)
{
    double most = 0;
    for (size_t i = 0; i < n; i++)
        most = spm_greater(most, values[i]);
    return most;
}

static void say_clipping(spm_explanation* found, const double* clipped, size_t n_rx)
{
    size_t left = 0;
    for (size_t r = 0; r < n_rx; r++)
        left += clipped[r] > CLIPPED;
    say(found, "The input is clipping: %.1f%% of the values on receive antenna%s ",
        100 * greatest(clipped, n_rx), left > 1 ? "s" : "");
    for (size_t r = 0; r < n_rx; r++) {
        if (clipped[r] > CLIPPED) {
            left--;
            say(found, "%zu%s", r, left > 1 ? ", " : left ? " and " : "");
        }
    }
    say(found, " are at full scale. Lower the gain.");
}

// Of a band that stands out from the noise.
static void explain_signal(spm_explanation* found, const spm_findings* seen, double step,
                           double rate)
{
    const double snr = step * seen->signal / spm_greater(1 - seen->signal, 1e-6);
    const double width = seen->bandwidth * step; // in symbol rates
    if (snr < 2 && seen->bursts < WEAK_BURSTS && fabs(seen->centre * step) < 0.2 &&
        width > 0.7 && width < 1.8) {
        found->cause = "low_snr";
        say(found, "The SNR is too low: a signal ");
        say_band(found, seen, rate);
        say(found, " has about %.0f dB.", 10 * log10(snr));
        return;
    }
    found->cause = "other_signal";
    say(found, "A signal ");
    if (seen->signal < FAINTEST)
        say(found, "in bursts %.0f dB above the noise", 10 * log10(seen->bursts));
    else
        say_band(found, seen, rate);
    say(found, " is there, but none of its bursts decodes. Ours would be ");
    say_frequency(found, 1 / step, rate, false);
    say(found, " wide: check the rate, the samples per symbol and the pulse, or look for "
               "another transmitter.");
}

spm_explanation spm_survey_explain(const spm_findings* findings, size_t n_rx,
                                   size_t samples_per_symbol, double sample_rate)
{
    spm_explanation found = {.cause = "no_signal"};
    const double level = greatest(findings->level, n_rx);
    const bool has_symbols = greatest(findings->symbol_rates, SPM_SURVEY_RATES) > 0;
    if (level == 0) {
        say(&found, "There is no signal: the input is %s.",
            findings->n ? "constant on every antenna" : "empty");
    } else if (greatest(findings->clipped, n_rx) > CLIPPED) {
        found.cause = "clipping";
        say_clipping(&found, findings->clipped, n_rx);
    } else if (findings->tone > 0.5 && findings->bursts == 0) {
        found.cause = "interference";
        say(&found, "There is interference: a tone at ");
        say_frequency(&found, findings->tone_frequency, sample_rate, true);
        say(&found, " has %.0f%% of the power.", 100 * findings->tone);
    } else if ((findings->signal < FAINTEST && findings->bursts == 0) ||
               (findings->like_noise && !has_symbols)) {
        say(&found,
            "There is no signal above the noise, which is at %.0f dB of full scale. On a "
            "radio, check the frequency, the gain and the antennas.",
            10 * log10(level));
    } else {
        explain_signal(&found, findings, (double)samples_per_symbol, sample_rate);
    }
    return found;
}
