// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_receiver.h>

#include "burst_input.h"

namespace gr::spatialmod
{
namespace
{

class burst_receiver_impl final : public burst_input<burst_receiver>
{
public:
    burst_receiver_impl(const scheme::sptr& scheme, const reception_settings& settings)
        : gr::block("burst_receiver", receive_ports(settings.n_rx), ports<gr_complex>(0)),
          burst_input(scheme, settings),
          // With threads, the source refills the buffer while this block takes the next
          // piece.
          d_piece(settings.threads > 1 ? 8192 : INT_MAX)
    {
        message_port_register_out(d_packets_port);
        message_port_register_out(pmt::mp("feedback"));
    }

    int general_work(int /*noutput_items*/, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        receive(ninput_items, input_items, d_piece);
        return 0;
    }

private:
    void take(const spm_burst& burst, const pmt::pmt_t& meta) override
    {
        if (burst.data)
            message_port_pub(
                d_packets_port,
                pmt::cons(meta, pmt::init_u8vector(burst.length, burst.data)));
        if (burst.feedback)
            message_port_pub(
                pmt::mp("feedback"),
                pmt::cons(pmt::make_dict(),
                          pmt::init_u8vector(burst.feedback_length, burst.feedback)));
    }

    const int d_piece;
    const pmt::pmt_t d_packets_port = pmt::mp("packets");
};

} // namespace

burst_receiver::sptr burst_receiver::make(const scheme::sptr& scheme, int n_rx,
                                          int samples_per_symbol,
                                          const std::string& pulse, double sample_rate,
                                          int combine, int threads, double diagnose_after,
                                          bool live)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<burst_receiver_impl>(
        scheme, reception_settings{n_rx, samples_per_symbol, pulse, sample_rate, threads,
                                   combine, false, diagnose_after, live});
}

} // namespace gr::spatialmod
