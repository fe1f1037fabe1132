// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <complex>
#include <filesystem>
#include <system_error>
#include <vector>

namespace spatialmod_test
{

using samples = std::vector<std::complex<float>>;

//! One end of a Unix socket under TMPDIR, which takes samples to the one receiver.
class air
{
public:
    static constexpr size_t piece = 4096; //!< the most samples in a datagram

    explicit air(bool listens) : d_listens(listens)
    {
        const std::string path = std::filesystem::temp_directory_path() /
                                 ("spatialmod-soapy-" + std::to_string(getuid()));
        if (path.size() >= sizeof d_address.sun_path)
            throw std::runtime_error(path + " is too long for a socket: shorten TMPDIR");
        d_address.sun_family = AF_UNIX;
        path.copy(d_address.sun_path, path.size());
        d_socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        if (listens)
            unlink(d_address.sun_path);
        const timeval patience{0, 100000};
        if (setsockopt(d_socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) !=
                0 ||
            (listens && bind(d_socket, address(), sizeof d_address) != 0)) {
            const int fault = errno;
            close(d_socket);
            throw std::system_error(fault, std::generic_category(), path);
        }
    }

    air(const air&) = delete;
    air& operator=(const air&) = delete;

    ~air()
    {
        close(d_socket);
        if (d_listens)
            unlink(d_address.sun_path);
    }

    //! Returns false if the receiver lags. With no receiver, the samples are gone.
    bool send(const std::complex<float>* x, size_t n) const
    {
        return sendto(d_socket, x, n * sizeof *x, 0, address(), sizeof d_address) >= 0 ||
               (errno != EAGAIN && errno != EINTR);
    }

    //! Empty if nothing comes in time.
    samples receive(int milliseconds) const
    {
        pollfd wanted{d_socket, POLLIN, 0};
        if (poll(&wanted, 1, milliseconds) <= 0)
            return {};
        samples y(piece);
        const ssize_t bytes = recv(d_socket, y.data(), piece * sizeof y[0], 0);
        y.resize(std::max<ssize_t>(bytes, 0) / sizeof y[0]);
        return y;
    }

private:
    const sockaddr* address() const
    {
        return reinterpret_cast<const sockaddr*>(&d_address);
    }

    const bool d_listens;
    sockaddr_un d_address{};
    int d_socket = -1;
};

} // namespace spatialmod_test
