// SPDX-License-Identifier: GPL-3.0-or-later
// What one core can do at most, for the kernels' distance from it.
#include "bench.h"

#include <cstdio>
#include <cstring>

namespace bench
{
namespace
{

#if defined(__x86_64__)
constexpr size_t rounds = 10000;
constexpr size_t products = 12; // independent chains, more than the pipes can hold

// Fused multiply-adds, with as many plain additions beside them if `mixed`.
template <bool mixed>
__attribute__((target("avx512f"))) void compute()
{
    using vec = float __attribute__((vector_size(64)));
    vec one = vec{} + 1;
    vec sums[2 * products] = {};
    for (size_t round = 0; round < rounds; round++) {
        __asm__("" : "+v"(one));
#pragma GCC unroll 16
        for (size_t i = 0; i < products; i++) {
            sums[i] = sums[i] * one + one;
            __asm__ volatile("" : "+v"(sums[i]));
            if constexpr (mixed) {
                sums[products + i] += one;
                __asm__ volatile("" : "+v"(sums[products + i]));
            }
        }
    }
}

void time_arithmetic()
{
    if (__builtin_cpu_supports("avx512f"))
        std::printf(
            "  AVX-512: %.0f fused multiply-adds, or %.0f operations with additions\n",
            speed(16 * products * rounds, compute<false>) / 1000,
            speed(32 * products * rounds, compute<true>) / 1000);
}
#else
void time_arithmetic() {}
#endif

} // namespace

void limits()
{
    std::printf("The limits of one core, in a nanosecond\n");
    time_arithmetic();
    for (const size_t kib : {128, 2048, 65536}) {
        const std::vector<char> from(kib << 10, 1);
        std::vector<char> to(from.size());
        const auto copy = [&] { std::memcpy(to.data(), from.data(), from.size()); };
        std::printf("  %.0f bytes copied, of %zu KiB\n", speed(from.size(), copy) / 1000,
                    kib);
    }
}

} // namespace bench
