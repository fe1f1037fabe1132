// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP as UHD sees it: a property tree and two streamers.
#include "air.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <cmath>

namespace gr::spatialmod::usrp
{
namespace
{

using names = std::vector<std::string>;

constexpr size_t packet_samples = 2000;
constexpr double master_clock = 200e6;

std::vector<size_t> channels_of(const uhd::stream_args_t& arguments, size_t count)
{
    if (arguments.cpu_format != "fc32")
        throw uhd::value_error("type=virtual streams complex floats (fc32), not " +
                               arguments.cpu_format);
    for (const size_t channel : arguments.channels) {
        if (channel >= count)
            throw uhd::index_error("type=virtual has no channel " +
                                   std::to_string(channel) + ": raise n_tx or n_rx");
    }
    return arguments.channels.empty() ? std::vector<size_t>{0} : arguments.channels;
}

template <typename Streamer>
class stream : public Streamer
{
public:
    stream(std::shared_ptr<air> medium, std::vector<size_t> channels)
        : d_air(std::move(medium)), d_channels(std::move(channels))
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }

protected:
    const std::shared_ptr<air> d_air;
    const std::vector<size_t> d_channels;
};

struct tx_stream final : stream<uhd::tx_streamer> {
    using stream::stream;

    size_t send(const buffs_type& buffers, size_t n, const uhd::tx_metadata_t& metadata,
                double timeout) override
    {
        return d_air->send(d_channels, &buffers[0], n, metadata, timeout);
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_air->next_event(event, timeout);
    }
};

struct rx_stream final : stream<uhd::rx_streamer> {
    using stream::stream;

    size_t recv(const buffs_type& buffers, size_t n, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override
    {
        size_t done = d_air->receive(d_channels, &buffers[0], n, metadata, timeout);
        uhd::rx_metadata_t later = metadata;
        while (!one_packet && done < n && !later.error_code && !later.end_of_burst) {
            std::vector<void*> rest(buffers.size());
            for (size_t i = 0; i < rest.size(); i++)
                rest[i] = static_cast<spm_complex*>(buffers[i]) + done;
            done += d_air->receive(d_channels, rest.data(), n - done, later, timeout);
            metadata.error_code = later.error_code;
            metadata.end_of_burst = later.end_of_burst;
        }
        return done;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
            return d_air->stop_receiving();
        const bool endless =
            command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        d_air->start_receiving(command.stream_now ? std::nullopt
                                                  : std::optional(command.time_spec),
                               endless ? std::nullopt : std::optional(command.num_samps));
    }
};

class device final : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& arguments)
        : d_settings(arguments), d_air(std::make_shared<air>(d_settings))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        d_board = _tree->subtree("/mboards/0");
        describe_board();
        describe_side("tx", d_settings.n_tx);
        describe_side("rx", d_settings.n_rx);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        return std::make_shared<rx_stream>(d_air,
                                           channels_of(arguments, d_settings.n_rx));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        return std::make_shared<tx_stream>(d_air,
                                           channels_of(arguments, d_settings.n_tx));
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_air->next_event(event, timeout);
    }

private:
    template <typename T>
    uhd::property<T>& add(const std::string& path, const T& value)
    {
        return d_board->create<T>(path).set(value);
    }

    void add_choice(const std::string& path, const names& options)
    {
        add(path + "/options", options);
        d_board->create<std::string>(path + "/value")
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

    void add_range(const std::string& path, const uhd::meta_range_t& range, double value)
    {
        add(path + "/range", range);
        d_board->create<double>(path + "/value")
            .set_coercer([range](double wanted) { return range.clip(wanted); })
            .set(value);
    }

    void describe_board()
    {
        add<std::string>("name", "virtual");
        add("eeprom", uhd::usrp::mboard_eeprom_t());
        add("tick_rate", master_clock);
        add_choice("clock_source", {"internal", "external", "gpsdo"});
        add_choice("time_source", {"internal", "external", "gpsdo", "none"});
        add("sensors/ref_locked", uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
        add("time/cmd", uhd::time_spec_t(0.0));
        const auto medium = d_air;
        d_board->create<uhd::time_spec_t>("time/now")
            .set_publisher([medium] { return medium->time(); })
            .add_coerced_subscriber(
                [medium](const uhd::time_spec_t& time) { medium->set_time(time); });
        // A pulse comes at each whole second of the device's time.
        d_board->create<uhd::time_spec_t>("time/pps")
            .set_publisher([medium] {
                return uhd::time_spec_t(medium->time().get_full_secs(), 0.0);
            })
            .add_coerced_subscriber([medium](const uhd::time_spec_t& next) {
                medium->set_time(next -
                                 uhd::time_spec_t(1 - medium->time().get_frac_secs()));
            });
    }

    void describe_side(const std::string& side, size_t count)
    {
        uhd::usrp::subdev_spec_t frontends;
        for (size_t channel = 0; channel < count; channel++) {
            frontends.emplace_back("A", std::to_string(channel));
            const std::string dsp = side + "_dsps/" + std::to_string(channel);
            add(dsp + "/rate/range",
                uhd::meta_range_t(master_clock / 4096, master_clock));
            add(dsp + "/rate/value", 1e6)
                .set_publisher([medium = d_air] { return medium->rate(); })
                .add_coerced_subscriber([medium = d_air](double rate) {
                    medium->set_rate(
                        master_clock /
                        std::clamp(std::round(master_clock / rate), 1.0, 4096.0));
                });
            add_range(dsp + "/freq", {-master_clock / 2, master_clock / 2}, 0);
            const std::string frontend =
                "dboards/A/" + side + "_frontends/" + std::to_string(channel);
            add<std::string>(frontend + "/name", "virtual");
            add<std::string>(frontend + "/connection", "IQ");
            add(frontend + "/use_lo_offset", false);
            add_range(frontend + "/freq", {10e6, 6e9}, 1e9);
            add_range(frontend + "/bandwidth", {0, master_clock}, master_clock);
            add_range(frontend + "/gains/PGA", {0, 90, 0.5}, 0);
            add_choice(frontend + "/antenna",
                       side == "tx" ? names{"TX/RX"} : names{"RX2", "TX/RX"});
            add(frontend + "/sensors/lo_locked",
                uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        }
        add(side + "_subdev_spec", frontends);
        add("dboards/A/" + side + "_eeprom", uhd::usrp::dboard_eeprom_t());
        add<std::string>(side + "_codecs/A/name", "none");
        d_board->create<int>(side + "_codecs/A/gains");
    }

    const settings d_settings;
    const std::shared_ptr<air> d_air;
    uhd::property_tree::sptr d_board;
};

// Blocks that name the same serial share one device.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "virtual")
        return {};
    uhd::device_addr_t address("type=virtual");
    address["serial"] = hint.get("serial", "0");
    return {address};
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        find,
        [](const uhd::device_addr_t& arguments) {
            return std::make_shared<device>(arguments);
        },
        uhd::device::USRP);
}

} // namespace gr::spatialmod::usrp
