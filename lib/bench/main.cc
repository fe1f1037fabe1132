// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench.h"

#include <spatialmod/base.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <stdexcept>

std::vector<double> bench::speeds(const std::vector<job>& jobs, size_t rounds)
{
    using clock = std::chrono::steady_clock;
    std::vector<double> best(jobs.size());
    for (size_t turn = 0; turn < rounds * jobs.size(); turn++) {
        const size_t i = turn % jobs.size();
        const auto start = clock::now();
        double items = 0;
        double seconds = 0;
        while (seconds < 0.01) {
            jobs[i].call();
            items += static_cast<double>(jobs[i].items);
            seconds = std::chrono::duration<double>(clock::now() - start).count();
        }
        best[i] = std::max(best[i], items / seconds / 1e6);
    }
    return best;
}

void bench::for_each_path(const std::function<void(const char* path)>& use)
{
    for (const char* path : {"avx512", "avx2", "generic"}) {
        setenv("SPATIALMOD_SIMD", path, 1);
        if (spm_simd_path(nullptr))
            use(path);
    }
    unsetenv("SPATIALMOD_SIMD");
}

void bench::require_agreement(const std::string& what, size_t equal, size_t total)
{
    // Rounding may turn a near tie.
    if (equal < total - total / 1000)
        throw std::runtime_error(what + " agrees on only " + std::to_string(equal) +
                                 " of " + std::to_string(total) + " results");
}

int main(int argc, char** argv)
try {
    const std::map<std::string, void (*)()> parts = {
        {"llrs", bench::llrs},           {"limits", bench::limits},
        {"detection", bench::detection}, {"viterbi", bench::viterbi},
        {"ldpc", bench::ldpc},           {"modem", bench::modem},
        {"codebooks", bench::codebooks}, {"shaping", bench::shaping}};
    std::vector<std::string> names(argv + 1, argv + argc);
    std::string known;
    for (const auto& part : parts) {
        known += " " + part.first;
        if (argc == 1)
            names.push_back(part.first);
    }
    for (const auto& name : names) {
        if (parts.count(name) == 0) {
            std::fprintf(stderr, "unknown benchmark '%s': there are%s\n", name.c_str(),
                         known.c_str());
            return 2;
        }
        parts.at(name)();
    }
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
