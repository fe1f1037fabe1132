// SPDX-License-Identifier: GPL-3.0-or-later
// What is said of each burst, by the burst receiver's messages and by receive() in
// Python.
#pragma once

#include "core.h"
#include "messages.h"

#include <gnuradio/spatialmod/scheme.h>
#include <spatialmod/loss_counter.h>

namespace gr::spatialmod
{

//! The time and the rate from a sample on.
struct sample_clock {
    uint64_t sample;
    seconds time;
    double rate;
    seconds at(double later) const
    {
        return time + (later - static_cast<double>(sample)) / rate;
    }
};

//! The clock of a stream that has no tags.
inline sample_clock clock_from_zero(double sample_rate)
{
    return {0, 0, checked("sample_rate", sample_rate, 1e-9, 1e12)};
}

//! Describes and counts the bursts of one receiver.
class burst_status
{
public:
    //! Keys and values. A value that a burst does not have is PMT_NIL.
    using fields = std::vector<std::pair<const char*, pmt::pmt_t>>;

    burst_status(scheme::sptr scheme, size_t n_rx,
                 std::initializer_list<const char*> own_counts = {})
        : counts({"delivered", "bad_header", "bad_payload", "other_scheme",
                  "other_version", "lost", "duplicates", "overflows", "overflow_samples",
                  "end_time"},
                 own_counts),
          d_scheme(std::move(scheme)), d_n_rx(n_rx)
    {
    }

    //! What the receiver measured: a packet's metadata, and the first part of the status.
    fields estimates(const spm_burst& burst, const sample_clock& clock) const
    {
        const auto if_ours = [&](size_t value) {
            return burst.h ? pmt::from_long(static_cast<long>(value)) : pmt::PMT_NIL;
        };
        return {
            {"sample", pmt::from_double(burst.sample)},
            {"rx_time", time_tuple(clock.at(burst.sample))},
            {"frequency_offset", pmt::from_double(burst.frequency * clock.rate)},
            {"snr_db", pmt::from_double(decibels(burst.snr))},
            {"antenna_snr_db", antenna_decibels(burst.antenna_snr)},
            {"antenna_level_db", antenna_decibels(burst.antenna_level)},
            {"delay_spread", pmt::from_double(burst.delay_spread / clock.rate)},
            {"interference_db", pmt::from_double(decibels(burst.interference))},
            {"noise_var", pmt::from_double(burst.noise_var)},
            {"mirrored", pmt::from_bool(burst.mirrored)},
            {"copies", if_ours(burst.copies)},
            {"fingerprint", if_ours(burst.fingerprint)},
            {"sequence", if_ours(burst.sequence)},
            {"channel_matrix",
             burst.h ? pmt::init_c32vector(d_n_rx * d_scheme->n_tx(), burst.h)
                     : pmt::PMT_NIL},
        };
    }

    //! Counts the burst, and returns the rest of its status.
    fields count(const spm_burst& burst)
    {
        // By spm_outcome.
        static constexpr const char* outcomes[] = {
            "delivered", "bad_header", "bad_payload", "other_scheme", "other_version"};
        counts.add(outcomes[burst.outcome]);
        counts.add("lost",
                   static_cast<double>(spm_loss_counter_add(d_losses.get(), &burst)));
        const std::string message = explain(burst);
        fields status{{"outcome", pmt::intern(outcomes[burst.outcome])},
                      {"message", message.empty() ? pmt::PMT_NIL : pmt::intern(message)}};
        const auto so_far = counts.values();
        for (const char* name : outcomes)
            status.emplace_back(name, pmt::from_long(static_cast<long>(so_far.at(name))));
        status.emplace_back("lost", pmt::from_long(static_cast<long>(so_far.at("lost"))));
        return status;
    }

    //! What inspection adds to the status. `dropped` samples of the burst, which an
    //! overflow took, come before any other cause.
    static fields details(const spm_burst& burst, double dropped = 0)
    {
        // By spm_cause.
        static constexpr const char* causes[] = {"",
                                                 "low_snr",
                                                 "clipping",
                                                 "rate_offset",
                                                 "late_echo",
                                                 "interference",
                                                 "dead_rx_antenna",
                                                 "dead_tx_antenna",
                                                 "alike_antennas",
                                                 "disturbance",
                                                 "fast_channel"};
        const spm_diagnosis found = dropped > 0
                                        ? spm_diagnosis{SPM_NO_CAUSE, dropped, 0, nullptr}
                                        : burst.diagnosis;
        const char* cause = dropped > 0 ? "overflow" : causes[found.cause];
        const bool named = *cause != 0;
        return {
            {"echo_profile", burst.echo_profile ? pmt::init_f32vector(SPM_PROFILE_LENGTH,
                                                                      burst.echo_profile)
                                                : pmt::PMT_NIL},
            {"points", burst.n_points > 0
                           ? pmt::init_c32vector(burst.n_points, burst.points)
                           : pmt::PMT_NIL},
            {"failed_data", burst.failed_data
                                ? pmt::init_u8vector(burst.length, burst.failed_data)
                                : pmt::PMT_NIL},
            {"cause", named ? pmt::intern(cause) : pmt::PMT_NIL},
            {"cause_value", named ? pmt::from_double(found.value) : pmt::PMT_NIL},
            {"cause_antennas", named
                                   ? pmt::init_s32vector(found.n_antennas, found.antennas)
                                   : pmt::PMT_NIL},
        };
    }

    //! What to do about a burst of another scheme or format; empty for any other.
    std::string explain(const spm_burst& burst) const
    {
        if (burst.outcome == SPM_OTHER_VERSION)
            return fmt::format("a burst has air format {}, and this release reads {}: "
                               "upgrade gr-spatialmod",
                               burst.version, int{SPM_AIR_VERSION});
        if (burst.outcome != SPM_OTHER_SCHEME)
            return "";
        if (burst.framed && burst.fingerprint == d_fingerprint)
            return "a burst has symbols from a Burst Framer, and no packet: open it with "
                   "a Burst "
                   "Synchroniser (synchronise in Python)";
        return fmt::format("the transmitter uses a different scheme: its fingerprint is "
                           "{:04x}, and that of {} is "
                           "{:04x}. Give both ends the same scheme",
                           burst.fingerprint, d_scheme->info().text, d_fingerprint);
    }

    counters counts;

private:
    //! Nothing at all reads -200 dB, since displays and JSON cannot take an infinity.
    static double decibels(double ratio)
    {
        return 10 * std::log10(std::fmax(ratio, 1e-20));
    }

    pmt::pmt_t antenna_decibels(const double* ratios) const
    {
        std::vector<float> values(d_n_rx);
        std::transform(ratios, ratios + d_n_rx, values.begin(), decibels);
        return pmt::init_f32vector(d_n_rx, values);
    }

    const scheme::sptr d_scheme;
    const uint16_t d_fingerprint = spm_scheme_fingerprint(d_scheme->core());
    const size_t d_n_rx;
    const owned<spm_loss_counter> d_losses =
        create(spm_loss_counter_create, spm_loss_counter_destroy);
};

} // namespace gr::spatialmod
