// SPDX-License-Identifier: GPL-3.0-or-later
// The boards as a property tree, which is how UHD sets a device up.
#include "device.h"

#include "board_tree.h"
#include "rx_stream.h"
#include "tx_stream.h"

#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

namespace gr::spatialmod::usrp
{
namespace
{

using uhd::usrp::subdev_spec_t;

// Opening a real device takes seconds, which its time then shows.
constexpr double opening_seconds = 2;

std::string side_name(direction way)
{
    return way == TX ? "tx" : "rx";
}

// The chain of each front end in a specification.
std::vector<size_t> chains_in(const subdev_spec_t& spec, const product& kind,
                              direction way)
{
    const std::vector<product::frontend>& frontends = kind.frontends[way];
    std::vector<size_t> found;
    std::string all;
    for (const product::frontend& each : frontends)
        all += " " + each.slot + ":" + each.name;
    for (const auto& pair : spec) {
        const auto named = [&](const product::frontend& each) {
            return pair.db_name == each.slot && pair.sd_name == each.name;
        };
        found.push_back(std::find_if(frontends.begin(), frontends.end(), named) -
                        frontends.begin());
        if (found.back() == frontends.size() || found.size() > frontends.size())
            throw uhd::value_error("'" + spec.to_string() + "' does not fit the " +
                                   kind.name + ", whose front ends are" + all);
    }
    return found;
}

class board_description
{
public:
    board_description(const uhd::property_tree::sptr& device,
                      std::shared_ptr<hardware> boards, size_t number)
        : d_tree(device, number), d_hardware(std::move(boards)), d_number(number),
          d_given(d_hardware->given), d_kind(d_given.kind)
    {
    }

    void write()
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = "virtual" + std::to_string(d_number);
        d_tree.add("eeprom", eeprom);
        d_tree.add<std::string>("name", d_kind.name);
        write_clock();
        write_time();
        for (const direction way : {TX, RX}) {
            write_channels(way);
            for (size_t index = 0; index < d_kind.frontends[way].size(); index++) {
                write_dsp(way, index);
                write_frontend(way, index);
            }
        }
    }

private:
    //! Makes a function of the board and of more into a function of the latter.
    template <typename Function>
    auto bound(Function function) const
    {
        return [boards = d_hardware, number = d_number, function](const auto&... values) {
            return boards->with_board(
                number, [&](board& its) { return function(its, values...); });
        };
    }

    void write_clock()
    {
        d_tree.create<double>("tick_rate")
            .set_coercer(
                bound([](board& its, double rate) { return its.set_clock(rate); }))
            .set_publisher(bound([](board& its) { return its.clock(); }));
        d_tree
            .add("auto_tick_rate",
                 d_kind.driver == family::b200 && d_given.master_clock_rate == 0)
            .add_coerced_subscriber(
                bound([](board& its, bool on) { its.set_automatic_clock(on); }));
        d_tree.add_choice("clock_source", d_kind.clock_sources)
            .add_coerced_subscriber(bound(
                [](board& its, const std::string& name) { its.set_clock_source(name); }))
            .set_publisher(bound([](board& its) { return its.clock_source(); }))
            .set(d_given.clock_source);
        d_tree.create<uhd::sensor_value_t>("sensors/ref_locked")
            .set_publisher(bound(
                [](board& its) { return lock_sensor("Ref", its.reference_locked()); }));
        if (d_kind.driver == family::usrp2) {
            d_tree.create<uhd::sensor_value_t>("sensors/mimo_locked")
                .set_publisher(bound([](board& its) {
                    return lock_sensor("MIMO", its.has_reference("mimo"));
                }));
        }
    }

    void write_time()
    {
        using uhd::time_spec_t;
        d_tree.add_choice("time_source", d_kind.time_sources)
            .add_coerced_subscriber(bound(
                [](board& its, const std::string& name) { its.set_time_source(name); }))
            .set_publisher(bound([](board& its) { return its.time_source(); }))
            .set(d_given.time_source);
        // So boards that are opened with a shared PPS are in step, and no others.
        if (!d_kind.lenient())
            bound([](board& its) { its.time().set_at_last_pps(opening_seconds); })();
        d_tree.add("time/cmd", time_spec_t(0.0));
        d_tree.create<time_spec_t>("time/now")
            .set_publisher(
                bound([](board& its) { return to_time_spec(its.time().now()); }))
            .add_coerced_subscriber(bound([](board& its, const time_spec_t& now) {
                its.set_time(to_seconds(now));
            }));
        d_tree.create<time_spec_t>("time/pps")
            .set_publisher(
                bound([](board& its) { return to_time_spec(its.time().last_pps()); }))
            .add_coerced_subscriber(bound([](board& its, const time_spec_t& next) {
                its.time().set_at_next_pps(to_seconds(next));
            }));
    }

