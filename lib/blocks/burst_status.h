// SPDX-License-Identifier: GPL-3.0-or-later
// What is said of each burst, by the burst receiver's messages and by receive() in
// Python, which runs without GNU Radio and its PMTs.
#pragma once

#include "core.h"
#include "counters.h"

#include <gnuradio/spatialmod/scheme.h>
#include <spatialmod/loss_counter.h>

#include <variant>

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
    //! The first is for a value that a burst does not have.
    using value = std::variant<std::monostate, bool, long, double, seconds, std::string,
                               std::vector<spm_complex>, std::vector<float>,
                               std::vector<int32_t>, std::vector<uint8_t>>;
    using fields = std::vector<std::pair<const char*, value>>;

    //! A copy of n numbers, if there are any.
    template <typename T>
    static value list(const T* numbers, size_t n)
    {
        return numbers ? value(std::vector<T>(numbers, numbers + n)) : value();
    }

    burst_status(scheme::sptr scheme, size_t n_rx,
                 std::initializer_list<const char*> own_counts = {})
        : counts({"delivered", "bad_header", "bad_payload", "other_scheme",
                  "other_version", "lost", "given_up", "duplicates", "overflows",
                  "overflow_samples", "end_time"},
                 own_counts),
          d_scheme(std::move(scheme)), d_n_rx(n_rx)
    {
    }

    //! What the receiver measured: a packet's metadata, and the first part of the status.
    fields estimates(const spm_burst& burst, const sample_clock& clock) const
    {
        const auto if_ours = [&](size_t number) {
            return burst.h ? value(static_cast<long>(number)) : value();
        };
        return {
            {"sample", burst.sample},
            {"rx_time", clock.at(burst.sample)},
            {"frequency_offset", burst.frequency * clock.rate},
            {"snr_db", decibels(burst.snr)},
            {"antenna_snr_db", antenna_decibels(burst.antenna_snr)},
            {"antenna_level_db", antenna_decibels(burst.antenna_level)},
            {"delay_spread", burst.delay_spread / clock.rate},
            {"interference_db", decibels(burst.interference)},
            {"noise_var", burst.noise_var},
            {"mirrored", burst.mirrored},
            {"copies", if_ours(burst.copies)},
            {"fingerprint", if_ours(burst.fingerprint)},
            {"sequence", if_ours(burst.sequence)},
            {"channel_matrix", list(burst.h, d_n_rx * d_scheme->n_tx())},
        };
    }

    //! Counts the burst, and returns the rest of its status.
    fields count(const spm_burst& burst)
    {
        counts.add(outcomes[burst.outcome]);
        counts.add("given_up", burst.given_up);
        counts.add("lost",
                   static_cast<double>(spm_loss_counter_add(d_losses.get(), &burst)));
        return summary(outcomes[burst.outcome], explain(burst));
    }

    //! An outcome and its message, if it has one, with the counts so far.
    fields summary(const std::string& outcome, const std::string& message) const
    {
        fields status{{"outcome", outcome},
                      {"message", message.empty() ? value() : value(message)}};
        const auto so_far = counts.values();
        for (const char* name : outcomes)
            status.emplace_back(name, static_cast<long>(so_far.at(name)));
        status.emplace_back("lost", static_cast<long>(so_far.at("lost")));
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
                                                 "fast_channel",
                                                 "cut_short"};
        const spm_diagnosis found = dropped > 0
                                        ? spm_diagnosis{SPM_NO_CAUSE, dropped, 0, nullptr}
                                        : burst.diagnosis;
        const char* cause = dropped > 0 ? "overflow" : causes[found.cause];
        const bool named = *cause != 0;
        return {
            {"echo_profile", list(burst.echo_profile, SPM_PROFILE_LENGTH)},
            {"points", burst.n_points > 0 ? list(burst.points, burst.n_points) : value()},
            {"failed_data", list(burst.failed_data, burst.length)},
            {"cause", named ? value(std::string(cause)) : value()},
            {"cause_value", named ? value(found.value) : value()},
            {"cause_antennas",
             named ? value(std::vector(found.antennas, found.antennas + found.n_antennas))
                   : value()},
        };
    }

    //! What to do about a burst of another scheme or format; empty for any other.
    std::string explain(const spm_burst& burst) const
    {
        if (burst.outcome == SPM_OTHER_VERSION)
            return printed("a burst has air format %d, and this release reads %d: "
                           "upgrade gr-spatialmod",
                           static_cast<int>(burst.version), int{SPM_AIR_VERSION});
        if (burst.outcome != SPM_OTHER_SCHEME)
            return "";
        if (burst.framed && burst.fingerprint == d_fingerprint)
            return "a burst has symbols from a Burst Framer, and no packet: open it with "
                   "a Burst Synchroniser (synchronise in Python)";
        return printed(
            "the transmitter uses a different scheme: its fingerprint is %04x, "
            "and that of %.800s is %04x. Give both ends the same scheme",
            burst.fingerprint, d_scheme->info().text, d_fingerprint);
    }

    counters counts;

private:
    // By spm_outcome.
    static constexpr const char* outcomes[] = {"delivered", "bad_header", "bad_payload",
                                               "other_scheme", "other_version"};

    //! Nothing at all reads -200 dB, since displays and JSON cannot take an infinity.
    static double decibels(double ratio)
    {
        return 10 * std::log10(std::fmax(ratio, 1e-20));
    }

    std::vector<float> antenna_decibels(const double* ratios) const
    {
        std::vector<float> values(d_n_rx);
        std::transform(ratios, ratios + d_n_rx, values.begin(), decibels);
        return values;
    }

    const scheme::sptr d_scheme;
    const uint16_t d_fingerprint = spm_scheme_fingerprint(d_scheme->core());
    const size_t d_n_rx;
    const owned<spm_loss_counter> d_losses =
        create(spm_loss_counter_create, spm_loss_counter_destroy);
};

} // namespace gr::spatialmod
