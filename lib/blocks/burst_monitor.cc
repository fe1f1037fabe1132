// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_monitor.h>

#include "core.h"
#include "messages.h"

#include <bitset>
#include <deque>

namespace gr::spatialmod
{
namespace
{

constexpr size_t remembered = 100;   // packets
constexpr size_t most_queued = 8192; // a display that lags further skips the oldest

class burst_monitor_impl final : public burst_monitor
{
public:
    explicit burst_monitor_impl(size_t n_gains)
        : gr::sync_block(
              "burst_monitor", ports<float>(0),
              io_signature::makev(1, 3,
                                  {sizeof(float), sizeof(float),
                                   static_cast<int>(n_gains * sizeof(float))})),
          d_last{0, 0, std::vector<float>(n_gains)}
    {
        message_port_register_in(pmt::mp("status"));
        set_msg_handler(pmt::mp("status"),
                        [this](const pmt::pmt_t& status) { take(status); });
    }

    int work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        int n = 0;
        for (; n < noutput_items && !d_queue.empty(); n++, d_queue.pop_front()) {
            const reading& next = d_queue.front();
            static_cast<float*>(output_items[0])[n] = next.snr_db;
            if (output_items.size() > 1)
                static_cast<float*>(output_items[1])[n] = next.losses;
            if (output_items.size() > 2)
                std::copy(next.gains.begin(), next.gains.end(),
                          static_cast<float*>(output_items[2]) + n * next.gains.size());
        }
        return n;
    }

private:
    struct reading {
        float snr_db;
        float losses;
        std::vector<float> gains;
    };

    // Remembers as many packets as a count has grown by.
    void note(const pmt::pmt_t& status, const char* name, bool lost, double& count)
    {
        const double now = number(entry(status, name)).value_or(count);
        const auto added = static_cast<size_t>(
            std::clamp<double>(now - std::exchange(count, now), 0, remembered));
        for (size_t i = 0; i < added; i++)
            (d_history <<= 1)[0] = lost;
        d_seen = std::min(d_seen + added, remembered);
    }

    void take(const pmt::pmt_t& status)
    {
        note(status, "lost", true, d_lost);
        note(status, "delivered", false, d_delivered);
        d_last.losses =
            d_seen ? static_cast<float>(d_history.count()) / static_cast<float>(d_seen)
                   : 1;
        d_last.snr_db =
            static_cast<float>(number(entry(status, "snr_db")).value_or(d_last.snr_db));
        const pmt::pmt_t h = entry(status, "channel_matrix");
        for (size_t i = 0;
             pmt::is_c32vector(h) && i < std::min(pmt::length(h), d_last.gains.size());
             i++)
            d_last.gains[i] = std::abs(pmt::c32vector_ref(h, i));
        d_queue.push_back(d_last);
        if (d_queue.size() > most_queued)
            d_queue.pop_front();
    }

    reading d_last;
    std::deque<reading> d_queue;
    std::bitset<remembered> d_history;
    size_t d_seen = 0;
    double d_lost = 0;
    double d_delivered = 0;
};

} // namespace

burst_monitor::sptr burst_monitor::make(const scheme::sptr& scheme, int n_rx)
{
    checked("n_rx", n_rx, 1, SPM_MAX_RX);
    return gnuradio::make_block_sptr<burst_monitor_impl>(
        required(scheme, "scheme").n_tx() * n_rx);
}

} // namespace gr::spatialmod
