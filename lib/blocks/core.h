// SPDX-License-Identifier: GPL-3.0-or-later
// Calling the C core from C++: its failures become exceptions, and its objects are owned.
#pragma once

#include <spatialmod/modem.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::spatialmod
{

//! Wide enough for nanoseconds of Unix time.
using seconds = long double;

template <typename T>
using owned = std::unique_ptr<T, void (*)(T*)>;

inline void throw_if_failed(const spm_error& error)
{
    if (error.status == SPM_NO_MEMORY)
        throw std::bad_alloc();
    if (error.status != SPM_OK)
        throw std::invalid_argument(error.message);
}

//! Calls a function whose last parameter is the spm_error, and throws if it fails.
template <typename Function, typename... Arguments>
auto run(Function function, Arguments... arguments)
{
    spm_error error{};
    auto result = function(arguments..., &error);
    throw_if_failed(error);
    return result;
}

template <typename Create, typename T, typename... Arguments>
owned<T> create(Create function, void (*destroy)(T*), Arguments... arguments)
{
    return {run(function, arguments...), destroy};
}

//! What the pointer holds, which must be something.
template <typename T>
const T& required(const std::shared_ptr<T>& pointer, const char* name)
{
    if (!pointer)
        throw std::invalid_argument(
            name + std::string(" is missing: pass a spatialmod ") + name);
    return *pointer;
}

//! As snprintf(), for a message of a line or two.
template <typename... Values>
std::string printed(const char* format, Values... values)
{
    std::array<char, 1024> text{};
    std::snprintf(text.data(), text.size(), format, values...);
    return text.data();
}

//! Throws unless a setting is a finite number in a range.
inline double checked(const char* name, double value, double min, double max)
{
    if (!(value >= min && value <= max))
        throw std::invalid_argument(printed(
            "%s=%.15g is out of range: use %.15g to %.15g", name, value, min, max));
    return value;
}

//! The noise variance per sample that gives a transmitter's bursts an SNR.
inline double burst_noise_var(const spm_scheme* scheme,
                              const spm_transmitter* transmitter, double snr_db)
{
    return spm_scheme_get_info(scheme)->power * spm_transmitter_unit_energy(transmitter) *
           std::pow(10, -checked("snr_db", snr_db, -200, 1000) / 10);
}

//! The rows of a matrix, as the core takes streams.
template <typename T>
std::vector<T*> rows(T* matrix, size_t n_rows, size_t length)
{
    std::vector<T*> pointers(n_rows);
    for (size_t row = 0; row < n_rows; row++)
        pointers[row] = matrix + row * length;
    return pointers;
}

} // namespace gr::spatialmod
