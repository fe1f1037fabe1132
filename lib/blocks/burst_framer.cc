// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/burst_framer.h>

#include "burst_output.h"
#include "framing.h"

namespace gr::spatialmod
{
namespace
{

class burst_framer_impl final : public burst_output<burst_framer>
{
public:
    burst_framer_impl(const scheme::sptr& scheme, int codewords,
                      const std::string& frame_tag, const burst_settings& settings)
        : gr::block("burst_framer", ports<gr_complex>(scheme->n_tx()),
                    ports<gr_complex>(scheme->n_tx())),
          burst_output(scheme, settings, {"codewords", "dropped"}),
          d_tau(scheme->info().tau), d_reference(scheme->info().differential ? d_tau : 0),
          d_max_codewords((SPM_MAX_FRAMED_SYMBOLS - d_reference) / d_tau),
          d_codewords(codewords), d_frames(frame_tag.empty(), frame_tag, d_logger),
          d_symbols(scheme->n_tx())
    {
        checked("codewords", codewords, 1, static_cast<double>(d_max_codewords));
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(settings.samples_per_symbol, 1);
    }

    bool start() override
    {
        d_frames.restart();
        keep_last(0);
        return burst_output::start();
    }

    // The scheduler retires a block that asks for input that will never come.
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool has_work =
            is_sending() || (has_ended() ? gathered() > 0 : d_settings.continuous);
        std::fill(required.begin(), required.end(), has_work ? 0 : d_tau);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        // Asked before any input is looked at, so that none can slip in between.
        const bool ended = has_ended();
        const size_t available =
            *std::min_element(ninput_items.begin(), ninput_items.end());
        size_t used = 0;
        const auto load = [&]() -> std::optional<loaded_burst> {
            std::optional<loaded_burst> burst;
            while (!burst && available - used >= d_tau) {
                used += gather(input_items, used, (available - used) / d_tau);
                burst = !d_frames.left() || gathered() == d_max_codewords ? close()
                                                                          : std::nullopt;
            }
            return burst || !ended ? burst : close();
        };
        const int n = write(noutput_items, output_items, load, [&] { return ended; });
        consume_each(static_cast<int>(used));
        return n;
    }

private:
    bool has_ended() const { return input_ended(*this, static_cast<int>(d_tau)); }

    //! Codewords of the next burst.
    size_t gathered() const
    {
        return d_sent
                   ? 0
                   : (d_symbols[0].size() - std::min(d_symbols[0].size(), d_reference)) /
                         d_tau;
    }

    void keep_last(size_t n)
    {
        for (auto& row : d_symbols)
            row.erase(row.begin(), row.end() - static_cast<ptrdiff_t>(n));
        d_padding = {};
        d_sent = false;
    }

    // Takes up to n codewords from item `first`, and stops at the next that has a tag.
    // Returns the items taken.
    size_t gather(const gr_vector_const_void_star& input, size_t first, size_t n)
    {
        if (d_sent)
            keep_last(d_reference);
        const uint64_t start = nitems_read(0) + first;
        get_tags_in_range(d_tags, 0, start, start + std::min(n, d_max_codewords) * d_tau);
        for (const tag_t& tag : d_tags) {
            if (tag.offset >= start + d_tau)
                n = std::min(n, (tag.offset - start) / d_tau);
            else if (const auto bits = padding_in(tag))
                d_padding = {std::min<size_t>(*bits, SPM_MAX_PADDING_BITS),
                             gathered() == 0};
            else
                d_frames.read(tag);
        }
        if (d_symbols[0].size() < d_reference) {
            n = 1;
        } else if (d_frames.left() || d_frames.open(d_codewords)) {
            n = d_frames.take(std::min(n, d_max_codewords - gathered()));
        } else {
            d_counts.add("dropped", static_cast<double>(n));
            return n * d_tau;
        }
        for (size_t t = 0; t < d_symbols.size(); t++)
            d_symbols[t].insert(d_symbols[t].end(), streams(input)[t] + first,
                                streams(input)[t] + first + n * d_tau);
        return n * d_tau;
    }

    std::optional<loaded_burst> close()
    {
        const size_t n = gathered();
        if (n == 0)
            return std::nullopt;
        if (n == d_max_codewords && d_frames.left())
            d_long_frame(d_logger,
                         fmt::format("a frame has over {} codewords, and is cut into "
                                     "bursts of that many",
                                     d_max_codewords));
        std::vector<gr_complex*> x;
        for (auto& row : d_symbols)
            x.push_back(row.data());
        loaded_burst burst{};
        spm_error error{};
        const auto frame = [&] {
            return spm_transmitter_frame(d_core.get(), x.data(), d_symbols[0].size(),
                                         d_padding, &burst.cost, &error) == SPM_OK;
        };
        // Silence keeps the later bursts in their place.
        if (!frame()) {
            d_bad_symbol(d_logger, fmt::format("sent a burst of silence, because {}",
                                               error.message));
            d_counts.add("dropped", static_cast<double>(n));
            for (auto& row : d_symbols)
                std::fill(row.begin(), row.end(), 0);
            frame();
        }
        d_counts.add("codewords", static_cast<double>(n));
        d_sent = true;
        return burst;
    }

    const size_t d_tau;
    const size_t d_reference; // symbols of a differential scheme that each burst repeats
    const size_t d_max_codewords; // codewords
    const size_t d_codewords;
    framing d_frames;
    std::vector<std::vector<gr_complex>> d_symbols;
    bool d_sent = false; // those are the transmitter's, until its burst has ended
    spm_padding d_padding{};
    std::vector<tag_t> d_tags;
    complaint d_long_frame;
    complaint d_bad_symbol;
};

} // namespace

burst_framer::sptr burst_framer::make(const scheme::sptr& scheme, int codewords,
                                      const std::string& frame_tag,
                                      int samples_per_symbol, const std::string& pulse,
                                      double amplitude, const std::string& length_tag,
                                      double sample_rate, double lead_time,
                                      std::optional<double> lead_in,
                                      std::optional<double> tail, bool continuous)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<burst_framer_impl>(
        scheme, codewords, frame_tag,
        burst_settings{samples_per_symbol, pulse, amplitude, length_tag, sample_rate,
                       lead_time, lead_in, tail, continuous});
}

} // namespace gr::spatialmod
