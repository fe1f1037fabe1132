// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "product.h"

#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>

namespace gr::spatialmod::usrp
{

inline uhd::sensor_value_t lock_sensor(const std::string& name, bool locked)
{
    return {name, locked, "locked", "unlocked"};
}

//! Fills one motherboard's part of a property tree, which validates nothing by itself.
class board_tree
{
public:
    board_tree(const uhd::property_tree::sptr& device, size_t board)
        : d_tree(device->subtree("/mboards/" + std::to_string(board)))
    {
    }

    template <typename T>
    uhd::property<T>& create(const std::string& path)
    {
        return d_tree->create<T>(path);
    }

    template <typename T>
    uhd::property<T>& add(const std::string& path, const T& value)
    {
        return create<T>(path).set(value);
    }

    //! It starts as the first option.
    uhd::property<std::string>& add_choice(const std::string& path, const names& options)
    {
        add(path + "/options", options);
        return create<std::string>(path + "/value")
            .set_coercer([path, options](const std::string& choice) {
                std::string all;
                for (const std::string& option : options) {
                    if (option == choice)
                        return choice;
                    all += " " + option;
                }
                throw uhd::value_error("type=virtual has no " + path + " '" + choice +
                                       "': it has" + all);
            })
            .set(options[0]);
    }

    uhd::property<double>& add_range(const std::string& path, const uhd::range_t& limits,
                                     double value)
    {
        const uhd::meta_range_t range(limits.start(), limits.stop(), limits.step());
        add(path + "/range", range);
        return create<double>(path + "/value")
            .set_coercer([range](double wanted) { return range.clip(wanted); })
            .set(value);
    }

    //! What UHD expects of a daughterboard's slot, for the side "tx" or "rx".
    void add_slot(const std::string& side, const std::string& slot)
    {
        add("dboards/" + slot + "/" + side + "_eeprom", uhd::usrp::dboard_eeprom_t());
        add<std::string>(side + "_codecs/" + slot + "/name", "none");
        create<int>(side + "_codecs/" + slot + "/gains");
    }

    //! The same of a front end, but for its frequency, bandwidth and gain.
    void add_frontend(const std::string& path, const names& antennas)
    {
        add<std::string>(path + "/name", "virtual");
        add<std::string>(path + "/connection", "IQ");
        add(path + "/use_lo_offset", false);
        add_choice(path + "/antenna", antennas);
        add(path + "/sensors/lo_locked", lock_sensor("LO", true));
    }

private:
    uhd::property_tree::sptr d_tree;
};

} // namespace gr::spatialmod::usrp
