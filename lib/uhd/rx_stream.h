// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware.h"
#include "medium.h"
#include "stream_commands.h"
#include "streamers.h"

namespace gr::spatialmod::usrp
{

/*!
 * Samples the air through the radio channel, as the host asks for it.
 *
 * It overflows when the host is further behind than the buffer and the grace allow. The
 * time that the virtual device itself takes does not count.
 */
class rx_stream final : public stream<uhd::rx_streamer>
{
public:
    rx_stream(std::shared_ptr<hardware> boards, std::shared_ptr<medium> air,
              std::vector<size_t> channels);

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    size_t recv(const buffs_type& buffers, size_t n, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override;

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                           size_t /*port*/) override
    {
        refuse_action();
    }
#endif

private:
    //! Gives up to n samples that follow each other.
    size_t receive(void* const* y, size_t n, uhd::rx_metadata_t& metadata,
                   double timeout);
    stream_commands::run* current_run(bool waits);
    int64_t samples_left(const stream_commands::run& current) const;
    void follow_hardware();
    receive_chains chains() const;
    void restart_at(int64_t sample);
    void skip(int64_t samples);
    int64_t silence_to_skip();
    bool overflow();
    bool feed(size_t n);
    size_t render(void* const* y, size_t n);

    const std::shared_ptr<hardware> d_hardware;
    const settings& d_given;
    const std::shared_ptr<medium> d_medium;
    const std::shared_ptr<void> d_open;
    const std::shared_ptr<antenna_port> d_port;
    const size_t d_capacity; // samples of a channel

    std::mutex d_mutex;
    std::vector<channel_state> d_states;
    seconds d_offset = 0; // of the board whose time is earliest
    seconds d_skew = 0;   // to that whose time is latest
    sampling d_grid{};
    receive_chains d_chains;
    owned<spm_radio_channel> d_channel{nullptr, spm_radio_channel_destroy};

    stream_commands d_commands;
    bool d_just_commanded = false;
    int64_t d_received = 0;
    int64_t d_read = 0;    // from the port
    seconds d_excused = 0; // of the host's lag
    uint64_t d_bursts = 0;
    uint64_t d_samples = 0;
    uint64_t d_since_overflow = 0;

    antenna_port::block d_block{};
    size_t d_pushed = 0; // of it
    std::vector<spm_complex> d_x;
    std::vector<spm_complex> d_y;
};

} // namespace gr::spatialmod::usrp
