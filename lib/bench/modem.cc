// SPDX-License-Identifier: GPL-3.0-or-later
// The burst modem on back-to-back bursts, beside gr-filter's matched filter alone.
#include "reception.h"

#include <gnuradio/filter/fir_filter.h>
#include <gnuradio/filter/firdes.h>
#include <spatialmod/modem.h>

#include <sys/resource.h>

#include <cstdio>
#include <numeric>

namespace bench
{
namespace
{

constexpr size_t n_rx = 4;
constexpr size_t n_bursts = 16;
constexpr size_t piece = 4096; // samples in a call, as a scheduler hands them over

void count_delivery(const spm_burst* burst, void* context)
{
    *static_cast<size_t*>(context) += burst->outcome == SPM_DELIVERED;
}

struct burst_trial {
    burst_trial(const char* text, size_t samples_per_symbol, size_t bytes)
        : codebook(scheme::make(text)), waveform{samples_per_symbol, "rrc"},
          packet(bytes), x(codebook->n_tx(),
                           samples(n_bursts * (8 * bytes + 1000) * samples_per_symbol)),
          y(n_rx, x[0])
    {
    }

    static std::vector<gr_complex*> from(std::vector<samples>& streams, size_t first)
    {
        std::vector<gr_complex*> pointers(streams.size());
        for (size_t i = 0; i < streams.size(); i++)
            pointers[i] = streams[i].data() + first;
        return pointers;
    }

    // Leaves the bursts in y, at 20 dB and with a carrier offset.
    double time_transmitter()
    {
        const auto transmitter = create(spm_transmitter_create, spm_transmitter_destroy,
                                        codebook->core(), &waveform, 0.7);
        const auto sent = from(x, 0);
        const auto send = [&] {
            length = 0;
            for (size_t i = 0; i < n_bursts; i++) {
                spm_burst_cost cost;
                run(spm_transmitter_load, transmitter.get(), packet.data(), packet.size(),
                    i, &cost);
                while (const size_t n = spm_transmitter_read(transmitter.get(),
                                                             sent.data(), length, piece))
                    length += n;
            }
        };
        send();
        const auto model = fading::make("rayleigh", n_rx, codebook->n_tx());
        const auto channel =
            create(spm_channel_create, spm_channel_destroy, model->core(), 1);
        run(spm_channel_set_noise_var, channel.get(),
            spm_transmitter_unit_energy(transmitter.get()) / 100);
        spm_channel_fade(channel.get());
        spm_channel_apply(channel.get(), sent.data(), from(y, 0).data(), 0, length);
        for (size_t i = 0; i < n_rx * length; i++)
            y[i / length][i % length] *=
                gr_complex(std::polar(1.0, 0.02 * static_cast<double>(i % length)));
        return speed(length, send);
    }

    // Returns its speed and the peer's. With `rounds` above 0, it runs so many untimed.
    std::vector<double> time_receiver(size_t expected, size_t rounds = 0)
    {
        size_t delivered = 0;
        size_t sent = 0;
        const auto receiver =
            create(spm_receiver_create, spm_receiver_destroy, codebook->core(), &waveform,
                   n_rx, count_delivery, &delivered);
        const auto receive = [&] {
            for (size_t first = 0; first < length; first += piece)
                spm_receiver_push(receiver.get(), from(y, first).data(),
                                  std::min(piece, length - first));
            sent += expected;
        };
        for (size_t i = 0; i < rounds; i++)
            receive();
        auto result =
            rounds ? std::vector<double>() : speeds({{length, receive}, peer_job()});
        require_agreement("the burst receiver", delivered, sent);
        return result;
    }

    job peer_job()
    {
        const auto step = static_cast<unsigned>(waveform.samples_per_symbol);
        const auto filter = std::make_shared<gr::filter::kernel::fir_filter_ccf>(
            gr::filter::firdes::root_raised_cosine(1, step, 1, 0.5,
                                                   static_cast<int>(8 * step + 1)));
        const auto decimate = [this, filter, step] {
            for (const samples& stream : y)
                filter->filterNdec(x[0].data(), stream.data(), length / step, step);
        };
        return {length, decimate};
    }

    scheme::sptr codebook;
    spm_waveform waveform;
    std::vector<uint8_t> packet;
    std::vector<samples> x;
    std::vector<samples> y;
    size_t length = 0;
};

void time_link(const char* text, size_t samples_per_symbol, size_t bytes)
{
    burst_trial trial(text, samples_per_symbol, bytes);
    std::printf("\n%s, n_rx %zu, %zu bytes, %zu samples per symbol\n", text, n_rx, bytes,
                samples_per_symbol);
    for_each_path([&](const char* path) {
        const double sending = trial.time_transmitter();
        const auto receiving = trial.time_receiver(n_bursts);
        for (samples& stream : trial.y)
            std::reverse(stream.begin(),
                         stream.begin() + static_cast<ptrdiff_t>(trial.length));
        std::printf("  %-8s %7.1f receiving (%.2fx) %7.1f searching %7.1f sending\n",
                    path, receiving[0], receiving[0] / receiving[1],
                    trial.time_receiver(0)[0], sending);
    });
}

long peak_memory()
{
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
}

} // namespace

void modem()
{
    std::printf("The burst modem on one core, in Msamples/s per antenna, beside "
                "gr-filter's matched filter alone\n");
    burst_trial endless("ssk:n_tx=4", 4, 64);
    endless.time_transmitter();
    endless.time_receiver(n_bursts, 100);
    const long before = peak_memory();
    endless.time_receiver(n_bursts, 100000 / n_bursts);
    std::printf("Peak memory grew by %ld KiB over 100,000 bursts\n",
                peak_memory() - before);
    time_link("ssk:n_tx=4", 4, 256);
    time_link("ssk:n_tx=4", 2, 1024);
    time_link("tc-ssk:rate=1/2,states=4", 4, 256);
}

} // namespace bench
