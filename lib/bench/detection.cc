// SPDX-License-Identifier: GPL-3.0-or-later
// The detector beside gr-digital's search and a loop over VOLK, on the same points.
#include "reception.h"

#include <gnuradio/digital/constellation.h>
#include <spatialmod/detect.h>
#include <volk/volk.h>

#include <cstdio>

namespace bench
{
namespace
{

using decisions = std::vector<int32_t>;

job gr_digital_job(const reception& input, size_t n_rx, decisions& found)
{
    const auto peer = gr::digital::constellation_calcdist::make(
        input.points, {}, 1, n_rx, gr::digital::constellation::NO_NORMALIZATION);
    const auto search = [&input, &found, n_rx, peer] {
        for (size_t i = 0; i < found.size(); i++)
            found[i] =
                static_cast<int32_t>(peer->decision_maker(&input.by_symbol[i * n_rx]));
    };
    return {found.size(), search};
}

// For each symbol and antenna, the distances to all codewords in one call.
job volk_job(const reception& input, size_t n_rx, decisions& found)
{
    const size_t size = input.points.size() / n_rx;
    std::vector<samples> points(n_rx, samples(size));
    for (size_t i = 0; i < input.points.size(); i++)
        points[i % n_rx][i / n_rx] = input.points[i];
    volk::vector<float> part(size);
    volk::vector<float> total(size);
    samples sample(8); // aligned, for VOLK to take its aligned kernel
    const auto search = [=, &input, &found]() mutable {
        for (size_t i = 0; i < found.size(); i++) {
            for (size_t r = 0; r < n_rx; r++) {
                sample[0] = input.by_symbol[i * n_rx + r];
                volk_32fc_x2_square_dist_32f(r ? part.data() : total.data(),
                                             sample.data(), points[r].data(), size);
                if (r)
                    volk_32f_x2_add_32f(total.data(), total.data(), part.data(), size);
            }
            found[i] = static_cast<int32_t>(std::min_element(total.begin(), total.end()) -
                                            total.begin());
        }
    };
    return {found.size(), search};
}

void time_scheme(const char* text, size_t n_rx, size_t n_symbols = 4000,
                 double snr_db = 10)
{
    const auto codebook = scheme::make(text);
    decisions found = random_codewords(*codebook, n_symbols);
    const double noise_var = codebook->power() * std::pow(10, -snr_db / 10);
    const reception input(*codebook, found, n_rx, noise_var);

    decisions expected(n_symbols);
    const job gr_digital = gr_digital_job(input, n_rx, expected);
    const job volk = volk_job(input, n_rx, found);
    gr_digital.call();
    volk.call();
    compare("the VOLK loop", found, expected);
    std::printf("\n%s, n_rx %zu, %zu symbols\n  %-8s %9s %16s %16s %16s\n", text, n_rx,
                n_symbols, "", "ours", "changing", "gr-digital", "VOLK loop");

    for_each_path([&](const char* path) {
        const auto detector =
            create(spm_detector_create, spm_detector_destroy, codebook->core(), n_rx, 0);
        const auto detect = [&](double variance, size_t span) {
            for (size_t first = 0; first < n_symbols; first += span) {
                spm_detector_set_channel(detector.get(), input.h.data(), variance,
                                         nullptr);
                spm_detector_run(detector.get(), input.y.data(), first, span,
                                 &found[first]);
            }
        };
        detect(0, n_symbols); // ML, as the peers are
        compare(path, found, expected);
        const auto rates = speeds({{n_symbols, [&] { detect(noise_var, n_symbols); }},
                                   {n_symbols, [&] { detect(noise_var, 32); }},
                                   gr_digital,
                                   volk});
        std::printf("  %-8s %9.2f %9.2f %5.2fx %8.3g %6.1fx %8.3g %6.1fx\n", path,
                    rates[0], rates[1], rates[1] / rates[0], rates[2],
                    rates[0] / rates[2], rates[3], rates[0] / rates[3]);
    });
}

} // namespace

void detection()
{
    std::printf("Detection on one core, in Msymbols/s; 'changing' sets the channel every "
                "32 symbols\n");
    time_scheme("ssk:n_tx=8", 4);
    time_scheme("ee-hssk:n_tx=10,rate=6,max_active=3", 10);
    time_scheme("sm:n_tx=4,mod=64qam", 4);
    time_scheme("ssk:n_tx=8", 4, 40000);
    time_scheme("ee-hssk:n_tx=20,rate=9,max_active=3", 10);
    time_scheme("smx:n_tx=4,mod=16qam", 4, 256, 20);
    time_scheme("gsm:n_tx=8,active=2,mod=16qam", 8, 1024, 15);
}

} // namespace bench
