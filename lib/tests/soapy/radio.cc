// SPDX-License-Identifier: GPL-3.0-or-later
// The SoapySDR driver "spatialmod_test": two transmit channels and one receive channel.
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <atomic>
#include <iostream>
#include <memory>

namespace spatialmod_test
{
namespace
{

double argument(const SoapySDR::Kwargs& args, const std::string& key, double otherwise,
                long least)
{
    if (args.count(key) == 0)
        return otherwise;
    const std::string& text = args.at(key);
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || *end != 0 ||
        !(value >= static_cast<double>(least) && value <= 1e8))
        throw std::invalid_argument(key + "=" + text + " must be a number from " +
                                    std::to_string(least) + " to 1e8");
    return value;
}

class radio final : public SoapySDR::Device
{
public:
    explicit radio(const SoapySDR::Kwargs& args)
        : d_buffer(static_cast<size_t>(argument(args, "buffer", 32768, 1))),
          d_lose_every(static_cast<size_t>(argument(args, "lose_every", 0, 0))),
          d_grace(argument(args, "grace", 1, 0))
    {
    }

    size_t getNumChannels(int side) const override
    {
        return side == SOAPY_SDR_TX ? 2 : 1;
    }

    std::vector<std::string> listAntennas(int side, size_t /*channel*/) const override
    {
        return {side == SOAPY_SDR_TX ? "TX" : "RX"};
    }

    SoapySDR::Range getGainRange(int /*side*/, size_t /*channel*/) const override
    {
        return {0, 70};
    }

    SoapySDR::RangeList getSampleRateRange(int /*side*/,
                                           size_t /*channel*/) const override
    {
        return {{1e4, 2e7}};
    }

    void setSampleRate(int /*side*/, size_t /*channel*/, double rate) override
    {
        d_rate = rate;
    }
    double getSampleRate(int /*side*/, size_t /*channel*/) const override
    {
        return d_rate;
    }

    SoapySDR::Stream* setupStream(int side, const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& /*args*/) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("the format " + format + " must be CF32");
        if (side == SOAPY_SDR_TX) {
            d_tx = std::make_unique<tx_stream>(std::max<size_t>(channels.size(), 1),
                                               d_buffer);
            return reinterpret_cast<SoapySDR::Stream*>(&d_tx);
        }
        d_rx.reset();
        d_rx = std::make_unique<rx_stream>(d_lose_every, d_grace);
        return reinterpret_cast<SoapySDR::Stream*>(&d_rx);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        if (stream == reinterpret_cast<SoapySDR::Stream*>(&d_tx))
            d_tx.reset();
        else
            d_rx.reset();
    }

    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override
    {
        return air::piece;
    }

    // The end of a burst flushes nothing.
    int writeStream(SoapySDR::Stream* /*stream*/, const void* const* x, size_t n,
                    int& flags, long long /*time*/, long /*timeout*/) override
    {
        if (flags & SOAPY_SDR_HAS_TIME)
            return SOAPY_SDR_NOT_SUPPORTED;
        return static_cast<int>(d_tx->write(x, n, d_rate));
    }

    int readStream(SoapySDR::Stream* /*stream*/, void* const* y, size_t n, int& flags,
                   long long& /*time*/, long /*timeout*/) override
    {
        flags = 0;
        size_t done = 0;
        // gr-soapy's thread sleeps for 250 ms after a call that gives nothing.
        for (int attempt = 0; attempt < 4 && done == 0; attempt++)
            done = d_rx->read(static_cast<std::complex<float>*>(y[0]), n, d_rate);
        return done > 0 ? static_cast<int>(done) : SOAPY_SDR_TIMEOUT;
    }

private:
    const size_t d_buffer;
    const size_t d_lose_every;
    const double d_grace;
    std::atomic<double> d_rate = 1e6;
    std::unique_ptr<tx_stream> d_tx;
    std::unique_ptr<rx_stream> d_rx;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("driver") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

// Stands for every real driver, which a flowgraph must leave alone until it is named.
SoapySDR::KwargsList find_bystander(const SoapySDR::Kwargs& /*args*/)
{
    std::cerr << "Warning: SoapySDR searched the driver spatialmod_bystander\n";
    return {};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args)
{
    return new radio(args);
}

const SoapySDR::Registry test_radio("spatialmod_test", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry bystander("spatialmod_bystander", find_bystander, make,
                                   SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace spatialmod_test
