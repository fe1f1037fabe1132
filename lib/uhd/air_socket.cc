// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_socket.h"

#include <uhd/exception.hpp>

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

namespace gr::spatialmod::usrp
{
namespace
{

constexpr size_t max_emission = 2048;      // samples
constexpr timeval send_timeout{2, 0};      // after which a listener counts as stalled
constexpr timeval read_timeout{0, 50'000}; // after which the reader looks at d_closing

// A folder that only this user can enter.
std::string private_folder()
{
    std::string path = std::filesystem::temp_directory_path() /
                       ("spatialmod-air-" + std::to_string(geteuid()));
    mkdir(path.c_str(), S_IRWXU);
    struct stat found {
    };
    if (lstat(path.c_str(), &found) != 0 || !S_ISDIR(found.st_mode) ||
        found.st_uid != geteuid() || (found.st_mode & (S_IRWXG | S_IRWXO)) != 0)
        throw uhd::os_error("type=virtual: air needs " + path +
                            " to be a folder of yours alone: remove it, or set TMPDIR");
    return path;
}

const sockaddr* as_generic(const sockaddr_un& address)
{
    return reinterpret_cast<const sockaddr*>(&address);
}

} // namespace

air_socket::air_socket(const std::string& name) : d_name(name)
{
    const std::string path = private_folder() + "/" + name;
    if (path.size() >= sizeof d_address.sun_path)
        throw uhd::value_error("type=virtual: " + path +
                               " is too long for a socket: shorten air, or TMPDIR");
    d_address.sun_family = AF_UNIX;
    path.copy(d_address.sun_path, path.size());
    d_socket = socket(AF_UNIX, SOCK_DGRAM, 0);
    if (d_socket < 0)
        throw uhd::os_error("type=virtual: air=" + name + ": " + std::strerror(errno));
    setsockopt(d_socket, SOL_SOCKET, SO_SNDTIMEO, &send_timeout, sizeof send_timeout);
    setsockopt(d_socket, SOL_SOCKET, SO_RCVTIMEO, &read_timeout, sizeof read_timeout);
}

air_socket::~air_socket()
{
    d_closing = true;
    if (d_reader.joinable()) {
        unlink(d_address.sun_path);
        d_reader.join();
    }
    close(d_socket);
}

void air_socket::send(const emission& sent)
{
    emission::header about = sent.about;
    iovec parts[] = {
        {&about, sizeof about},
        {const_cast<spm_complex*>(sent.x.data()), sent.x.size() * sizeof(spm_complex)}};
    msghdr message{};
    message.msg_name = &d_address;
    message.msg_namelen = sizeof d_address;
    message.msg_iov = parts;
    message.msg_iovlen = std::size(parts);
    ssize_t result = 0;
    do
        result = sendmsg(d_socket, &message, d_listener_stalled ? MSG_DONTWAIT : 0);
    while (result < 0 && errno == EINTR);
    d_listener_stalled = result < 0 && errno == EAGAIN;
}

// A listener that was killed leaves its address behind, and nothing answers there.
void air_socket::claim_address()
{
    const int probe = socket(AF_UNIX, SOCK_DGRAM, 0);
    if (connect(probe, as_generic(d_address), sizeof d_address) != 0 &&
        errno == ECONNREFUSED)
        unlink(d_address.sun_path);
    close(probe);
    if (bind(d_socket, as_generic(d_address), sizeof d_address) != 0)
        throw uhd::os_error("type=virtual: air=" + d_name +
                            (errno == EADDRINUSE
                                 ? " has a receiver already: stop it, or name another air"
                                 : std::string(": ") + std::strerror(errno)));
}

void air_socket::listen(std::function<void(emission)> take)
{
    if (d_reader.joinable())
        return;
    claim_address();
    d_reader = std::thread([this, take = std::move(take)] { read_until_closed(take); });
}

void air_socket::read_until_closed(const std::function<void(emission)>& take)
{
    emission::header about{};
    std::vector<spm_complex> x(max_emission);
    iovec parts[] = {{&about, sizeof about}, {x.data(), x.size() * sizeof(spm_complex)}};
    while (!d_closing) {
        msghdr message{};
        message.msg_iov = parts;
        message.msg_iovlen = std::size(parts);
        const ssize_t rest = recvmsg(d_socket, &message, 0) - ssize_t{sizeof about};
        if (rest >= 0)
            take({about, {x.begin(), x.begin() + rest / ssize_t{sizeof(spm_complex)}}});
    }
}

} // namespace gr::spatialmod::usrp
