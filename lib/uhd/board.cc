// SPDX-License-Identifier: GPL-3.0-or-later
#include "board.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <set>

namespace gr::spatialmod::usrp
{
namespace
{

// Boards that share no reference differ by these, for each step of their number.
constexpr double own_pps_phase = 0.21; // seconds
constexpr double own_ppm = 1;
// A command reaches each board so much later than the one before.
constexpr double command_seconds = 100e-6;
// For which a reset of the clock chip stops the time, times one more than the board's
// number. UHD gives no figure: what counts is that boards differ.
constexpr double reset_seconds = 1e-3;

std::vector<int> divisors_of(const product::divider& dsp)
{
    std::set<int> all;
    for (int halvings = 0; halvings <= dsp.half_bands; halvings++) {
        for (int cic = 1; cic <= dsp.max_cic; cic++)
            all.insert(std::max(cic << halvings, dsp.min_divisor));
    }
    return {all.rbegin(), all.rend()};
}

bool is_outside(const std::string& source)
{
    return source != "internal" && source != "mboard" && source != "none";
}

} // namespace

board::board(const settings& given, board* previous)
    : d_clock(given.kind.master_clocks[0]), d_given(given), d_kind(given.kind),
      d_previous(previous), d_number(previous ? previous->d_number + 1 : 0),
      d_divisors(divisors_of(d_kind.dsp)), d_time(given.clock),
      d_clock_source(d_kind.clock_sources[0])
{
    for (const direction way : {TX, RX})
        chains[way].resize(d_kind.frontends[way].size());
    if (given.master_clock_rate > 0 && d_kind.driver != family::b200)
        d_clock = given.master_clock_rate;
    set_time_source(d_kind.time_sources[0]);
}

uhd::meta_range_t board::rates() const
{
    uhd::meta_range_t range;
    for (const int divisor : d_divisors)
        range.push_back(uhd::range_t(d_clock / divisor));
    return range;
}

// The older drivers round the rate, and RFNoC the divisor (ddc_block_control.cpp).
double board::coerce_rate(double wanted) const
{
    if (d_kind.driver == family::b200 || d_kind.driver == family::usrp2)
        return rates().clip(wanted, true);
    const double ideal = d_clock / std::max(wanted, 1.0);
    return d_clock /
           *std::min_element(d_divisors.begin(), d_divisors.end(), [&](int a, int b) {
               return std::abs(a - ideal) < std::abs(b - ideal);
           });
}

double board::set_rate(direction way, size_t index, double wanted)
{
    const double rate = coerce_rate(wanted);
    if (d_kind.lenient()) { // it has one rate
        for (std::vector<chain>& side : chains) {
            for (chain& each : side)
                each.rate = rate;
        }
    }
    chains[way][index].rate_set = true;
    return chains[way][index].rate = rate;
}

void board::set_lo(direction way, size_t index, double frequency)
{
    chains[way][index].lo = frequency;
}

// A shift past half the master clock wraps round, with no warning (dsp_core_utils.cpp).
void board::set_shift(direction way, size_t index, double frequency)
{
    const double step = std::ldexp(d_clock, d_kind.driver == family::rfnoc ? -24 : -32);
    chains[way][index].shift =
        d_kind.lenient() ? std::clamp(frequency, -d_clock / 2, d_clock / 2)
                         : std::round(std::remainder(frequency, d_clock) / step) * step;
}

board* board::feeder(const std::string& source) const
{
    const bool chained = source == "external" && d_given.reference == "chain";
    return chained || source == "mimo" ? d_previous : nullptr;
}

bool board::has_reference(const std::string& source) const
{
    return d_kind.lenient() || feeder(source) != nullptr ||
           (is_outside(source) && source == d_given.reference);
}

void board::check_inputs(const std::string& clock, const std::string& time) const
{
    if (d_kind.one_reference_input && clock == "external" && time == "external")
        throw uhd::value_error("the " + d_kind.name +
                               "'s one reference input cannot be both its clock source "
                               "and its time source");
}

// An X410 changes the other source, if the two do not go together (MPM's x4xx.py).
void board::set_clock_source(const std::string& source)
{
    check_inputs(source, d_time_source);
    switch_clock(source);
    if (d_kind.pps_needs_its_clock && is_outside(d_time_source))
        switch_pps(is_outside(source) ? source : "internal");
}

void board::set_time_source(const std::string& source)
{
    check_inputs(d_clock_source, source);
    if (d_kind.pps_needs_its_clock && is_outside(source) && source != d_clock_source)
        switch_clock(source);
    switch_pps(source);
}

// After x300_mb_controller.cpp and b200_impl.cpp.
void board::switch_clock(const std::string& source)
{
    const bool missing = is_outside(source) && !has_reference(source);
    if (d_kind.driver == family::rfnoc) {
        // Only a repeat of "internal" spares the clock chip its reset.
        if (source != "internal" || d_clock_source != "internal")
            d_time.move(-reset_seconds * static_cast<double>(d_number + 1));
        if (missing)
            throw uhd::runtime_error("the " + d_kind.name + " did not lock to its " +
                                     source + " reference");
    } else if (missing && source == "gpsdo") {
        throw uhd::key_error("this " + d_kind.name + " has no GPSDO");
    }
    d_clock_source = source;
}

void board::switch_pps(const std::string& source)
{
    d_time_source = source;
    if (const board* from = feeder(source))
        d_time.pps_phase = from->d_time.pps_phase;
    else if (has_reference(source))
        d_time.pps_phase = 0;
    else if (source == "internal")
        d_time.pps_phase = own_pps_phase * static_cast<double>(d_number + 1);
    else
        d_time.pps_phase.reset();
}

// A B200's sensor is the lock of a PLL that the internal source switches off.
bool board::reference_locked() const
{
    return has_reference(d_clock_source) ||
           (!is_outside(d_clock_source) && d_kind.driver != family::b200);
}

// The master sends its time over the cable every 0.6 ms (time_64bit.v).
timekeeper& board::time()
{
    return d_time_source == "mimo" && d_previous ? d_previous->d_time : d_time;
}

void board::set_time(seconds now)
{
    d_time.set(now - command_seconds * static_cast<double>(d_number));
}

double board::ppm() const
{
    const board* its = this;
    while (const board* from = its->feeder(its->d_clock_source))
        its = from;
    return its->has_reference(its->d_clock_source)
               ? 0
               : d_given.ppm + own_ppm * static_cast<double>(its->d_number);
}

channel_state board::state(direction way, size_t index)
{
    const chain& its = chains[way][index];
    channel_state found{its.rate, 0, 0, d_clock, time().offset(), time().offset_since()};
    if (!d_kind.lenient()) {
        found.carrier =
            (its.lo + (way == TX ? its.shift : -its.shift)) * (1 + ppm() / 1e6);
        found.gain_db = its.gain - d_kind.nominal_gain[way];
    }
    return found;
}

} // namespace gr::spatialmod::usrp
