// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/bit_demapper.h>

#include "core.h"
#include "queued_block.h"

#include <spatialmod/mapping.h>

#include <atomic>

namespace gr::spatialmod
{
namespace
{

class bit_demapper_impl final : public bit_demapper, public queued_block<uint8_t>
{
public:
    bit_demapper_impl(const scheme::sptr& scheme, int frame_bits, bool scramble)
        : gr::block("bit_demapper", ports<int32_t>(), ports<uint8_t>()), d_scheme(scheme),
          d_frame_bits(frame_bits), d_scramble(scramble), d_demapper(new_demapper()),
          d_flag_bits(spm_demapper_flag_bits(d_demapper.get()))
    {
        set_relative_rate(scheme->rate() * static_cast<double>(scheme->info().tau));
    }

    uint64_t frames() const override { return d_frames; }
    uint64_t bad_frames() const override { return d_bad_frames; }

private:
    owned<spm_demapper> new_demapper() const
    {
        return create(spm_demapper_create, spm_demapper_destroy,
                      required(d_scheme, "scheme").core(), d_frame_bits, d_scramble);
    }

    void restart() override { d_demapper = new_demapper(); }

    void on_tag(const tag_t& tag) override
    {
        if (const auto segment = segment_in(tag))
            begin_segment(*segment);
        if (const auto padding = padding_in(tag))
            d_padding = *padding;
        else
            queued_block::on_tag(tag);
    }

    void begin_segment(const spm_segment& segment)
    {
        const spm_scheme_info& info = d_scheme->info();
        if (segment.lost && !d_frame_bits && info.min_bits != info.max_bits)
            d_slipped(
                d_logger,
                "a burst is lost, and its labels differ in length, so all later "
                "bits are out of place: give the mapper and the demapper frame_bits");
        uint8_t* bits = make_room(std::exchange(d_segment_length, segment.codewords));
        deliver(spm_demapper_begin_segment(d_demapper.get(), &segment, bits,
                                           d_frame_ok.data()));
    }

    //! For the bits and the flags of n indices.
    uint8_t* make_room(size_t n)
    {
        const size_t n_bits = spm_demapper_room(d_demapper.get(), n);
        d_frame_ok.resize(
            std::max(d_frame_ok.size(), d_flag_bits ? n_bits / d_flag_bits + 1 : 0));
        return reserve(n_bits);
    }

    void convert(const gr_vector_const_void_star& input, size_t first, size_t n) override
    {
        const int32_t* indices = static_cast<const int32_t*>(input[0]) + first;
        check(indices, n);
        // The padding ends the bits that the tagged index completes.
        const size_t tagged = d_padding ? 1 : 0;
        if (tagged)
            push(indices, tagged);
        push(indices + tagged, n - tagged);
    }

    void push(const int32_t* indices, size_t n)
    {
        uint8_t* bits = make_room(n);
        deliver(spm_demapper_push(d_demapper.get(), indices, n, bits, d_frame_ok.data()));
    }

    void finish() override
    {
        uint8_t* bits = make_room(0);
        deliver(spm_demapper_finish(d_demapper.get(), bits, d_frame_ok.data()));
    }

    void deliver(size_t n_bits)
    {
        for (size_t frame = 0; d_flag_bits && frame * d_flag_bits < n_bits; frame++) {
            add_item_tag(0, next_offset() + frame * d_flag_bits, keys().frame_ok,
                         pmt::from_bool(d_frame_ok[frame]), alias_pmt());
            d_frames++;
            d_bad_frames += !d_frame_ok[frame];
        }
        if (n_bits) // a short last block comes only once the stream has ended
            commit(n_bits - std::min(n_bits, std::exchange(d_padding, 0)));
    }

    void check(const int32_t* indices, size_t n)
    {
        const int32_t min_index = d_frame_bits ? SPM_IDLE : 0;
        const auto last = static_cast<int32_t>(d_scheme->size() - 1);
        const int32_t* bad = std::find_if(indices, indices + n, [=](int32_t index) {
            return index < min_index || index > last;
        });
        if (bad != indices + n && !d_bad_index.made())
            d_bad_index(
                d_logger,
                fmt::format("index {} is read as 0: use 0 to {}{}", *bad, last,
                            *bad == SPM_IDLE ? ", or give the mapper's frame_bits" : ""));
    }

    const scheme::sptr d_scheme;
    const size_t d_frame_bits;
    const bool d_scramble;
    owned<spm_demapper> d_demapper;
    const size_t d_flag_bits;
    std::vector<uint8_t> d_frame_ok;
    size_t d_padding = 0;
    size_t d_segment_length = 0;
    std::atomic<uint64_t> d_frames = 0;
    std::atomic<uint64_t> d_bad_frames = 0;
    complaint d_bad_index;
    complaint d_slipped;
};

} // namespace

bit_demapper::sptr bit_demapper::make(const scheme::sptr& scheme, int frame_bits,
                                      bool scramble)
{
    return gnuradio::make_block_sptr<bit_demapper_impl>(scheme, frame_bits, scramble);
}

} // namespace gr::spatialmod
