// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core.h"
#include "messages.h"

#include <spatialmod/device_reports.h>

namespace gr::spatialmod
{

//! The core's matching of a USRP sink's reports with its bursts, safe from any thread.
class device_reports
{
public:
    //! What one report adds to the counts.
    struct faults : spm_device_faults {
        size_t sequence_errors;
    };

    void expect(seconds start, seconds end)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        spm_device_reports_expect(d_core.get(), start, end);
    }

    void forget()
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        spm_device_reports_forget(d_core.get());
    }

    size_t unreported() const
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return spm_device_reports_pending(d_core.get());
    }

    //! `event` is the dictionary of one of the sink's "async_msgs".
    faults take(const pmt::pmt_t& event)
    {
        const pmt::pmt_t codes = entry(event, "event_code");
        const auto has = [&](const char* code) {
            return pmt::is_pair(codes) && pmt::list_has(codes, pmt::mp(code));
        };
        const auto time = time_in(entry(event, "time_spec"));
        const double channel = number(entry(event, "channel")).value_or(0);
        const spm_device_event report{
            static_cast<size_t>(std::clamp<double>(channel, 0, SPM_MAX_TX)),
            time.has_value(),
            time.value_or(0),
            has("burst_ack"),
            has("time_error"),
            has("underflow") || has("underflow_in_packet")};
        const std::lock_guard<std::mutex> guard(d_mutex);
        return {spm_device_reports_take(d_core.get(), &report),
                has("seq_error") || has("seq_error_in_burst")};
    }

private:
    mutable std::mutex d_mutex;
    const owned<spm_device_reports> d_core =
        create(spm_device_reports_create, spm_device_reports_destroy);
};

} // namespace gr::spatialmod
