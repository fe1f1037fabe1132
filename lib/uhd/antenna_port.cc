// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_port.h"

#include <uhd/utils/log.hpp>

#include <algorithm>
#include <complex>
#include <utility>

namespace gr::spatialmod::usrp
{
namespace
{

// Samples, in all. For each antenna there is room for two of the largest transmit buffer.
constexpr size_t max_kept = 1 << 26;
constexpr size_t min_kept_per_antenna = 1 << 21;

// The receiver's samples that an emission covers: the first, and the one after the last.
// Both count from the burst's start, so that its packets join without a gap.
std::pair<int64_t, int64_t> span_of(const emission& sent, const sampling& grid)
{
    const auto at = [&](size_t sample) {
        const double position = static_cast<double>(sent.about.first + sample);
        return grid.sample_at(sent.about.burst_start) +
               static_cast<int64_t>(std::ceil(position * (grid.rate / sent.about.rate)));
    };
    return {at(0), at(sent.x.size())};
}

// Fills `part` from the receiver's sample `first` on. At another rate than the sender's,
// it interpolates linearly.
void resample(const emission& sent, const sampling& grid, int64_t first,
              std::vector<spm_complex>& part)
{
    const int64_t in_burst = first - grid.sample_at(sent.about.burst_start);
    if (sent.about.rate == grid.rate) {
        std::copy_n(&sent.x[in_burst - sent.about.first], part.size(), part.begin());
        return;
    }
    const size_t last = sent.x.size() - 1;
    for (size_t i = 0; i < part.size(); i++) {
        const double position =
            static_cast<double>(in_burst + i) * sent.about.rate / grid.rate -
            static_cast<double>(sent.about.first);
        const size_t left = std::min(static_cast<size_t>(std::max(position, 0.0)),
                                     std::max<size_t>(last, 1) - 1);
        const auto share = static_cast<float>(position - static_cast<double>(left));
        part[i] =
            sent.x[left] + share * (sent.x[std::min(left + 1, last)] - sent.x[left]);
    }
}

} // namespace

void mix(spm_complex* x, size_t n, double frequency, int64_t first)
{
    if (frequency == 0)
        return;
    const auto turns = static_cast<double>(std::fmod(seconds{frequency} * first, 1));
    std::complex<double> phasor = std::polar(1.0, 2 * M_PI * turns);
    const std::complex<double> step = std::polar(1.0, 2 * M_PI * frequency);
    for (size_t i = 0; i < n; i++, phasor *= step)
        x[i] *= spm_complex(phasor);
}

void antenna_port::add(const emission_ptr& sent)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    if (!d_listening)
        forget_before(d_clock.now());
    if (sent->about.antenna >= d_antennas) {
        if (!std::exchange(d_warned, true)) {
            UHD_LOGGER_WARNING("VIRTUAL")
                << "transmit channel " << sent->about.antenna
                << " is not heard: raise the receiver's n_tx=" << d_antennas;
        }
    } else if (d_samples > std::max(max_kept, d_antennas * min_kept_per_antenna)) {
        d_overflow = d_listening;
    } else if (!sent->x.empty()) {
        d_emissions.emplace_hint(d_emissions.end(), sent->start(), sent);
        d_samples += sent->x.size();
    }
}

void antenna_port::wait_at(seconds horizon, seconds deadline)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    d_horizon = horizon;
    d_deadline = deadline;
}

void antenna_port::set_listening(bool listening)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    if (!std::exchange(d_listening, listening))
        d_sampled = d_clock.now();
}

void antenna_port::skip_to(seconds time)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    forget_before(time);
    d_sampled = time;
}

seconds antenna_port::sampled_until()
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    return d_listening ? d_sampled : HUGE_VALL;
}

seconds antenna_port::next_emission(seconds after)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    for (const auto& [start, sent] : d_emissions) {
        if (sent->end() > after)
            return start;
    }
    return HUGE_VALL;
}

seconds antenna_port::known_until()
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    const seconds now = d_clock.now();
    return now < d_deadline ? std::min(now, d_horizon) : now;
}

bool antenna_port::take_overflow()
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    const bool overflow = std::exchange(d_overflow, false);
    if (overflow)
        forget_before(d_clock.now());
    return overflow;
}

void antenna_port::forget_before(seconds time)
{
    while (!d_emissions.empty() && d_emissions.begin()->second->end() < time) {
        d_samples -= d_emissions.begin()->second->x.size();
        d_emissions.erase(d_emissions.begin());
    }
}

antenna_port::block antenna_port::read(const sampling& grid, int64_t first, size_t n,
                                       spm_complex* const* x)
{
    const std::lock_guard<std::mutex> guard(d_mutex);
    forget_before(grid.time_of(first - 2));
    block made{n, true, false};
    for (const auto& [start, sent] : d_emissions) {
        const int64_t end = first + static_cast<int64_t>(made.length);
        if (start > grid.time_of(end + 2))
            break;
        const auto [from, to] = span_of(*sent, grid);
        if (sent->about.begins_burst && from > first && from < end) {
            made.length = from - first;
            continue;
        }
        made.begins_burst |= sent->about.begins_burst && from == first;
        const double frequency = (sent->about.carrier - grid.carrier) / grid.rate;
        const int64_t begin = std::max(from, first);
        // The receive filter takes out a carrier that lies outside the sampled band.
        if (begin >= std::min(to, end) || std::abs(frequency) >= 0.5)
            continue;
        for (size_t antenna = 0; made.silent && antenna < d_antennas; antenna++)
            std::fill_n(x[antenna], made.length, 0);
        made.silent = false;
        d_part.resize(std::min(to, end) - begin);
        resample(*sent, grid, begin, d_part);
        mix(d_part.data(), d_part.size(), frequency, begin);
        spm_complex* sum = x[sent->about.antenna] + (begin - first);
        std::transform(d_part.begin(), d_part.end(), sum, sum, std::plus<>());
    }
    d_sampled = grid.time_of(first + static_cast<int64_t>(made.length));
    return made;
}

} // namespace gr::spatialmod::usrp
