// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ports.h"

#include <algorithm>
#include <vector>

namespace gr::spatialmod
{

/*!
 * A block around a kernel that holds items back, and whose output varies in length.
 *
 * It feeds the kernel a bounded piece of input, cut at the tags of input 0, and queues
 * the output until there is room. When the input ends it has the kernel finish, so that
 * the end of a finite stream comes out.
 */
template <typename Output>
class queued_block : virtual public gr::block
{
public:
    // A restart empties every buffer, so both ends of a link begin a new stream.
    bool start() override
    {
        if (std::exchange(d_started, true))
            restart();
        d_sent = d_queued = 0;
        d_unfinished = false;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        // The scheduler retires a block that asks for input that will never come.
        const bool has_work = d_sent < d_queued || can_flush() ||
                              (d_unfinished && input_ended(*this, d_unit));
        std::fill(required.begin(), required.end(), has_work ? 0 : d_unit);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        int used = 0;
        d_written = 0;
        do {
            if (d_sent == d_queued) {
                d_sent = d_queued = 0;
                if (available - used >= d_unit)
                    used += feed(input_items, used, available - used);
                else if (can_flush())
                    flush();
                else if (input_ended(*this, d_unit) && std::exchange(d_unfinished, false))
                    finish();
            }
            const size_t n = std::min(noutput_items - d_written, d_queued - d_sent);
            std::copy_n(d_queue.data() + d_sent, n,
                        static_cast<Output*>(output_items[0]) + d_written);
            d_sent += n;
            d_written += n;
        } while (d_sent == d_queued && available - used >= d_unit);
        consume_each(used);
        return static_cast<int>(d_written);
    }

protected:
    static constexpr int piece = 8192;

    //! The input is taken `unit` items at a time.
    explicit queued_block(size_t unit = 1) : d_unit(static_cast<int>(unit))
    {
        set_tag_propagation_policy(TPP_CUSTOM);
    }

    //! Takes items first .. first + n - 1, at most `piece`.
    virtual void convert(const gr_vector_const_void_star& input, size_t first,
                         size_t n) = 0;

    virtual void finish() {}

    //! Forgets the stream so far.
    virtual void restart() = 0;

    //! Whether flush() could give output without more input. It is called when none is
    //! there.
    virtual bool can_flush() const { return false; }
    virtual void flush() {}

    //! Called just before the first unit that starts at or after the tag is converted.
    virtual void on_tag(const tag_t& tag)
    {
        add_item_tag(0, moved_to(tag, next_offset()));
    }

    //! Space at the end of the queue. It stops growing once it has held a whole piece.
    Output* reserve(size_t room)
    {
        if (d_queue.size() < d_queued + room)
            d_queue.resize(d_queued + room);
        return d_queue.data() + d_queued;
    }

    void commit(size_t n) { d_queued += n; }

    //! The stream offset of the next item to be committed.
    uint64_t next_offset() { return nitems_written(0) + d_written + d_queued; }

private:
    //! Converts one piece from item `first`, and returns its length.
    int feed(const gr_vector_const_void_star& input, int first, int available)
    {
        const int n = std::min(available, piece) / d_unit * d_unit;
        const uint64_t start = nitems_read(0) + first;
        get_tags_in_range(d_tags, 0, start, start + n);
        size_t done = 0;
        for (const tag_t& tag : d_tags) {
            const size_t at = (tag.offset - start + d_unit - 1) / d_unit * d_unit;
            if (at > done)
                convert(input, first + done, at - done);
            done = at;
            on_tag(tag);
        }
        if (done < static_cast<size_t>(n))
            convert(input, first + done, n - done);
        d_unfinished = true;
        return n;
    }

    const int d_unit;
    std::vector<Output> d_queue;
    size_t d_queued = 0;
    size_t d_sent = 0;
    size_t d_written = 0; // in this call of general_work()
    bool d_started = false;
    bool d_unfinished = false;
    std::vector<tag_t> d_tags;
};

} // namespace gr::spatialmod
