// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core.h"

#include <spatialmod/survey.h>

#include <climits>
#include <optional>

namespace gr::spatialmod
{

//! Says why a receiver finds no burst, each time that it has found none for a while.
class idle_survey
{
public:
    //! `period` is in seconds; with 0 it does nothing.
    idle_survey(size_t n_rx, size_t samples_per_symbol, double period)
        : d_n_rx(n_rx), d_samples_per_symbol(samples_per_symbol),
          d_period(checked("diagnose_after", period, 0, 1e12))
    {
        if (period > 0)
            d_core = create(spm_survey_create, spm_survey_destroy, n_rx);
    }

    //! The most samples to take at once, so that a burst among them is known in time.
    int piece() const { return d_core ? 8192 : INT_MAX; }

    void restart()
    {
        d_idle = 0;
        if (d_core)
            spm_survey_restart(d_core.get());
    }

    //! A rate of 1 is unknown.
    std::optional<spm_explanation> push(const spm_complex* const* y, size_t n,
                                        double rate)
    {
        if (!d_core)
            return std::nullopt;
        spm_survey_push(d_core.get(), y, n);
        d_idle += static_cast<double>(n);
        if (d_idle < std::fmax(d_period * rate, min_samples))
            return std::nullopt;
        const spm_findings found = spm_survey_analyse(d_core.get());
        restart();
        return spm_survey_explain(&found, d_n_rx, d_samples_per_symbol,
                                  rate == 1 ? 0 : rate);
    }

private:
    // Fewer give too rough a spectrum to tell a signal from noise.
    static constexpr double min_samples = 1 << 16;

    const size_t d_n_rx;
    const size_t d_samples_per_symbol;
    const double d_period;
    double d_idle = 0;
    owned<spm_survey> d_core{nullptr, spm_survey_destroy};
};

} // namespace gr::spatialmod
