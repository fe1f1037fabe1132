// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/soft_detector.h>

#include "channel_state.h"
#include "core.h"
#include "deep_buffers.h"
#include "queued_block.h"

#include <spatialmod/detect.h>
#include <spatialmod/ldpc.h>

namespace gr::spatialmod
{
namespace
{

class soft_detector_impl final : public soft_detector, public queued_block<float>
{
public:
    soft_detector_impl(const scheme::sptr& scheme, int n_rx, bool exact, bool scramble,
                       const std::string& method)
        : gr::block("soft_detector", receive_ports(n_rx), ports<float>()),
          queued_block(scheme->info().tau), d_scheme(scheme),
          d_detector(create(spm_soft_detector_create_with_method,
                            spm_soft_detector_destroy, scheme->core(), n_rx, exact,
                            scramble, method.c_str())),
          d_state(scheme->info(), n_rx, d_logger)
    {
        set_relative_rate(scheme->info().max_bits, scheme->info().tau);
    }

    bool check_topology(int n_inputs, int /*n_outputs*/) override
    {
        return d_buffers.claim(*this, n_inputs);
    }

    bool start() override
    {
        d_buffers.release(*this);
        return queued_block::start();
    }

private:
    void restart() override { spm_soft_detector_seek(d_detector.get(), 0); }

    // Under a trellis, the padding is among the encoder's input bits, not among these.
    void on_tag(const tag_t& tag) override
    {
        if (const auto segment = segment_in(tag))
            spm_soft_detector_seek(d_detector.get(), segment->position);
        const auto padding = padding_in(tag);
        if (padding && !spm_scheme_get_trellis(d_scheme->core(), nullptr))
            d_padding = *padding;
        else if (!d_state.read(tag))
            queued_block::on_tag(tag);
    }

    void convert(const gr_vector_const_void_star& input, size_t first, size_t n) override
    {
        if (!d_scheme->info().differential)
            d_state.update(spm_soft_detector_set_channel, d_detector.get());
        d_state.expect_noise_var();
        // The padding ends the bits of the tagged codeword.
        const size_t tagged = d_padding ? d_scheme->info().tau : 0;
        if (tagged)
            detect(input, first, tagged);
        detect(input, first + tagged, n - tagged);
    }

    void detect(const gr_vector_const_void_star& input, size_t first, size_t n)
    {
        const spm_scheme_info& info = d_scheme->info();
        size_t n_codewords = n / info.tau;
        float* llrs = reserve(n_codewords * info.max_bits);
        if (info.differential)
            n_codewords = spm_soft_detector_run_differential(
                d_detector.get(), streams(input), first, n_codewords, d_state.noise_var(),
                llrs, nullptr);
        else
            spm_soft_detector_run(d_detector.get(), streams(input), first, n_codewords,
                                  llrs);
        const size_t n_bits = n_codewords * info.max_bits;
        commit(n_bits - std::min(n_bits, std::exchange(d_padding, 0)));
    }

    const scheme::sptr d_scheme;
    const owned<spm_soft_detector> d_detector;
    channel_state d_state;
    deep_buffers d_buffers;
    size_t d_padding = 0;
};

} // namespace

soft_detector::sptr soft_detector::make(const scheme::sptr& scheme, int n_rx, bool exact,
                                        bool scramble, const std::string& method)
{
    if (spm_scheme_get_fec(required(scheme, "scheme").core()))
        throw std::invalid_argument(
            printed("%.100s has fec: that code works on whole packets, so use the Burst "
                    "Transmitter and Burst Receiver",
                    scheme->info().text));
    return gnuradio::make_block_sptr<soft_detector_impl>(scheme, n_rx, exact, scramble,
                                                         method);
}

} // namespace gr::spatialmod
