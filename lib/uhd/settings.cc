// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <uhd/exception.hpp>

#include <uhd/utils/log.hpp>

#include <cmath>
#include <sstream>

namespace gr::spatialmod::usrp
{
namespace
{

double read(const uhd::device_addr_t& arguments, const std::string& key, double fallback,
            double least, double most, bool whole = false)
{
    if (!arguments.has_key(key))
        return fallback;
    std::istringstream text(arguments[key]);
    text.imbue(std::locale::classic());
    double value = NAN;
    if (text >> value && text.eof() && value >= least && value <= most &&
        (!whole || value == std::floor(value)))
        return value;
    std::ostringstream message;
    message << "type=virtual: " << key << "=" << arguments[key] << " must be a "
            << (whole ? "whole " : "") << "number from " << least << " to " << most;
    throw uhd::value_error(message.str());
}

uint64_t count(const uhd::device_addr_t& arguments, const std::string& key,
               double fallback = 0, double least = 0, double most = 1e15)
{
    return static_cast<uint64_t>(read(arguments, key, fallback, least, most, true));
}

} // namespace

settings::settings(const uhd::device_addr_t& arguments)
    : n_tx(count(arguments, "n_tx", 8, 1, SPM_MAX_TX)),
      n_rx(count(arguments, "n_rx", 8, 1, SPM_MAX_RX)),
      noise_var(read(arguments, "noise_var", 1e-4, 0, SPM_MAX_NOISE_VAR)),
      carrier_offset(read(arguments, "carrier_offset", 0, -1e9, 1e9)),
      dc_offset(read(arguments, "dc_offset", 0, -1, 1)),
      rician_k(read(arguments, "rician_k", 0, 0, 1e9)), seed(count(arguments, "seed")),
      fade_every(count(arguments, "fade_every")),
      late_every(count(arguments, "late_every")),
      overflow_every(count(arguments, "overflow_every"))
{
    // Arguments for a real device may be left in, so this is no error.
    const std::string known =
        " type serial n_tx n_rx noise_var carrier_offset dc_offset rician_k "
        "seed fade_every late_every overflow_every ";
    for (const std::string& key : arguments.keys()) {
        if (known.find(" " + key + " ") == std::string::npos) {
            UHD_LOGGER_WARNING("VIRTUAL")
                << "'" << key << "' has no effect: the keys are" << known;
        }
    }
}

} // namespace gr::spatialmod::usrp
