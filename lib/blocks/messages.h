// SPDX-License-Identifier: GPL-3.0-or-later
// PDUs, dictionaries and times, as the message blocks use them.
#pragma once

#include "core.h"
#include "counters.h"
#include "ports.h"

#include <algorithm>
#include <chrono>
#include <cmath>

namespace gr::spatialmod
{

//! The value under a key, or PMT_NIL, also if `dict` is no dictionary.
inline pmt::pmt_t entry(const pmt::pmt_t& dict, const char* key)
{
    const pmt::pmt_t wanted = pmt::intern(key);
    for (pmt::pmt_t rest = dict; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        if (pmt::is_pair(pmt::car(rest)) && pmt::eq(pmt::caar(rest), wanted))
            return pmt::cdar(rest);
    }
    return pmt::PMT_NIL;
}

//! Adds a key that the dictionary does not hold yet.
inline void put(pmt::pmt_t& dict, const std::string& key, const pmt::pmt_t& value)
{
    dict = pmt::acons(pmt::intern(key), value, dict);
}

//! A copy of a dictionary that lacks these keys. What is no dictionary gives an empty
//! one.
inline pmt::pmt_t without(const pmt::pmt_t& dict,
                          std::initializer_list<const char*> names)
{
    pmt::pmt_t copy = pmt::make_dict();
    for (pmt::pmt_t rest = dict; pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest));
         rest = pmt::cdr(rest)) {
        const pmt::pmt_t key = pmt::caar(rest);
        const std::string text = pmt::is_symbol(key) ? pmt::symbol_to_string(key) : "";
        if (std::find(names.begin(), names.end(), text) == names.end())
            copy = pmt::acons(key, pmt::cdar(rest), copy);
    }
    return copy;
}

inline std::optional<double> number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_integer(value) || pmt::is_real(value)) &&
        std::isfinite(pmt::to_double(value)))
        return pmt::to_double(value);
    return std::nullopt;
}

inline std::optional<uint16_t> sequence_in(const pmt::pmt_t& dict)
{
    const pmt::pmt_t value = entry(dict, "sequence");
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    return pmt::is_integer(value) ? std::optional<uint16_t>(pmt::to_long(value))
                                  : std::nullopt;
}

//! Why a message is no packet of up to so many bytes; empty if it is one.
inline std::string packet_fault(const pmt::pmt_t& message, size_t max_bytes)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return fmt::format("dropped the message {:.60}: a packet is a PDU of bytes",
                           pmt::write_string(message));
    const size_t length = pmt::length(pmt::cdr(message));
    return length <= max_bytes
               ? ""
               : fmt::format("dropped a packet of {} bytes: the limit is {}", length,
                             max_bytes);
}

//! In seconds, on a clock that is never set.
inline double host_time()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

//! From gr-uhd's tuple or pair of whole and fractional seconds.
inline std::optional<seconds> time_in(const pmt::pmt_t& value)
{
    const bool tuple = pmt::is_tuple(value) && pmt::length(value) == 2;
    if (!tuple && !pmt::is_pair(value))
        return std::nullopt;
    const auto whole = number(tuple ? pmt::tuple_ref(value, 0) : pmt::car(value));
    const auto fraction = number(tuple ? pmt::tuple_ref(value, 1) : pmt::cdr(value));
    return whole && fraction ? std::optional(seconds{*whole} + *fraction) : std::nullopt;
}

inline pmt::pmt_t time_tuple(seconds time)
{
    const seconds whole = std::floor(std::clamp<seconds>(time, 0, 1e18));
    return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(whole)),
                           pmt::from_double(static_cast<double>(time - whole)));
}

} // namespace gr::spatialmod
