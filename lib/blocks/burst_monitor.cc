// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_monitor.h>

#include "core.h"
#include "messages.h"

#include <spatialmod/modem.h>

#include <array>
#include <bitset>
#include <cstring>
#include <deque>

namespace gr::spatialmod
{
namespace
{

constexpr size_t loss_window = 100; // packets
constexpr size_t max_queued = 8192; // a display that lags further skips the oldest
constexpr float min_echo_db = -60;

//! One item of each output. A value stays until a burst has a new one.
struct monitor_reading {
    float snr_db = 0;
    float losses = 0;
    std::vector<float> gains;
    std::array<gr_complex, SPM_MAX_POINTS> points{};
    std::array<float, SPM_PROFILE_LENGTH> echoes_db{};
    float delivered = 0;
    float failed = 0;
    std::vector<float> antenna_snr_db;

    monitor_reading(size_t n_rx, size_t n_tx) : gains(n_rx * n_tx), antenna_snr_db(n_rx)
    {
        echoes_db.fill(min_echo_db);
    }

    struct item {
        const void* data;
        size_t bytes;
    };

    //! In the order of the ports.
    std::vector<item> items() const
    {
        std::vector<item> all{{&snr_db, sizeof snr_db},
                              {&losses, sizeof losses},
                              {gains.data(), gains.size() * sizeof(float)},
                              {points.data(), sizeof points},
                              {echoes_db.data(), sizeof echoes_db},
                              {&delivered, sizeof delivered},
                              {&failed, sizeof failed}};
        for (const float& each : antenna_snr_db)
            all.push_back({&each, sizeof each});
        return all;
    }

    io_signature::sptr signature() const
    {
        std::vector<int> sizes;
        for (const item& each : items())
            sizes.push_back(static_cast<int>(each.bytes));
        return io_signature::makev(1, static_cast<int>(sizes.size()), sizes);
    }
};

std::vector<float> floats_in(const pmt::pmt_t& status, const char* key)
{
    const pmt::pmt_t value = entry(status, key);
    return pmt::is_f32vector(value) ? pmt::f32vector_elements(value)
                                    : std::vector<float>();
}

std::vector<gr_complex> complexes_in(const pmt::pmt_t& status, const char* key)
{
    const pmt::pmt_t value = entry(status, key);
    return pmt::is_c32vector(value) ? pmt::c32vector_elements(value)
                                    : std::vector<gr_complex>();
}

//! Converts as many values as there are, and as fit.
template <typename From, typename To, typename Convert>
void overwrite(const From& values, To& shown, Convert convert)
{
    std::transform(values.begin(), values.begin() + std::min(values.size(), shown.size()),
                   shown.begin(), convert);
}

class burst_monitor_impl final : public burst_monitor
{
public:
    explicit burst_monitor_impl(const monitor_reading& blank)
        : gr::sync_block("burst_monitor", ports<float>(0), blank.signature()),
          d_last(blank)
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
            const auto items = d_queue.front().items();
            for (size_t port = 0; port < output_items.size(); port++)
                std::memcpy(static_cast<char*>(output_items[port]) +
                                n * items[port].bytes,
                            items[port].data, items[port].bytes);
        }
        return n;
    }

private:
    // Remembers as many packets as a count has grown by.
    void note(const pmt::pmt_t& status, const char* name, bool lost, double& count)
    {
        const double now = number(entry(status, name)).value_or(count);
        const auto added = static_cast<size_t>(
            std::clamp<double>(now - std::exchange(count, now), 0, loss_window));
        for (size_t i = 0; i < added; i++)
            (d_history <<= 1)[0] = lost;
        d_seen = std::min(d_seen + added, loss_window);
    }

    void take_counts(const pmt::pmt_t& status)
    {
        note(status, "lost", true, d_lost);
        note(status, "delivered", false, d_delivered);
        d_last.losses =
            d_seen ? static_cast<float>(d_history.count()) / static_cast<float>(d_seen)
                   : 1;
        d_last.delivered = static_cast<float>(d_delivered);
        double failed = 0;
        for (const char* name :
             {"bad_header", "bad_payload", "other_scheme", "other_version"})
            failed += number(entry(status, name)).value_or(0);
        d_last.failed = static_cast<float>(failed);
    }

    // A short burst has few points, and the earlier ones fill the rest.
    void take_points(const std::vector<gr_complex>& points)
    {
        auto& shown = d_last.points;
        const size_t n = std::min(points.size(), shown.size());
        std::rotate(shown.begin(), shown.begin() + n, shown.end());
        std::copy_n(points.begin(), n, shown.end() - n);
    }

    void take(const pmt::pmt_t& status)
    {
        take_counts(status);
        take_points(complexes_in(status, "points"));
        d_last.snr_db =
            static_cast<float>(number(entry(status, "snr_db")).value_or(d_last.snr_db));
        overwrite(complexes_in(status, "channel_matrix"), d_last.gains,
                  [](gr_complex h) { return std::abs(h); });
        overwrite(floats_in(status, "echo_profile"), d_last.echoes_db, [](float power) {
            return std::fmax(10 * std::log10(power), min_echo_db);
        });
        overwrite(floats_in(status, "antenna_snr_db"), d_last.antenna_snr_db,
                  [](float snr_db) { return snr_db; });
        d_queue.push_back(d_last);
        if (d_queue.size() > max_queued)
            d_queue.pop_front();
    }

    monitor_reading d_last;
    std::deque<monitor_reading> d_queue;
    std::bitset<loss_window> d_history;
    size_t d_seen = 0;
    double d_lost = 0;
    double d_delivered = 0;
};

} // namespace

burst_monitor::sptr burst_monitor::make(const scheme::sptr& scheme, int n_rx)
{
    checked("n_rx", n_rx, 1, SPM_MAX_RX);
    return gnuradio::make_block_sptr<burst_monitor_impl>(
        monitor_reading(n_rx, required(scheme, "scheme").n_tx()));
}

} // namespace gr::spatialmod
