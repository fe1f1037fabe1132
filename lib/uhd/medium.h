// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air_socket.h"
#include "antenna_port.h"
#include "settings.h"

namespace gr::spatialmod::usrp
{

//! Takes a device's emissions to its own receivers, or through the airs that it names.
class medium
{
public:
    explicit medium(const settings& given)
        : d_clock(given.clock), d_antennas(given.n_tx),
          d_leakage(given.tx_air == given.air
                        ? 0
                        : static_cast<float>(std::pow(10, given.leakage / 20))),
          d_outgoing(socket_of(given.tx_air)), d_incoming(socket_of(given.air))
    {
    }

    void radiate(const emission_ptr& sent)
    {
        if (!d_outgoing)
            return deliver(sent);
        d_outgoing->send(*sent);
        if (d_leakage > 0) {
            const auto leak = std::make_shared<emission>(*sent);
            for (spm_complex& each : leak->x)
                each *= d_leakage;
            for_each_port([&](antenna_port& port) { port.add(leak); });
        }
    }

    //! It receives for as long as it lives.
    std::shared_ptr<antenna_port> make_port()
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        if (d_incoming) {
            d_incoming->listen([this](emission sent) {
                sent.about.move_to(d_clock);
                deliver(std::make_shared<emission>(std::move(sent)));
            });
        }
        auto made = std::make_shared<antenna_port>(d_antennas, d_clock);
        d_ports.push_back(made);
        return made;
    }

    //! The air time up to which its receivers have all taken their samples.
    seconds sampled_until()
    {
        seconds until = d_clock.now();
        for_each_port(
            [&](antenna_port& port) { until = std::min(until, port.sampled_until()); });
        return until;
    }

    //! Held to sample, and from finding that a packet is in time until it is radiated.
    std::mutex turn;

private:
    static std::unique_ptr<air_socket> socket_of(const std::string& air)
    {
        return air.empty() ? nullptr : std::make_unique<air_socket>(air);
    }

    template <typename Function>
    void for_each_port(Function function)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        for (const auto& each : d_ports) {
            if (const auto alive = each.lock())
                function(*alive);
        }
    }

    void deliver(const emission_ptr& sent)
    {
        for_each_port([&](antenna_port& port) {
            port.add(sent);
            port.wait_at(sent->about.horizon, sent->about.deadline);
        });
    }

    const air_clock d_clock;
    const size_t d_antennas;
    const float d_leakage; // of the amplitude, to its own receivers
    std::mutex d_mutex;
    std::vector<std::weak_ptr<antenna_port>> d_ports;
    const std::unique_ptr<air_socket> d_outgoing;
    const std::unique_ptr<air_socket> d_incoming; // last, so that its thread ends first
};

} // namespace gr::spatialmod::usrp
