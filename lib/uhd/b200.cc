// SPDX-License-Identifier: GPL-3.0-or-later
// The B210 and the B205mini, after UHD's b200_impl.cpp, b200_io_impl.cpp and
// ad936x_manager.cpp.
#include "board.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <numeric>

namespace gr::spatialmod::usrp
{

namespace
{

// The AD9361's master clock on one channel. Two channels have half of each.
constexpr double slowest_clock = 220e3;
constexpr double fastest_clock = 61.44e6;

std::string in_mhz(double frequency)
{
    std::ostringstream text;
    text << frequency / 1e6 << " MHz";
    return text.str();
}

class b200 final : public board
{
public:
    explicit b200(const settings& given)
        : board(given, nullptr), d_name(given.kind.name),
          d_automatic(given.master_clock_rate == 0)
    {
        if (!d_automatic)
            set_clock(given.master_clock_rate);
    }

    // The count of ticks stays, so the time changes as the tick does.
    double set_clock(double wanted) override
    {
        check_clock(wanted, channels_in_use());
        time().set(time().now() * d_clock / wanted);
        d_clock = wanted;
        for (const direction way : {TX, RX}) {
            for (size_t i = 0; i < chains[way].size(); i++) {
                set_shift(way, i, chains[way][i].shift);
                chains[way][i].rate = coerce_rate(chains[way][i].rate);
            }
        }
        return d_clock;
    }

    void set_automatic_clock(bool on) override { d_automatic = on; }

    double set_rate(direction way, size_t index, double wanted) override
    {
        choose_clock(channels_in_use(), &chains[way][index], wanted);
        return board::set_rate(way, index, wanted);
    }

    // The two channels of a direction have one LO.
    void set_lo(direction way, size_t /*index*/, double frequency) override
    {
        for (chain& each : chains[way])
            each.lo = frequency;
    }

    void open_stream(direction way, size_t channels,
                     const std::shared_ptr<void>& streamer) override
    {
        choose_clock(channels);
        check_clock(d_clock, channels);
        if (streamed(TX) + streamed(RX) + channels == 3)
            throw uhd::runtime_error(
                "a B210 cannot stream two channels one way and one the other");
        d_streams.push_back({way, channels, streamer});
    }

private:
    struct open_streamer {
        direction way;
        size_t channels;
        std::weak_ptr<void> alive;
    };

    size_t streamed(direction way) const
    {
        size_t count = 0;
        for (const open_streamer& each : d_streams)
            count += each.way == way && !each.alive.expired() ? each.channels : 0;
        return count;
    }

    size_t channels_in_use() const
    {
        return std::clamp<size_t>(std::max(streamed(TX), streamed(RX)), 1,
                                  chains[TX].size());
    }

    void check_clock(double clock, size_t channels) const
    {
        const auto share = static_cast<double>(channels);
        if (!(clock > slowest_clock / share - 1 && clock < fastest_clock / share + 1))
            throw uhd::value_error(
                "a " + d_name + "'s master clock cannot be " + in_mhz(clock) + " on " +
                std::to_string(channels) + " channels: it goes from " +
                in_mhz(slowest_clock / share) + " to " + in_mhz(fastest_clock / share));
    }

    // The automatic master clock is the least common multiple of the rates that were set,
    // times the largest power of two that fits, unless that is just 2.
    void choose_clock(size_t channels, const chain* changing = nullptr, double wanted = 0)
    {
        if (!d_automatic)
            return;
        const double fastest = fastest_clock / static_cast<double>(channels);
        int64_t common = 1;
        for (const direction way : {TX, RX}) {
            for (const chain& each : chains[way]) {
                const double rate = &each == changing ? wanted
                                    : each.rate_set   ? each.rate
                                                      : 1;
                if (!(rate < fastest + 1))
                    throw uhd::value_error("a " + d_name + " cannot sample at " +
                                           in_mhz(rate) + " on " +
                                           std::to_string(channels) +
                                           " channels: the most is " + in_mhz(fastest));
                common = std::min<int64_t>(
                    std::lcm<int64_t>(common, std::max(std::llround(rate), 1LL)),
                    INT32_MAX);
            }
        }
        if (common == 1)
            return;
        const auto base = static_cast<double>(common);
        const double factor = std::exp2(std::floor(std::log2(fastest / base)));
        const double clock = factor == 2 ? base : base * factor;
        if (factor < 1 ||
            clock * static_cast<double>(channels_in_use()) > fastest_clock) {
            UHD_LOGGER_WARNING("VIRTUAL") << "no master clock suits all these streams";
        } else if (clock != d_clock) {
            set_clock(clock);
        }
    }

    const std::string d_name;
    bool d_automatic;
    std::vector<open_streamer> d_streams;
};

} // namespace

std::unique_ptr<board> make_b200(const settings& given)
{
    return std::make_unique<b200>(given);
}

} // namespace gr::spatialmod::usrp
