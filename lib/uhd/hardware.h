// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"

#include <uhd/exception.hpp>

#include <mutex>

namespace gr::spatialmod::usrp
{

//! The boards of one device, which its property tree and its streamers share.
class hardware
{
public:
    explicit hardware(settings arguments) : given(std::move(arguments))
    {
        while (d_boards.size() < given.kind.boards) {
            board* previous = d_boards.empty() ? nullptr : d_boards.back().get();
            d_boards.push_back(given.kind.driver == family::b200
                                   ? make_b200(given)
                                   : std::make_unique<board>(given, previous));
        }
    }

    //! Calls a function with a board, which no other thread uses meanwhile.
    template <typename Function>
    auto with_board(size_t number, Function function)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return function(*d_boards[number]);
    }

    std::vector<channel_state> state(direction way, const std::vector<size_t>& channels)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        std::vector<channel_state> states;
        for (const size_t channel : channels) {
            const auto [owner, index] = locate(way, channel);
            states.push_back(owner->state(way, index));
        }
        return states;
    }

    //! Throws if the boards cannot stream these channels. They do until the result dies.
    std::shared_ptr<void> open_stream(direction way, const std::vector<size_t>& channels)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        auto streamer = std::make_shared<int>();
        for (const auto& each : d_boards) {
            size_t count = 0;
            for (const size_t channel : channels)
                count += locate(way, channel).first == each.get();
            if (count > 0)
                each->open_stream(way, count, streamer);
        }
        return streamer;
    }

    //! The samples that each of a streamer's channels can hold.
    size_t buffer_samples(direction way, size_t channels) const
    {
        const product& kind = given.kind;
        const size_t frames = kind.usb_frames[way];
        return (kind.buffer_samples[way] + frames * kind.packet_samples) /
               (frames > 0 ? channels : 1);
    }

    const settings given;

private:
    //! A channel's board, and its chain there.
    std::pair<board*, size_t> locate(direction way, size_t channel) const
    {
        size_t rest = channel;
        for (const auto& each : d_boards) {
            if (rest < each->mapping[way].size())
                return {each.get(), each->mapping[way][rest]};
            rest -= each->mapping[way].size();
        }
        throw uhd::index_error("type=virtual has no channel " + std::to_string(channel) +
                               " among its boards' front ends");
    }

    std::mutex d_mutex;
    std::vector<std::unique_ptr<board>> d_boards;
};

} // namespace gr::spatialmod::usrp
