// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi decoder beside gr-trellis's, both from received samples to bits.
#include "reception.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/trellis/viterbi_combined.h>

#include <cstdio>
#include <random>

namespace bench
{
namespace
{

constexpr size_t n_rx = 1;

using decisions = std::vector<uint8_t>;

// Frames of a rate-1/n code, and both sides' ways to decode them.
struct trial {
    trial(const char* text, size_t frame_bits, size_t frames)
        : codebook(scheme::make(text)), code(codebook->trellis()),
          steps(frame_bits + code.tail), n_frames(frames),
          input(*codebook, encode(), n_rx, 0.1), expected(n_frames * steps)
    {
    }

    std::vector<int32_t> encode() const
    {
        std::mt19937 random(1);
        decisions bits(n_frames * steps);
        for (size_t i = 0; i < bits.size(); i++)
            bits[i] = i % steps < steps - code.tail && random() % 2;
        std::vector<int32_t> indices(bits.size());
        spm_trellis_encode(&code, 0, bits.data(), bits.size(), indices.data());
        return indices;
    }

    // Calls the block's work function, with no scheduler.
    job peer_job()
    {
        const gr::trellis::fsm machine(2, static_cast<int>(code.states),
                                       static_cast<int>(codebook->size()),
                                       {code.next, code.next + 2 * code.states},
                                       {code.output, code.output + 2 * code.states});
        const auto peer = gr::trellis::viterbi_combined_cb::make(
            machine, static_cast<int>(steps), 0, 0, n_rx, input.points,
            gr::digital::TRELLIS_EUCLIDEAN);
        // It reports what it has consumed to a reader, which leads nowhere.
        const int n = static_cast<int>(expected.size());
        peer->set_detail(gr::make_block_detail(1, 1));
        peer->detail()->set_input(
            0, gr::buffer_add_reader(gr::make_buffer(1 << 20, 1, 1, 1, peer, peer), 0));
        gr_vector_int available = {static_cast<int>(input.by_symbol.size())};
        gr_vector_const_void_star samples = {input.by_symbol.data()};
        gr_vector_void_star bits = {expected.data()};
        return {expected.size(),
                [=]() mutable { peer->general_work(n, available, samples, bits); }};
    }

    // Sets the channel for each frame. As one stream, it sets it once, and does not know
    // where frames end. Prints our speed, and its ratio to the peer's.
    void race(bool as_stream)
    {
        const auto decoder = create(spm_viterbi_create, spm_viterbi_destroy,
                                    codebook->core(), n_rx, as_stream ? 0 : steps, 0);
        decisions found(spm_viterbi_room(decoder.get(), expected.size()));
        const auto decode = [&] {
            uint8_t* end = found.data();
            for (size_t f = 0; f < n_frames; f++) {
                if (!as_stream || f == 0)
                    spm_viterbi_set_channel(decoder.get(), input.h.data(), 0, nullptr);
                end += spm_viterbi_push(decoder.get(), input.y.data(), f * steps, steps,
                                        end);
                if (!as_stream || f + 1 == n_frames)
                    end += spm_viterbi_end(decoder.get(), !as_stream, 0, end);
            }
            spm_viterbi_flush(decoder.get(), end);
        };
        const auto rates = speeds({{expected.size(), decode}, peer_job()});
        const size_t kept = as_stream ? steps : steps - code.tail;
        size_t equal = 0;
        for (size_t i = 0; i < n_frames * kept; i++)
            equal += found[i] == expected[i / kept * steps + i % kept];
        require_agreement("the Viterbi decoder", equal, n_frames * kept);
        std::printf(" %9.2f %8.1fx", rates[0], rates[0] / rates[1]);
    }

    scheme::sptr codebook;
    const spm_trellis_info& code;
    size_t steps;
    size_t n_frames;
    reception input;
    decisions expected;
};

void time_code(const char* text)
{
    trial usual(text, 256, 256);
    trial brief(text, 20, 2048);
    std::printf("\n%-36s %19s %19s %19s\n", text, "frames of 256", "one stream",
                "frames of 20");
    for_each_path([&](const char* path) {
        std::printf("  %-34s", path);
        usual.race(false);
        usual.race(true);
        brief.race(false);
        std::printf("\n");
    });
}

} // namespace

void viterbi()
{
    std::printf("Viterbi decoding on one core with n_rx %zu, in Msteps/s and against "
                "gr-trellis\n",
                n_rx);
    time_code("tc-ssk:rate=1/2,states=4");
    time_code("tc-ssk:rate=1/3,states=8");
    time_code("tc-ssk:rate=1/3,states=64");
}

} // namespace bench
