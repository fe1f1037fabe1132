// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>

namespace gr::spatialmod
{

//! Named counts, which other threads may read.
class counters
{
public:
    counters(std::initializer_list<const char*> names,
             std::initializer_list<const char*> more)
    {
        for (const auto& list : {names, more}) {
            for (const char* name : list)
                d_values[name] = 0;
        }
    }

    explicit counters(std::initializer_list<const char*> names) : counters(names, {}) {}

    void add(const char* name, double amount = 1)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_values.at(name) += amount;
    }

    void reset(const char* name)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_values.at(name) = 0;
    }

    void raise_to(const char* name, double value)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_values.at(name) = std::max(d_values.at(name), value);
    }

    std::map<std::string, double> values() const
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return d_values;
    }

private:
    mutable std::mutex d_mutex;
    std::map<std::string, double> d_values;
};

} // namespace gr::spatialmod
