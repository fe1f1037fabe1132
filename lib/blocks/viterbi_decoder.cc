// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/viterbi_decoder.h>

#include "channel_state.h"
#include "core.h"
#include "deep_buffers.h"
#include "framing.h"
#include "queued_block.h"

#include <optional>

namespace gr::spatialmod
{
namespace
{

// A tagged frame up to this long is decoded whole.
constexpr size_t longest_tagged_frame = 1 << 17;

class viterbi_decoder_impl final : public viterbi_decoder, public queued_block<uint8_t>
{
public:
    viterbi_decoder_impl(const scheme::sptr& scheme, int n_rx, int frame_bits,
                         const std::string& length_tag, int depth)
        : gr::block("viterbi_decoder", receive_ports(n_rx), ports<uint8_t>()),
          queued_block(scheme->info().tau), d_scheme(scheme), d_code(scheme->trellis()),
          d_frames(frame_bits, length_tag, d_logger),
          d_frame_steps(frame_bits ? (frame_bits + d_code.k - 1) / d_code.k + d_code.tail
                                   : 0),
          d_decoder(create(spm_viterbi_create, spm_viterbi_destroy, scheme->core(), n_rx,
                           d_frames.tagged() ? longest_tagged_frame : d_frame_steps,
                           depth)),
          d_state(scheme->info(), n_rx, d_logger)
    {
        set_relative_rate(d_code.k, scheme->info().tau);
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
    void restart() override
    {
        finish();
        d_frames.restart();
        d_frame_start = 0;
        d_tagged_padding.reset();
    }

    void on_tag(const tag_t& tag) override
    {
        if (const auto segment = segment_in(tag); segment && d_frame_steps)
            align(segment->position % d_frame_steps);
        if (const auto padding = padding_in(tag))
            d_tagged_padding = std::min(*padding, d_code.k - 1);
        else if (!d_state.read(tag) && !d_frames.read(tag))
            add_item_tag(0, moved_to(tag, d_frame_start +
                                              std::min(d_steps * d_code.k, d_last_bit)));
    }

    // Where a stream has jumped, the open frame ends, and the next begins with erasures.
    void align(size_t steps)
    {
        if (steps == d_steps)
            return;
        erase(d_frames.left());
        erase(steps);
    }

    void erase(size_t steps)
    {
        const std::vector<gr_complex> zeros(
            std::max<size_t>(piece, size_t{SPM_MAX_RX} * SPM_MAX_TX));
        const gr_vector_const_void_star input(input_signature()->min_streams(),
                                              zeros.data());
        const size_t tau = d_scheme->info().tau;
        spm_viterbi_set_channel(d_decoder.get(), zeros.data(), d_state.noise_var(),
                                nullptr);
        for (size_t n = 0; steps > 0; steps -= n)
            decode(input, 0, n = std::min(steps, piece / tau));
        d_state.resend();
    }

    void convert(const gr_vector_const_void_star& input, size_t first, size_t n) override
    {
        d_state.update(spm_viterbi_set_channel, d_decoder.get());
        decode(input, first, n / d_scheme->info().tau);
    }

    void decode(const gr_vector_const_void_star& input, size_t first, size_t n)
    {
        const size_t tau = d_scheme->info().tau;
        while (n > 0 && (d_frames.left() || open_frame())) {
            // Where length tags do not, "pad_bits" marks the last codeword of a stream.
            const auto padding = std::exchange(d_tagged_padding, std::nullopt);
            const size_t count = d_frames.take(padding ? 1 : n);
            commit(spm_viterbi_push(d_decoder.get(), streams(input), first, count,
                                    room(count)));
            d_steps += count;
            first += count * tau;
            n -= count;
            if (padding || !d_frames.left())
                close_frame(!d_frames.endless(), padding.value_or(d_padding));
        }
        d_may_flush = true;
    }

    bool open_frame()
    {
        const size_t steps = d_frames.open(d_frame_steps);
        d_padding =
            d_frames.tagged() ? std::exchange(d_tagged_padding, std::nullopt).value_or(0)
            : d_frames.endless() ? 0
                                 : bits_in(steps, true, 0) - d_frames.frame_bits();
        const size_t n_bits =
            d_frames.endless() ? SIZE_MAX : bits_in(steps, true, d_padding);
        d_last_bit = n_bits ? n_bits - 1 : 0;
        if (n_bits && d_frames.tagged())
            add_item_tag(0, d_frame_start, d_frames.key(),
                         pmt::from_long(static_cast<long>(n_bits)), alias_pmt());
        return steps;
    }

    void close_frame(bool has_tail, size_t padding)
    {
        commit(spm_viterbi_end(d_decoder.get(), has_tail, padding, room(0)));
        d_frame_start += bits_in(std::exchange(d_steps, 0), has_tail, padding);
        d_frames.take(SIZE_MAX);
    }

    // Frames wait for others to share the vector lanes, but only while more input is at
    // hand.
    bool can_flush() const override { return d_may_flush; }

    void flush() override
    {
        commit(spm_viterbi_flush(d_decoder.get(), room(0)));
        d_may_flush = false;
    }

    void finish() override
    {
        close_frame(false, 0);
        flush();
    }

    size_t bits_in(size_t steps, bool has_tail, size_t padding) const
    {
        const size_t all = steps * d_code.k;
        return all - std::min(all, (has_tail ? d_code.tail * d_code.k : 0) + padding);
    }

    uint8_t* room(size_t steps)
    {
        return reserve(spm_viterbi_room(d_decoder.get(), steps));
    }

    const scheme::sptr d_scheme;
    const spm_trellis_info& d_code;
    framing d_frames;
    const size_t d_frame_steps;
    const owned<spm_viterbi> d_decoder;
    channel_state d_state;
    deep_buffers d_buffers;
    std::optional<size_t> d_tagged_padding;
    size_t d_padding = 0;       // of the open frame
    size_t d_last_bit = 0;      // of the open frame
    size_t d_steps = 0;         // of the open frame, so far
    uint64_t d_frame_start = 0; // in the output
    bool d_may_flush = false;
};

} // namespace

viterbi_decoder::sptr viterbi_decoder::make(const scheme::sptr& scheme, int n_rx,
                                            int frame_bits, const std::string& length_tag,
                                            int depth)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<viterbi_decoder_impl>(scheme, n_rx, frame_bits,
                                                           length_tag, depth);
}

} // namespace gr::spatialmod
