// SPDX-License-Identifier: GPL-3.0-or-later
// What the benchmarks share. Each times our code and a peer in one run, on one core.
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

namespace bench
{

using samples = volk::vector<gr_complex>;

struct job {
    size_t items; //!< in a call
    std::function<void()> call;
};

//! Millions of items per second, in the best round of each job. The jobs take turns, so
//! that a machine whose speed drifts treats them alike.
std::vector<double> speeds(const std::vector<job>& jobs, size_t rounds = 40);

inline double speed(size_t items, const std::function<void()>& call)
{
    return speeds({{items, call}})[0];
}

//! Calls `use` under each vector path that this CPU has, the widest first.
void for_each_path(const std::function<void(const char* path)>& use);

//! Ends the program unless nearly all of the two sides' results are equal.
void require_agreement(const std::string& what, size_t equal, size_t total);

void limits();
void detection();
void llrs();
void viterbi();
void ldpc();
void modem();
void codebooks();
void shaping();

} // namespace bench
