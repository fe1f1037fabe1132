// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

namespace gr::spatialmod
{

/*!
 * A block whose messages run in a loop, as feedback and acknowledgements do. When it
 * ends, its own "done" message returns through the loop, and would wait in its queue
 * and end the next run.
 */
template <typename Block>
class restartable : public Block
{
public:
    //! Other blocks call this to post a message, from their own threads.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        const std::lock_guard<std::mutex> guard(d_end_mutex);
        d_has_ended &= !pmt::eq(port, d_input);
        if (!d_has_ended || !pmt::eq(port, d_system))
            Block::post(port, message);
    }

    bool start() override
    {
        const std::lock_guard<std::mutex> guard(d_end_mutex);
        d_has_ended = false;
        return true;
    }

    bool stop() override
    {
        const std::lock_guard<std::mutex> guard(d_end_mutex);
        d_has_ended = this->detail() && (this->finished() || this->detail()->done());
        while (d_has_ended && this->delete_head_nowait(d_system)) {
        }
        return true;
    }

protected:
    //! An end that follows a new message on the port `input` is that of a new run.
    explicit restartable(const char* input) : d_input(pmt::mp(input)) {}

    const pmt::pmt_t d_system = pmt::mp("system");

private:
    const pmt::pmt_t d_input;
    std::mutex d_end_mutex;
    bool d_has_ended = false;
};

} // namespace gr::spatialmod
