// SPDX-License-Identifier: GPL-3.0-or-later
// The burst modem on back-to-back bursts, beside gr-filter's matched filter alone.
#include "reception.h"

#include <gnuradio/filter/fir_filter.h>
#include <gnuradio/filter/firdes.h>
#include <spatialmod/modem.h>
#include <spatialmod/radio_channel.h>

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

    // Leaves the bursts in x, and returns the speed.
    double time_transmitter()
    {
        const auto transmitter = create(spm_transmitter_create, spm_transmitter_destroy,
                                        codebook->core(), &waveform, 0.7);
        const auto sent = from(x, 0);
        const auto send = [&] {
            starts.assign(1, 0);
            for (size_t i = 0; i < n_bursts; i++) {
                spm_burst_cost cost;
                run(spm_transmitter_load, transmitter.get(), packet.data(), packet.size(),
                    i, &cost);
                length = starts.back();
                while (const size_t n = spm_transmitter_read(transmitter.get(),
                                                             sent.data(), length, piece))
                    length += n;
                starts.push_back(length);
            }
        };
        send();
        symbol_energy =
            spm_transmitter_unit_energy(transmitter.get()) * codebook->power();
        return speed(length, send);
    }

    // Fills y: each burst in its own channel at 5 Msymbols/s with a carrier offset, or
    // noise alone.
    void propagate(const char* model, double snr_db, bool silent = false)
    {
        spm_radio_channel_config config{};
        config.seed = 1;
        config.noise_var = symbol_energy * std::pow(10, -snr_db / 10);
        config.sample_rate = 5e6 * static_cast<double>(waveform.samples_per_symbol);
        config.carrier_offset = 0.003;
        const auto paths = fading::make(model, n_rx, codebook->n_tx());
        const auto channel = create(spm_radio_channel_create, spm_radio_channel_destroy,
                                    paths->core(), &config);
        const auto sent = from(x, 0);
        const auto heard = from(y, 0);
        for (size_t burst = 0, taken = 0, given = 0; given < length;) {
            if (taken == starts[burst] && burst++ < n_bursts)
                spm_radio_channel_fade(channel.get());
            if (taken < length)
                taken +=
                    spm_radio_channel_push(channel.get(), silent ? nullptr : sent.data(),
                                           taken, starts[burst] - taken);
            if (taken == length)
                spm_radio_channel_finish(channel.get());
            burst = std::min(burst, n_bursts);
            given += spm_radio_channel_pull(channel.get(), heard.data(), given,
                                            length - given);
        }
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
            push_all(receiver.get());
            sent += expected;
        };
        for (size_t i = 0; i < rounds; i++)
            receive();
        auto result =
            rounds ? std::vector<double>() : speeds({{length, receive}, peer_job()});
        require_agreement("the burst receiver", delivered, sent);
        return result;
    }

    //! The speeds on one thread and on two, over a stream of many rounds of the bursts.
    std::vector<double> time_threads()
    {
        constexpr size_t rounds = 16;
        size_t delivered = 0;
        size_t sent = 0;
        const auto on = [&](size_t threads) {
            const spm_receiver_options options{threads, false};
            const std::shared_ptr<spm_receiver> receiver = create(
                spm_receiver_create_with_options, spm_receiver_destroy, codebook->core(),
                &waveform, n_rx, &options, count_delivery, &delivered);
            return job{rounds * length, [&, receiver] {
                           for (size_t i = 0; i < rounds; i++)
                               push_all(receiver.get());
                           while (spm_receiver_wait(receiver.get()))
                               continue;
                           sent += rounds * n_bursts;
                       }};
        };
        auto result = speeds({on(1), on(2)}, 10);
        require_agreement("the burst receiver", delivered, sent);
        return result;
    }

    void push_all(spm_receiver* receiver)
    {
        for (size_t first = 0; first < length; first += piece)
            spm_receiver_push(receiver, from(y, first).data(),
                              std::min(piece, length - first));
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
    std::vector<size_t> starts; // of each burst, and then their end
    size_t length = 0;
    double symbol_energy = 0;
};

void time_link(const char* text, size_t samples_per_symbol, size_t bytes,
               const char* model = "rayleigh", double snr_db = 20)
{
    burst_trial trial(text, samples_per_symbol, bytes);
    std::printf("\n%s, n_rx %zu, %zu bytes, %zu samples per symbol, %s at %g dB\n", text,
                n_rx, bytes, samples_per_symbol, model, snr_db);
    for_each_path([&](const char* path) {
        const double sending = trial.time_transmitter();
        trial.propagate(model, snr_db);
        const auto receiving = trial.time_receiver(n_bursts);
        trial.propagate("rayleigh", snr_db, true);
        const auto listening = trial.time_receiver(0);
        std::printf("  %-8s %7.1f receiving (%.2fx) %7.1f on an empty band (%.2fx) %7.1f "
                    "sending\n",
                    path, receiving[0], receiving[0] / receiving[1], listening[0],
                    listening[0] / listening[1], sending);
    });
}

void time_threads(const char* text, size_t bytes, const char* model, double snr_db)
{
    burst_trial trial(text, 4, bytes);
    trial.time_transmitter();
    trial.propagate(model, snr_db);
    const auto found = trial.time_threads();
    std::printf("%s, %zu bytes, %s: %.1f on one thread, %.1f on two (%.2fx)\n", text,
                bytes, model, found[0], found[1], found[1] / found[0]);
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
    endless.propagate("rayleigh", 20);
    endless.time_receiver(n_bursts, 100);
    const long before = peak_memory();
    endless.time_receiver(n_bursts, 100000 / n_bursts);
    std::printf("Peak memory grew by %ld KiB over 100,000 bursts\n",
                peak_memory() - before);
    time_link("ssk:n_tx=4", 4, 256);
    time_link("ssk:n_tx=4", 4, 1024);
    time_link("ssk:n_tx=4", 2, 1024);
    time_link("tc-ssk:rate=1/2,states=4", 4, 256);
    time_link("sm:n_tx=4,mod=qpsk,fec=ldpc-1/2", 4, 256, "multipath:profile=eva", 10);
    for (const char* text :
         {"ssk:n_tx=4", "ssk:n_tx=8", "ee-hssk:n_tx=10,rate=6,max_active=3,fec=ldpc-5/6",
          "ssk:n_tx=32"})
        time_link(text, 4, 256, "multipath:profile=eva");
    std::printf("\n");
    time_threads("ssk:n_tx=4", 256, "rayleigh", 20);
    for (const size_t bytes : {256, 1024})
        time_threads("sm:n_tx=4,mod=qpsk,fec=ldpc-1/2", bytes, "multipath:profile=eva",
                     10);
}

} // namespace bench
