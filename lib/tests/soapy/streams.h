// SPDX-License-Identifier: GPL-3.0-or-later
// The two sides of the test radio. docs/other-radios.md has their rules.
#pragma once

#include "air.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <random>
#include <thread>

namespace spatialmod_test
{

using host_clock = std::chrono::steady_clock;

//! Holds a stream to its rate. The time slips if the host is slow.
class pace
{
public:
    void wait(size_t n, double rate)
    {
        std::this_thread::sleep_until(d_due);
        d_due =
            std::max(d_due, host_clock::now() - std::chrono::milliseconds(50)) +
            std::chrono::nanoseconds(std::llround(1e9 * static_cast<double>(n) / rate));
    }

private:
    host_clock::time_point d_due;
};

//! Sends whole buffers only, as the sum of its channels over two fixed paths.
class tx_stream
{
public:
    tx_stream(size_t channels, size_t buffer) : d_channels(channels), d_buffer(buffer) {}

    //! Returns the samples taken.
    size_t write(const void* const* x, size_t n, double rate)
    {
        static constexpr std::array<std::complex<float>, 2> paths{
            {{0.5F, 0}, {-0.2F, 0.4F}}};
        n = std::min(n, d_buffer - d_held.size());
        for (size_t i = 0; i < n; i++) {
            d_held.emplace_back();
            for (size_t t = 0; t < d_channels; t++)
                d_held.back() +=
                    paths.at(t) * static_cast<const std::complex<float>*>(x[t])[i];
        }
        while (d_held.size() == d_buffer) {
            const size_t part = std::min(air::piece, d_buffer - d_sent);
            d_pace.wait(part, rate);
            if (!d_air.send(d_held.data() + d_sent, part))
                break;
            d_sent = (d_sent + part) % d_buffer;
            if (d_sent == 0)
                d_held.clear();
        }
        return n;
    }

private:
    const size_t d_channels;
    const size_t d_buffer;
    air d_air{false};
    pace d_pace;
    samples d_held;
    size_t d_sent = 0; // of a full buffer
};

//! One channel of 8 bits, with a carrier offset and a hump of noise at DC.
class rx_stream
{
public:
    //! It gives noise once a transmitter has been silent for `grace` seconds.
    rx_stream(size_t lose_every, double grace) : d_lose_every(lose_every), d_grace(grace)
    {
    }

    //! Returns the samples given, which are none while a transmitter lags.
    size_t read(std::complex<float>* y, size_t n, double rate)
    {
        if (d_read == d_heard.size())
            listen(rate);
        size_t done = 0;
        for (; done < n && d_read < d_heard.size(); d_count++) {
            y[done] = convert(d_heard[d_read++]);
            done += d_lose_every == 0 || d_count % (d_lose_every + gap) < d_lose_every;
        }
        return done;
    }

private:
    static constexpr size_t gap = 1000;  // samples, for lose_every
    static constexpr double turn = 5e-3; // of the carrier, in radians a sample

    void listen(double rate)
    {
        const bool expected = host_clock::now() < d_expected_until;
        d_heard = d_air.receive(expected ? 100 : 0);
        d_read = 0;
        if (!d_heard.empty()) {
            d_expected_until = host_clock::now() +
                               std::chrono::duration_cast<host_clock::duration>(d_grace);
        } else if (!expected) {
            d_pace.wait(air::piece, rate);
            d_heard.resize(air::piece);
        }
    }

    std::complex<float> convert(std::complex<float> x)
    {
        const std::complex<float> noise{d_noise(d_random), d_noise(d_random)};
        d_hump += 0.01F * (4.0F * noise - d_hump);
        const std::complex<float> carrier(
            std::polar(1.0, turn * static_cast<double>(d_count)));
        const std::complex<float> y = x * carrier + noise + d_hump + 0.01F;
        const auto round = [](float value) {
            return std::clamp(std::round(128 * value), -128.0F, 127.0F) / 128;
        };
        return {round(y.real()), round(y.imag())};
    }

    const size_t d_lose_every;
    const std::chrono::duration<double> d_grace;
    air d_air{true};
    pace d_pace;
    host_clock::time_point d_expected_until;
    samples d_heard;
    size_t d_read = 0;        // of those
    size_t d_count = 0;       // since the start, with the lost ones
    std::mt19937 d_random{1}; // NOLINT(cert-msc32-c,cert-msc51-cpp): a test repeats
    std::normal_distribution<float> d_noise{0, 0.007F};
    std::complex<float> d_hump;
};

} // namespace spatialmod_test
