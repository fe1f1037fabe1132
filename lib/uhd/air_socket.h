// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "emission.h"

#include <sys/un.h>

#include <atomic>
#include <functional>

namespace gr::spatialmod::usrp
{

/*!
 * Carries emissions between the devices that name the same air, in any of one user's
 * processes. It is a socket in the file system, so nothing reaches a network.
 */
class air_socket
{
public:
    explicit air_socket(const std::string& name);
    ~air_socket();
    air_socket(const air_socket&) = delete;
    air_socket& operator=(const air_socket&) = delete;

    //! With no listener, it is dropped.
    void send(const emission& sent);

    //! From now on a thread hands over what is sent. An air has one listener.
    void listen(std::function<void(emission)> take);

private:
    void claim_address();
    void read_until_closed(const std::function<void(emission)>& take);

    const std::string d_name;
    sockaddr_un d_address{};
    int d_socket;
    std::atomic<bool> d_listener_stalled = false;
    std::atomic<bool> d_closing = false;
    std::thread d_reader;
};

} // namespace gr::spatialmod::usrp
