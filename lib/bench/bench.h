// SPDX-License-Identifier: GPL-3.0-or-later
// What the benchmarks share. Each times our code and a peer in one run, on one core.
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <functional>
#include <string>
#include <vector>

namespace bench
{

using samples = volk::vector<gr_complex>;

//! Millions of items per second, in the best of several rounds of calls.
double speed(size_t items_per_call, const std::function<void()>& call);

//! Calls `use` under each vector path that this CPU has, the widest first.
void for_each_path(const std::function<void(const char* path)>& use);

//! Ends the program unless nearly all of the two sides' results are equal.
void require_agreement(const std::string& what, size_t equal, size_t total);

void limits();
void detection();
void viterbi();
void modem();
void codebooks();
void shaping();

} // namespace bench
