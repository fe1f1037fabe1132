// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/mimo_channel.h>

#include "core.h"
#include "ports.h"

#include <mutex>

namespace gr::spatialmod
{
namespace
{

class mimo_channel_impl final : public mimo_channel
{
public:
    mimo_channel_impl(const fading::sptr& fading, double noise_var, int64_t coherence,
                      int64_t seed, const std::string& fade_tag)
        : gr::sync_block("mimo_channel", ports<gr_complex>(fading->n_tx()),
                         ports<gr_complex>(fading->n_rx())),
          d_fading(fading), d_channel(create(spm_channel_create, spm_channel_destroy,
                                             fading->core(), seed)),
          d_coherence(coherence ? coherence : UINT64_MAX),
          d_fade_key(pmt::intern(fade_tag))
    {
        if (coherence < 0)
            throw std::invalid_argument(fmt::format(
                "coherence={} is negative: give a number of samples, or 0 for ever",
                coherence));
        set_noise_var(noise_var);
        set_tag_propagation_policy(TPP_CUSTOM);
    }

    double noise_var() const override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return d_noise_var;
    }

    void set_noise_var(double noise_var) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        run(spm_channel_set_noise_var, d_channel.get(), noise_var);
        d_noise_var = noise_var;
        d_noise_is_news = true;
    }

    // A receiver that was connected while the flowgraph stood still needs the state too.
    bool start() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_noise_is_news = d_matrix_is_news = true;
        return true;
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        const size_t n = noutput_items;
        get_tags_in_window(d_tags, 0, 0, n, d_fade_key);
        auto next_fade = d_tags.begin();
        const auto place = [&] {
            return next_fade == d_tags.end() ? n : next_fade->offset - nitems_read(0);
        };
        for (size_t done = 0; done < n;) {
            for (; place() == done; ++next_fade)
                d_left = 0;
            if (d_left == 0) {
                d_h = spm_channel_fade(d_channel.get());
                d_left = d_coherence;
                d_matrix_is_news = true;
            }
            publish(nitems_written(0) + done);
            const size_t count = std::min<uint64_t>(d_left, place() - done);
            spm_channel_apply(d_channel.get(), streams(input_items),
                              streams(output_items), done, count);
            d_left -= count;
            done += count;
        }
        for (size_t port = 0; port < input_items.size(); port++) {
            get_tags_in_window(d_tags, port, 0, n);
            for (const tag_t& tag : d_tags)
                add_item_tag(port < output_items.size() ? port : 0, tag);
        }
        return noutput_items;
    }

private:
    void publish(uint64_t offset)
    {
        if (std::exchange(d_noise_is_news, false))
            add_item_tag(0, offset, keys().noise_var, pmt::from_double(d_noise_var),
                         d_name);
        if (std::exchange(d_matrix_is_news, false))
            add_item_tag(0, offset, keys().channel_matrix,
                         pmt::init_c32vector(d_fading->n_rx() * d_fading->n_tx(), d_h),
                         d_name);
    }

    const fading::sptr d_fading;
    const owned<spm_channel> d_channel;
    const uint64_t d_coherence;
    const pmt::pmt_t d_fade_key;
    const pmt::pmt_t d_name = alias_pmt();
    mutable std::mutex d_mutex;
    double d_noise_var = 0;
    const gr_complex* d_h = nullptr;
    uint64_t d_left = 0; // samples for which d_h still holds
    bool d_noise_is_news = true;
    bool d_matrix_is_news = true;
    std::vector<tag_t> d_tags;
};

} // namespace

mimo_channel::sptr mimo_channel::make(const fading::sptr& fading, double noise_var,
                                      int64_t coherence, int64_t seed,
                                      const std::string& fade_tag)
{
    required(fading, "fading");
    return gnuradio::make_block_sptr<mimo_channel_impl>(fading, noise_var, coherence,
                                                        seed, fade_tag);
}

} // namespace gr::spatialmod
