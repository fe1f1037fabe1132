// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/detector.h>

#include "channel_state.h"
#include "core.h"
#include "deep_buffers.h"

#include <spatialmod/detect.h>

namespace gr::spatialmod
{
namespace
{

class detector_impl final : public detector
{
public:
    detector_impl(const scheme::sptr& scheme, int n_rx, int frame_bits,
                  const std::string& method)
        : gr::sync_decimator("detector", receive_ports(n_rx), ports<int32_t>(),
                             scheme->info().tau),
          d_scheme(scheme),
          d_detector(create(spm_detector_create_with_method, spm_detector_destroy,
                            scheme->core(), n_rx, frame_bits, method.c_str())),
          d_state(scheme->info(), n_rx, d_logger)
    {
        set_tag_propagation_policy(TPP_CUSTOM);
    }

    bool check_topology(int n_inputs, int /*n_outputs*/) override
    {
        return d_buffers.claim(*this, n_inputs);
    }

    bool start() override
    {
        d_buffers.release(*this);
        spm_detector_restart(d_detector.get());
        return true;
    }

    // A differential stream begins with its reference, which gives no output.
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!d_scheme->info().differential)
            return sync_decimator::general_work(noutput_items, ninput_items, input_items,
                                                output_items);
        const size_t tau = decimation();
        size_t n = noutput_items;
        // So does each segment.
        get_tags_in_window(d_tags, 0, 0, n * tau, keys().segment);
        for (const tag_t& tag : d_tags) {
            const size_t block = (tag.offset - nitems_read(0)) / tau;
            if (block == 0)
                spm_detector_restart(d_detector.get());
            else
                n = std::min(n, block);
        }
        const size_t found =
            spm_detector_run_differential(d_detector.get(), streams(input_items), 0, n,
                                          static_cast<int32_t*>(output_items[0]));
        get_tags_in_window(d_tags, 0, 0, n * tau);
        for (const tag_t& tag : d_tags) {
            const size_t block = (tag.offset - nitems_read(0)) / tau;
            if (!d_state.read(tag))
                add_item_tag(0, moved_to(tag, nitems_written(0) + block -
                                                  std::min(block, n - found)));
        }
        consume_each(static_cast<int>(n * tau));
        return static_cast<int>(found);
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const size_t tau = decimation();
        size_t done = 0;
        const auto detect_up_to = [&](size_t end) {
            if (end == done)
                return;
            d_state.update(spm_detector_set_channel, d_detector.get());
            spm_detector_run(d_detector.get(), streams(input_items), done * tau,
                             end - done, static_cast<int32_t*>(output_items[0]) + done);
            done = end;
        };
        get_tags_in_window(d_tags, 0, 0, noutput_items * tau);
        for (const tag_t& tag : d_tags) {
            // A codeword is detected under the state at its first sample.
            detect_up_to((tag.offset - nitems_read(0) + tau - 1) / tau);
            if (!d_state.read(tag))
                add_item_tag(0, moved_to(tag, tag.offset / tau));
        }
        detect_up_to(noutput_items);
        return noutput_items;
    }

private:
    const scheme::sptr d_scheme;
    const owned<spm_detector> d_detector;
    channel_state d_state;
    std::vector<tag_t> d_tags;
    deep_buffers d_buffers;
};

} // namespace

detector::sptr detector::make(const scheme::sptr& scheme, int n_rx, int frame_bits,
                              const std::string& method)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<detector_impl>(scheme, n_rx, frame_bits, method);
}

} // namespace gr::spatialmod
