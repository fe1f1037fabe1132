// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "restartable_block.h"

#include <condition_variable>
#include <thread>

namespace gr::spatialmod
{

/*!
 * A message block around a state machine. Its advance() runs on the block's own thread,
 * after messages and at the time that it last asked for. It outlives its source for as
 * long as it is busy.
 *
 * lock() stops a block just as the flowgraph's end does, and the block cannot tell which
 * it is. So a stop only pauses the machine, and its clock.
 */
template <typename Block>
class timed_block : public restartable<Block>
{
public:
    ~timed_block() override { halt(); }

    bool start() override
    {
        halt();
        const auto guard = exclusive();
        // unlock() keeps a block's detail. A new run has a new one, and a new source.
        if (std::exchange(d_run, this->detail()).lock() != this->detail())
            d_ending = nullptr;
        d_paused_for += host_time() - d_stopped_at;
        d_running = true;
        d_deadline = 0;
        d_alarm = std::thread([this] { keep_time(); });
        return restartable<Block>::start();
    }

    bool stop() override
    {
        halt();
        const auto guard = exclusive();
        d_stopped_at = host_time();
        return restartable<Block>::stop();
    }

protected:
    explicit timed_block(const char* input) : restartable<Block>(input)
    {
        this->set_msg_handler(this->d_system, [this](const pmt::pmt_t& message) {
            const auto guard = exclusive();
            d_ending = pmt::is_null(message) ? d_ending : message;
            serve();
        });
    }

    //! In seconds for which the block has run.
    double run_time() const { return host_time() - d_paused_for; }

    //! Keeps the handlers and advance() out, for work on the machine from any thread.
    std::unique_lock<std::mutex> exclusive() { return std::unique_lock(d_machine_mutex); }

    //! Has advance() called by this time of host_time(), if the block runs.
    void wake_by(double deadline)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        if (deadline < d_deadline) {
            d_deadline = deadline;
            d_changed.notify_one();
        }
    }

    //! For stop(). It is no warning, and comes once, since this may be only a lock().
    void note_kept(size_t packets, const char* state, const char* remedy)
    {
        if (packets > 0 && !std::exchange(d_noted, true))
            this->d_logger->info(
                "stopped with packets that {} ({}). It keeps them for the "
                "next start; flush() {} (reported once)",
                state, packets, remedy);
    }

    //! Returns when it is due again, on the clock of run_time().
    virtual double advance(double now) = 0;

    //! Its source has ended. Returns whether it has finished too.
    virtual bool finish() = 0;

    void listen(const char* port, const std::function<void(const pmt::pmt_t&)>& handler)
    {
        d_handlers.emplace_back(pmt::mp(port), handler);
        this->message_port_register_in(pmt::mp(port));
        this->set_msg_handler(pmt::mp(port), [this, handler](const pmt::pmt_t& message) {
            const auto guard = exclusive();
            handler(message);
            serve();
        });
    }

    //! Takes up to so many messages from each port. Returns whether that was all.
    bool take_messages(size_t max_messages)
    {
        bool all = true;
        for (const auto& [port, handler] : d_handlers) {
            size_t taken = 0;
            for (pmt::pmt_t message;
                 taken < max_messages && (message = this->delete_head_nowait(port));
                 taken++)
                handler(message);
            all &= taken < max_messages;
        }
        return all;
    }

private:
    // The scheduler serves the ports in no set order, and each until it is empty. So
    // neither a timer nor the end may be judged before all have been read.
    void serve()
    {
        const bool all = take_messages(1024);
        const double deadline = advance(run_time());
        if (d_ending && all && finish())
            return this->system_handler(std::exchange(d_ending, nullptr));
        wake_by(deadline + d_paused_for);
    }

    void keep_time()
    {
        std::unique_lock<std::mutex> lock(d_mutex);
        while (d_running) {
            const double left = std::min(d_deadline - host_time(), 3600.0);
            if (left > 0) {
                d_changed.wait_for(lock, std::chrono::duration<double>(left));
                continue;
            }
            d_deadline = INFINITY;
            lock.unlock();
            this->_post(this->d_system, pmt::PMT_NIL);
            lock.lock();
        }
    }

    void halt()
    {
        {
            const std::lock_guard<std::mutex> guard(d_mutex);
            d_running = false;
            d_changed.notify_one();
        }
        if (d_alarm.joinable())
            d_alarm.join();
    }

    std::vector<std::pair<pmt::pmt_t, std::function<void(const pmt::pmt_t&)>>> d_handlers;
    std::mutex d_machine_mutex; // of the machine, and the five below
    bool d_noted = false;
    pmt::pmt_t d_ending;
    std::weak_ptr<block_detail> d_run;
    double d_stopped_at = host_time();
    double d_paused_for = d_stopped_at;
    std::thread d_alarm;
    std::mutex d_mutex; // of the three below
    std::condition_variable d_changed;
    bool d_running = false;
    double d_deadline = 0;
};

} // namespace gr::spatialmod
