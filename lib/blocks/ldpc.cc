// SPDX-License-Identifier: GPL-3.0-or-later
// gr-fec's tagged and async decoders work out a frame's length as the coded length times
// rate(), so every frame must be coded at exactly that rate.
#include <gnuradio/spatialmod/ldpc.h>

#include "core.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::spatialmod
{
namespace
{

// Later releases of gr-fec make generic_work()'s input const.
template <typename Coder, typename Input>
Input input_of(void (Coder::*)(Input, void*));
using fec_input = decltype(input_of(&fec::generic_encoder::generic_work));

//! A code, and the lengths of frame that it codes at its rate and as whole bytes.
class ldpc_frames
{
public:
    explicit ldpc_frames(const std::string& rate)
        : d_core(create(spm_ldpc_create, spm_ldpc_destroy, rate.c_str())),
          d_k(spm_ldpc_k(core(), longest)), d_step(d_k / std::gcd(d_k, longest / 8))
    {
    }

    spm_ldpc* core() const { return d_core.get(); }
    double rate() const { return static_cast<double>(d_k) / longest; }

    size_t round_up(size_t bits) const
    {
        // Shorter frames than half of the shortest code get more parity than their share.
        return (std::max(bits, d_k / 6) + d_step - 1) / d_step * d_step;
    }

    size_t round_down(size_t bits) const
    {
        return bits < round_up(0) ? 0 : bits - bits % d_step;
    }

    size_t checked(int frame_bits) const
    {
        const size_t bits = frame_bits ? frame_bits : d_k;
        if (bits > SPM_MAX_FRAME_BITS || bits != round_up(bits))
            throw std::invalid_argument(
                "frame_bits=" + std::to_string(frame_bits) +
                " does not suit this rate: use a multiple of " + std::to_string(d_step) +
                " from " + std::to_string(round_up(0)) + " to " +
                std::to_string(round_down(SPM_MAX_FRAME_BITS)) + ", or 0");
        return bits;
    }

    //! The least MTU from this one on whose longest frame needs no padding.
    int mtu_for(int mtu) const
    {
        constexpr int max_mtu = 100'000'000; // gr-fec counts coded bits in an int
        if (mtu < 1 || mtu > max_mtu)
            throw std::invalid_argument("mtu=" + std::to_string(mtu) +
                                        " is out of range: use 1 to " +
                                        std::to_string(max_mtu) + " bytes");
        size_t bits = 8 * static_cast<size_t>(mtu);
        while (bits != round_up(bits))
            bits += 8;
        return static_cast<int>(bits / 8);
    }

private:
    static constexpr size_t longest = 1944;

    const owned<spm_ldpc> d_core;
    const size_t d_k;
    const size_t d_step;
};

class ldpc_encoder_impl final : public fec::generic_encoder
{
public:
    ldpc_encoder_impl(const std::string& rate, int frame_bits)
        : generic_encoder("spatialmod_ldpc_encoder"), d_frames(rate)
    {
        set_frame_size(d_frames.checked(frame_bits));
    }

    const ldpc_frames& frames() const { return d_frames; }
    double rate() override { return 1 / d_frames.rate(); }
    int get_input_size() override { return d_frame_bits; }
    int get_output_size() override { return d_coded_bits; }

    bool set_frame_size(unsigned frame_bits) override
    {
        d_frame_bits = static_cast<int>(frame_bits);
        d_padded.assign(d_frames.round_up(frame_bits), 0);
        d_coded_bits = static_cast<int>(spm_ldpc_n(d_frames.core(), d_padded.size()));
        return true;
    }

    void generic_work(fec_input input, void* output) override
    {
        std::copy_n(static_cast<const uint8_t*>(input), d_frame_bits, d_padded.data());
        spm_ldpc_encode(d_frames.core(), d_padded.data(), d_padded.size(),
                        static_cast<uint8_t*>(output));
    }

private:
    const ldpc_frames d_frames;
    int d_frame_bits = 0;
    int d_coded_bits = 0;
    std::vector<uint8_t> d_padded;
};

class ldpc_decoder_impl final : public fec::generic_decoder
{
public:
    ldpc_decoder_impl(const std::string& rate, int frame_bits, int iterations,
                      float scale)
        : generic_decoder("spatialmod_ldpc_decoder"), d_frames(rate),
          d_iterations(iterations), d_scale(scale)
    {
        if (iterations < 1)
            throw std::invalid_argument("iterations=" + std::to_string(iterations) +
                                        " must be 1 or more");
        if (!std::isfinite(scale) || scale == 0)
            throw std::invalid_argument("scale=" + std::to_string(scale) +
                                        " must be finite, and not 0");
        set_frame_size(d_frames.checked(frame_bits));
    }

    const ldpc_frames& frames() const { return d_frames; }

    // Its product with a coded length rounds to the frame's length exactly, at each rate.
    double rate() override { return d_frames.rate(); }
    int get_input_size() override { return static_cast<int>(d_llrs.size()); }
    int get_output_size() override { return static_cast<int>(d_frame_bits); }

    // A frame that no encoder made must not be read past its end.
    bool set_frame_size(unsigned frame_bits) override
    {
        d_frame_bits = d_frames.round_down(frame_bits);
        d_llrs.resize(spm_ldpc_n(d_frames.core(), d_frame_bits));
        return true;
    }

    void generic_work(fec_input input, void* output) override
    {
        std::transform(static_cast<const float*>(input),
                       static_cast<const float*>(input) + d_llrs.size(), d_llrs.begin(),
                       [scale = d_scale](float soft) { return scale * soft; });
        spm_ldpc_decode(d_frames.core(), d_llrs.data(), d_frame_bits, d_iterations,
                        static_cast<uint8_t*>(output));
    }

private:
    const ldpc_frames d_frames;
    const int d_iterations;
    const float d_scale;
    size_t d_frame_bits = 0;
    std::vector<float> d_llrs;
};

} // namespace

fec::generic_encoder::sptr ldpc_encoder(const std::string& rate, int frame_bits)
{
    return std::make_shared<ldpc_encoder_impl>(rate, frame_bits);
}

fec::generic_decoder::sptr ldpc_decoder(const std::string& rate, int frame_bits,
                                        int iterations, float scale)
{
    return std::make_shared<ldpc_decoder_impl>(rate, frame_bits, iterations, scale);
}

int ldpc_mtu(const fec::generic_encoder::sptr& definition, int mtu)
{
    const auto* own = dynamic_cast<const ldpc_encoder_impl*>(definition.get());
    return own ? own->frames().mtu_for(mtu) : mtu;
}

int ldpc_mtu(const fec::generic_decoder::sptr& definition, int mtu)
{
    const auto* own = dynamic_cast<const ldpc_decoder_impl*>(definition.get());
    return own ? own->frames().mtu_for(mtu) : mtu;
}

} // namespace gr::spatialmod
