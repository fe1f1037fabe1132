// SPDX-License-Identifier: GPL-3.0-or-later
// Port signatures, buffers and tags, as all the blocks use them.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <spatialmod/mapping.h>

#include <optional>
#include <utility>

namespace gr::spatialmod
{

//! Exactly n ports of T.
template <typename T>
io_signature::sptr ports(size_t n = 1)
{
    return io_signature::make(static_cast<int>(n), static_cast<int>(n), sizeof(T));
}

//! One complex port for each receive antenna.
inline io_signature::sptr receive_ports(int n_rx)
{
    if (n_rx < 1 || n_rx > SPM_MAX_RX)
        throw std::invalid_argument(
            fmt::format("n_rx={} is out of range: use 1 to {}", n_rx, int{SPM_MAX_RX}));
    return ports<gr_complex>(n_rx);
}

inline const gr_complex* const* streams(const gr_vector_const_void_star& items)
{
    return reinterpret_cast<const gr_complex* const*>(items.data());
}

inline gr_complex* const* streams(const gr_vector_void_star& items)
{
    return reinterpret_cast<gr_complex* const*>(items.data());
}

//! Whether an input of a running block will never again have so many items.
inline bool input_ended(const gr::block& block, int items)
{
    for (int port = 0; port < block.detail()->ninputs(); port++) {
        const auto reader = block.detail()->input(port);
        const gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && reader->items_available() < items)
            return true;
    }
    return false;
}

//! The keys of the tags that the blocks read and write.
struct tag_keys {
    pmt::pmt_t channel_matrix = pmt::intern("channel_matrix");
    pmt::pmt_t noise_var = pmt::intern("noise_var");
    pmt::pmt_t frame_ok = pmt::intern("frame_ok");
    pmt::pmt_t pad_bits = pmt::intern("pad_bits");
    pmt::pmt_t segment = pmt::intern("segment");
    pmt::pmt_t gap = pmt::intern("gap");
    pmt::pmt_t rx_time = pmt::intern("rx_time");
    pmt::pmt_t rx_rate = pmt::intern("rx_rate");
};

inline const tag_keys& keys()
{
    static const tag_keys instance;
    return instance;
}

//! The value of a "pad_bits" tag.
inline std::optional<size_t> padding_in(const tag_t& tag)
{
    if (!pmt::eq(tag.key, keys().pad_bits) || !pmt::is_integer(tag.value))
        return std::nullopt;
    return std::max(0L, pmt::to_long(tag.value));
}

//! The value of a "segment" tag.
inline pmt::pmt_t segment_value(const spm_segment& segment)
{
    return pmt::init_u64vector(5, {segment.position, segment.codewords, segment.idles,
                                   segment.starts_frame, segment.lost});
}

inline std::optional<spm_segment> segment_in(const tag_t& tag)
{
    if (!pmt::eq(tag.key, keys().segment) || !pmt::is_u64vector(tag.value) ||
        pmt::length(tag.value) != 5)
        return std::nullopt;
    const auto fields = pmt::u64vector_elements(tag.value);
    return spm_segment{fields[0], std::min<size_t>(fields[1], 1 << 16), fields[2],
                       fields[3] != 0, fields[4] != 0};
}

inline tag_t moved_to(tag_t tag, uint64_t offset)
{
    tag.offset = offset;
    return tag;
}

//! Logs the first of a kind of bad input. Throwing from work() would hang the flowgraph.
class complaint
{
public:
    void operator()(const logger_ptr& logger, const std::string& message)
    {
        if (!std::exchange(d_made, true))
            logger->warn("{:s} (reported once)", message);
    }

    bool made() const { return d_made; }

private:
    bool d_made = false;
};

} // namespace gr::spatialmod
