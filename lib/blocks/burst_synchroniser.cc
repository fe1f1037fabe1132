// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_synchroniser.h>

#include "burst_input.h"

namespace gr::spatialmod
{
namespace
{

io_signature::sptr observation_ports(const scheme& codebook, int n_rx)
{
    const int reduced = std::min<int>(static_cast<int>(codebook.n_tx()), SPM_MAX_RX);
    return io_signature::make(n_rx, std::max(n_rx, reduced), sizeof(gr_complex));
}

class burst_synchroniser_impl final : public burst_input<burst_synchroniser>
{
public:
    burst_synchroniser_impl(const scheme::sptr& scheme, const std::string& frame_tag,
                            const reception_settings& settings)
        : gr::block("burst_synchroniser", receive_ports(settings.n_rx),
                    observation_ports(*scheme, settings.n_rx)),
          burst_input(scheme, settings, {"codewords", "filled"}),
          d_frame_key(frame_tag.empty() ? pmt::PMT_NIL : pmt::intern(frame_tag))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_queue.clear();
        d_queued = 0;
        return burst_input::start();
    }

    void forecast(int noutput_items, gr_vector_int& required) override
    {
        burst_input::forecast(noutput_items, required);
        if (!d_queue.empty())
            std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_queue.empty() &&
            *std::min_element(ninput_items.begin(), ninput_items.end()) > 0)
            receive(ninput_items, input_items, 8192);
        size_t done = 0;
        while (!d_queue.empty() && done < static_cast<size_t>(noutput_items))
            done += write(output_items, done, noutput_items - done);
        return static_cast<int>(done);
    }

private:
    //! A burst's payload, or the zeros for a lost one.
    struct stretch {
        size_t n;
        std::vector<gr_complex> y; // [rows][n]; rows that it lacks are zeros
        std::vector<tag_t> tags;
        size_t written;
    };

    size_t write(const gr_vector_void_star& outputs, size_t first, size_t room)
    {
        stretch& next = d_queue.front();
        const size_t n = std::min(room, next.n - next.written);
        for (size_t row = 0; row < outputs.size(); row++) {
            gr_complex* to = streams(outputs)[row] + first;
            if (row * next.n < next.y.size())
                std::copy_n(next.y.data() + row * next.n + next.written, n, to);
            else
                std::fill_n(to, n, 0);
        }
        for (const tag_t& tag : std::exchange(next.tags, {}))
            add_item_tag(0, tag);
        if ((next.written += n) == next.n)
            d_queue.pop_front();
        return n;
    }

    //! Tags the stretch that was queued last, so many items from its start.
    void tag(size_t at, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        tag_t made;
        made.offset = d_queued - d_queue.back().n + at;
        made.key = key;
        made.value = value;
        made.srcid = alias_pmt();
        d_queue.back().tags.push_back(made);
    }

    void begin_stretch(const spm_segment& segment, bool framed)
    {
        const spm_scheme_info& info = d_scheme->info();
        d_queue.push_back(
            {(segment.codewords + info.differential) * info.tau, {}, {}, 0});
        d_queued += d_queue.back().n;
        const pmt::pmt_t codewords = pmt::from_long(static_cast<long>(segment.codewords));
        if (framed || info.differential)
            tag(0, keys().segment, segment_value(segment));
        if (segment.lost)
            tag(0, keys().gap, codewords);
        if (!pmt::is_null(d_frame_key))
            tag(0, d_frame_key, codewords);
        tag(0, keys().noise_var, pmt::from_double(1));
        d_status.counts.add(segment.lost ? "filled" : "codewords",
                            static_cast<double>(segment.codewords));
    }

    void tag_channel(size_t at, const gr_complex* h, size_t n_rows)
    {
        const size_t n_tx = d_scheme->n_tx();
        std::vector<gr_complex> matrix(detail()->noutputs() * n_tx);
        for (size_t i = 0; i < n_rows * n_tx && i < matrix.size(); i++)
            matrix[i] = h[i];
        tag(at, keys().channel_matrix, pmt::init_c32vector(matrix.size(), matrix));
    }

    void tag_padding(spm_padding padding)
    {
        if (padding.bits)
            tag(padding.leads ? 0 : d_queue.back().n - d_scheme->info().tau,
                keys().pad_bits, pmt::from_long(static_cast<long>(padding.bits)));
    }

    void take(const spm_burst& burst, const pmt::pmt_t& /*meta*/) override
    {
        if (!burst.observed)
            return;
        const spm_observed& observed = *burst.observed;
        for (size_t i = 0; i < observed.n_lost; i++) {
            begin_stretch(observed.lost[i], true);
            tag_channel(0, nullptr, 0);
            // Tagged frames of one length have one padding.
            if (observed.padding.leads &&
                observed.lost[i].codewords == observed.segment.codewords)
                tag_padding(observed.padding);
        }
        begin_stretch(observed.segment, burst.framed);
        if (observed.jumps)
            tag(0, keys().gap, pmt::from_long(0));
        tag_padding(observed.padding);
        for (size_t run = 0; run * observed.coherence < observed.n; run++)
            tag_channel(run * observed.coherence,
                        observed.h + run * observed.n_rows * d_scheme->n_tx(),
                        observed.n_rows);
        std::vector<gr_complex>& y = d_queue.back().y;
        for (size_t row = 0; row < observed.n_rows; row++)
            y.insert(y.end(), observed.y[row], observed.y[row] + observed.n);
    }

    const pmt::pmt_t d_frame_key;
    std::deque<stretch> d_queue;
    uint64_t d_queued = 0; // items, since the start
};

} // namespace

burst_synchroniser::sptr burst_synchroniser::make(const scheme::sptr& scheme, int n_rx,
                                                  const std::string& frame_tag,
                                                  int samples_per_symbol,
                                                  const std::string& pulse,
                                                  double sample_rate, int threads,
                                                  double diagnose_after, bool live)
{
    required(scheme, "scheme");
    receive_ports(n_rx);
    return gnuradio::make_block_sptr<burst_synchroniser_impl>(
        scheme, frame_tag,
        reception_settings{n_rx, samples_per_symbol, pulse, sample_rate, threads, 0, true,
                           diagnose_after, live});
}

} // namespace gr::spatialmod
