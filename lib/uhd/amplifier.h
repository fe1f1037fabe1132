// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"

#include <algorithm>

namespace gr::spatialmod::usrp
{

/*!
 * One channel's transmit filters, converter and amplifier.
 *
 * The filters delay a burst by `cut_tail` samples, and what they hold at its end is never
 * sent. From the burst's start, the amplitude rises in a straight line for `settling`.
 */
class amplifier
{
public:
    explicit amplifier(const product& kind) : d_kind(kind) {}

    //! What is radiated for n samples of a burst, from its sample `first` on.
    std::vector<spm_complex> pass(const spm_complex* x, size_t n, int64_t first,
                                  const channel_state& state)
    {
        if (d_kind.lenient())
            return {x, x + n};
        if (first == 0)
            d_filters.assign(d_kind.cut_tail, 0);
        std::vector<spm_complex> sent = std::move(d_filters);
        sent.insert(sent.end(), x, x + n);
        d_filters.assign(sent.begin() + static_cast<ptrdiff_t>(n), sent.end());
        sent.resize(n);
        const auto gain = static_cast<float>(std::pow(10, state.gain_db / 20));
        for (spm_complex& each : sent) // the converter's full scale is 1
            each = gain * spm_complex(std::clamp(each.real(), -1.F, 1.F),
                                      std::clamp(each.imag(), -1.F, 1.F));
        const double ramp = d_kind.settling * state.rate; // samples
        for (size_t i = 0; i < n && static_cast<double>(first + i) < ramp; i++)
            sent[i] *= static_cast<float>(static_cast<double>(first + i) / ramp);
        return sent;
    }

private:
    const product& d_kind;
    std::vector<spm_complex> d_filters;
};

} // namespace gr::spatialmod::usrp
