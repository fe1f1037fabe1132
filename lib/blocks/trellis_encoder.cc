// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/trellis_encoder.h>

#include "core.h"
#include "framing.h"
#include "queued_block.h"
#include "unpacked_bits.h"

namespace gr::spatialmod
{
namespace
{

class trellis_encoder_impl final : public trellis_encoder, public queued_block<int32_t>
{
public:
    trellis_encoder_impl(const scheme::sptr& scheme, int frame_bits,
                         const std::string& length_tag)
        : gr::block("trellis_encoder", ports<uint8_t>(), ports<int32_t>()),
          d_scheme(scheme), d_code(required(scheme, "scheme").trellis()),
          d_frames(frame_bits, length_tag, d_logger)
    {
        set_relative_rate(1, d_code.k);
    }

private:
    void restart() override
    {
        d_frames.restart();
        d_held.clear();
        d_state = 0;
    }

    void on_tag(const tag_t& tag) override
    {
        if (!d_frames.read(tag))
            queued_block::on_tag(tag);
    }

    void convert(const gr_vector_const_void_star& input, size_t first, size_t n) override
    {
        const uint8_t* bits = static_cast<const uint8_t*>(input[0]) + first;
        check_unpacked(bits, n, d_not_a_bit, d_logger);
        while (n > 0 && (d_frames.left() || open_frame())) {
            const size_t count = d_frames.take(n);
            d_held.insert(d_held.end(), bits, bits + count);
            encode_held();
            bits += count;
            n -= count;
            if (!d_frames.left())
                close_frame();
        }
    }

    void finish() override
    {
        if (d_frames.tagged() && d_frames.left()) {
            d_logger->warn(
                "the stream ended {} bits short of its last length tag: sent zeros",
                d_frames.left());
            d_held.resize(d_held.size() + d_frames.take(SIZE_MAX));
            close_frame();
        } else if (d_frames.left() && !(d_frames.endless() && d_held.empty())) {
            const size_t padding = padding_of(d_held.size());
            close_frame();
            tag(next_offset() - 1, keys().pad_bits, padding);
        }
    }

    bool open_frame()
    {
        const size_t n_bits = d_frames.open(d_frames.frame_bits());
        if (n_bits && d_frames.tagged()) {
            const size_t padding = padding_of(n_bits);
            tag(next_offset(), d_frames.key(),
                (n_bits + padding) / d_code.k + d_code.tail);
            if (padding)
                tag(next_offset(), keys().pad_bits, padding);
        }
        return n_bits;
    }

    void close_frame()
    {
        const size_t tail = d_frames.endless() ? 0 : d_code.tail;
        d_held.resize(d_held.size() + padding_of(d_held.size()) + tail * d_code.k);
        encode_held();
    }

    void encode_held()
    {
        const size_t steps = d_held.size() / d_code.k;
        d_state =
            spm_trellis_encode(&d_code, d_state, d_held.data(), steps, reserve(steps));
        commit(steps);
        d_held.erase(d_held.begin(),
                     d_held.begin() + static_cast<ptrdiff_t>(steps * d_code.k));
    }

    size_t padding_of(size_t n_bits) const
    {
        return (d_code.k - n_bits % d_code.k) % d_code.k;
    }

    void tag(uint64_t offset, const pmt::pmt_t& key, size_t value)
    {
        add_item_tag(0, offset, key, pmt::from_long(static_cast<long>(value)),
                     alias_pmt());
    }

    const scheme::sptr d_scheme;
    const spm_trellis_info& d_code;
    framing d_frames;
    size_t d_state = 0;
    std::vector<uint8_t> d_held;
    complaint d_not_a_bit;
};

} // namespace

trellis_encoder::sptr trellis_encoder::make(const scheme::sptr& scheme, int frame_bits,
                                            const std::string& length_tag)
{
    return gnuradio::make_block_sptr<trellis_encoder_impl>(scheme, frame_bits,
                                                           length_tag);
}

} // namespace gr::spatialmod