    void write_channels(direction way)
    {
        const std::string side = side_name(way);
        subdev_spec_t spec;
        for (const product::frontend& each : d_kind.frontends[way]) {
            if (spec.empty() || spec.back().db_name != each.slot)
                d_tree.add_slot(side, each.slot);
            spec.emplace_back(each.slot, each.name);
        }
        d_tree.create<subdev_spec_t>(side + "_subdev_spec")
            .set_coercer(
                bound([way, kind = &d_kind](board& its, const subdev_spec_t& chosen) {
                    its.mapping[way] = chains_in(chosen, *kind, way);
                    return chosen;
                }))
            .set(spec);
        d_tree.create<std::vector<size_t>>(side + "_chan_dsp_mapping")
            .set_publisher(bound([way](board& its) { return its.mapping[way]; }));
    }

    void write_dsp(direction way, size_t index)
    {
        const std::string path = side_name(way) + "_dsps/" + std::to_string(index);
        d_tree.create<uhd::meta_range_t>(path + "/rate/range")
            .set_publisher(bound([](board& its) { return its.rates(); }));
        d_tree.create<double>(path + "/rate/value")
            .set_coercer(bound(
                [=](board& its, double rate) { return its.set_rate(way, index, rate); }))
            .set_publisher(
                bound([=](board& its) { return its.chains[way][index].rate; }));
        d_tree.create<uhd::meta_range_t>(path + "/freq/range")
            .set_publisher(bound([](board& its) {
                return uhd::meta_range_t(-its.clock() / 2, its.clock() / 2);
            }));
        d_tree.create<double>(path + "/freq/value")
            .add_coerced_subscriber(bound(
                [=](board& its, double shift) { its.set_shift(way, index, shift); }))
            .set_publisher(
                bound([=](board& its) { return its.chains[way][index].shift; }));
    }

    void write_frontend(direction way, size_t index)
    {
        const product::frontend& frontend = d_kind.frontends[way][index];
        const std::string path = "dboards/" + frontend.slot + "/" + side_name(way) +
                                 "_frontends/" + frontend.name;
        d_tree.add_frontend(path, d_kind.antennas[way]);
        d_tree.add_range(path + "/bandwidth", d_kind.bandwidths,
                         d_kind.bandwidths.stop());
        d_tree.add_range(path + "/freq", d_kind.frequencies, board::chain().lo)
            .add_coerced_subscriber(
                bound([=](board& its, double lo) { its.set_lo(way, index, lo); }))
            .set_publisher(bound([=](board& its) { return its.chains[way][index].lo; }));
        d_tree.add_range(path + "/gains/PGA", d_kind.gains[way], 0)
            .add_coerced_subscriber(bound(
                [=](board& its, double gain) { its.chains[way][index].gain = gain; }));
    }

    board_tree d_tree;
    const std::shared_ptr<hardware> d_hardware;
    const size_t d_number;
    const settings& d_given;
    const product& d_kind;
};

class virtual_usrp final : public uhd::device
{
public:
    explicit virtual_usrp(const settings& given)
        : d_hardware(std::make_shared<hardware>(given)),
          d_medium(std::make_shared<medium>(given))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        for (size_t number = 0; number < given.kind.boards; number++)
            board_description(_tree, d_hardware, number).write();
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        return std::make_shared<rx_stream>(
            d_hardware, d_medium, channels_of(arguments, d_hardware->given.n_rx));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        auto made = std::make_shared<tx_stream>(
            d_hardware, d_medium, channels_of(arguments, d_hardware->given.n_tx));
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_newest_tx = made;
        return made;
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        std::unique_lock<std::mutex> guard(d_mutex);
        const auto streamer = d_newest_tx.lock();
        guard.unlock();
        return streamer && streamer->recv_async_msg(event, timeout);
    }

private:
    const std::shared_ptr<hardware> d_hardware;
    const std::shared_ptr<medium> d_medium;
    std::mutex d_mutex;
    std::weak_ptr<uhd::tx_streamer> d_newest_tx;
};

} // namespace

uhd::device::sptr make_device(const uhd::device_addr_t& arguments)
{
    return std::make_shared<virtual_usrp>(settings(arguments));
}

} // namespace gr::spatialmod::usrp
