// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ports.h"

#include <spatialmod/base.h>

namespace gr::spatialmod
{

//! Where the frames of a stream lie: every so many items, at length tags, or nowhere.
class framing
{
public:
    framing(int frame_bits, const std::string& length_tag, logger_ptr logger)
        : d_frame_bits(frame_bits),
          d_key(length_tag.empty() ? pmt::PMT_NIL : pmt::intern(length_tag)),
          d_logger(std::move(logger))
    {
        if (frame_bits < 0 || frame_bits > SPM_MAX_FRAME_BITS)
            throw std::invalid_argument(
                fmt::format("frame_bits={} is out of range: use 0 to {}", frame_bits,
                            int{SPM_MAX_FRAME_BITS}));
        if (frame_bits && tagged())
            throw std::invalid_argument(fmt::format(
                "frame_bits={} and length_tag='{}' both set the frames: give one",
                frame_bits, length_tag));
    }

    size_t frame_bits() const { return d_frame_bits; }
    bool tagged() const { return !pmt::is_null(d_key); }
    bool endless() const { return !d_frame_bits && !tagged(); }
    const pmt::pmt_t& key() const { return d_key; }

    //! Items that the open frame still lacks; 0 between frames.
    size_t left() const { return d_left; }

    //! Returns whether this was the length tag.
    bool read(const tag_t& tag)
    {
        if (!pmt::eq(tag.key, d_key))
            return false;
        const long length = pmt::is_integer(tag.value) ? pmt::to_long(tag.value)
                            : pmt::is_uint64(tag.value)
                                ? static_cast<long>(pmt::to_uint64(tag.value))
                                : 0;
        if (d_left || length < 1 || length > 2 * SPM_MAX_FRAME_BITS)
            d_bad_tag(
                d_logger,
                fmt::format(
                    "the '{}' tag at item {} holds {:.60}, and is ignored: it must be "
                    "a length from 1 to {}, and stand after the frame before it",
                    pmt::symbol_to_string(d_key), tag.offset,
                    pmt::write_string(tag.value), 2 * SPM_MAX_FRAME_BITS));
        else
            d_announced = length;
        return true;
    }

    //! Opens a frame, of `fixed` items unless tags say. Returns its length, or 0 for
    //! none.
    size_t open(size_t fixed)
    {
        d_left = tagged() ? std::exchange(d_announced, 0) : endless() ? SIZE_MAX : fixed;
        if (!d_left && !d_no_tag.made())
            d_no_tag(d_logger, fmt::format("dropped items that no '{}' tag counts",
                                           pmt::symbol_to_string(d_key)));
        return d_left;
    }

    //! Counts up to n items into the open frame, and returns how many.
    size_t take(size_t n)
    {
        n = std::min(n, d_left);
        d_left -= n;
        return n;
    }

    void restart() { d_left = d_announced = 0; }

private:
    size_t d_frame_bits;
    pmt::pmt_t d_key;
    logger_ptr d_logger;
    size_t d_announced = 0;
    size_t d_left = 0;
    complaint d_bad_tag;
    complaint d_no_tag;
};

} // namespace gr::spatialmod
