// SPDX-License-Identifier: GPL-3.0-or-later
// What the two ARQ blocks share: the acknowledgement, and a clock.
#pragma once

#include "messages.h"

#include <array>
#include <atomic>
#include <bitset>
#include <chrono>
#include <thread>

namespace gr::spatialmod
{

constexpr size_t most_window = 256;

//! Begins each packet, and tells one run of a sender from the next.
using sender_mark = std::array<uint8_t, 4>;

//! Each says all that the receiver knows, so a lost one does no harm.
struct acknowledgement {
    static constexpr uint8_t version = 1;
    static constexpr size_t flags_at = 3 + sizeof(sender_mark);
    static constexpr size_t size = flags_at + most_window / 8;

    sender_mark mark = {};
    uint16_t first = 0;
    std::bitset<most_window> received; //!< bit i is the sequence number first + i

    pmt::pmt_t to_pdu() const
    {
        std::vector<uint8_t> bytes = {version, static_cast<uint8_t>(first >> 8),
                                      static_cast<uint8_t>(first)};
        bytes.resize(size);
        std::copy(mark.begin(), mark.end(), &bytes[3]);
        for (size_t i = 0; i < most_window; i++)
            bytes[flags_at + i / 8] |= received[i] << (7 - i % 8);
        return pmt::cons(pmt::make_dict(), pmt::init_u8vector(size, bytes));
    }

    static std::optional<acknowledgement> from_pdu(const pmt::pmt_t& message)
    {
        const auto bytes = packet_fault(message, size).empty()
                               ? pmt::u8vector_elements(pmt::cdr(message))
                               : std::vector<uint8_t>();
        if (bytes.size() != size || bytes[0] != version)
            return std::nullopt;
        acknowledgement ack{{}, static_cast<uint16_t>(bytes[1] << 8 | bytes[2]), {}};
        std::copy_n(&bytes[3], ack.mark.size(), ack.mark.begin());
        for (size_t i = 0; i < most_window; i++)
            ack.received[i] = bytes[flags_at + i / 8] >> (7 - i % 8) & 1;
        return ack;
    }
};

/*!
 * A message block whose on_tick() runs on its own thread every few milliseconds, and
 * which outlives its source for as long as it is busy.
 */
class ticking_block : virtual public gr::block
{
public:
    ~ticking_block() override { halt(); }

    bool start() override
    {
        d_running = true;
        d_thread = std::thread([this] {
            for (; d_running; std::this_thread::sleep_for(std::chrono::milliseconds(5)))
                _post(pmt::mp("system"), pmt::PMT_NIL);
        });
        return true;
    }

    bool stop() override
    {
        halt();
        return true;
    }

protected:
    using clock = std::chrono::steady_clock;

    ticking_block()
    {
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t& message) {
            if (!pmt::is_null(message)) {
                d_ending = message;
                return;
            }
            // The ports are served in no set order, so the end can overtake the last
            // messages.
            const bool ended = d_ending && std::all_of(d_ports.begin(), d_ports.end(),
                                                       [this](const auto& port) {
                                                           return empty_p(port);
                                                       });
            if (!on_tick(ended) && ended)
                system_handler(std::exchange(d_ending, nullptr));
        });
    }

    //! Returns whether it is still busy.
    virtual bool on_tick(bool source_ended) = 0;

    void listen(const char* port, const std::function<void(const pmt::pmt_t&)>& handler)
    {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port), handler);
        d_ports.push_back(pmt::mp(port));
    }

    static double age(clock::time_point then)
    {
        return std::chrono::duration<double>(clock::now() - then).count();
    }

private:
    void halt()
    {
        d_running = false;
        if (d_thread.joinable())
            d_thread.join();
    }

    std::atomic<bool> d_running = false;
    std::thread d_thread;
    std::vector<pmt::pmt_t> d_ports;
    pmt::pmt_t d_ending;
};

} // namespace gr::spatialmod
