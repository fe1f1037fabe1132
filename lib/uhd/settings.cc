// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace gr::spatialmod::usrp
{
namespace
{

// Between the entries of a list, since commas separate the arguments.
constexpr char separator = ':';

[[noreturn]] void refuse(const std::string& reason)
{
    throw uhd::value_error("type=virtual: " + reason);
}

// NaN unless the whole text is a number.
double number_in(const std::string& text)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double value = NAN;
    return text == "-inf" ? -HUGE_VAL : stream >> value && stream.eof() ? value : NAN;
}

// Reads arguments, and remembers the keys that it was asked for.
class reader
{
public:
    explicit reader(const uhd::device_addr_t& arguments) : d_arguments(arguments) {}

    bool has(const std::string& key)
    {
        if (!is_known(key))
            d_known += key + " ";
        return d_arguments.has_key(key);
    }

    double within(const std::string& key, double fallback, double min, double max,
                  bool whole = false)
    {
        const double value = has(key) ? number_in(d_arguments[key]) : fallback;
        if (value >= min && value <= max && (!whole || value == std::floor(value)))
            return value;
        std::ostringstream message;
        message << key << "=" << d_arguments[key] << " must be a "
                << (whole ? "whole " : "") << "number from " << min << " to " << max;
        refuse(message.str());
    }

    uint64_t count(const std::string& key, double fallback = 0, double min = 0,
                   double max = 1e15)
    {
        return static_cast<uint64_t>(within(key, fallback, min, max, true));
    }

    // The core checks the range of this, and of a list's entries.
    double real(const std::string& key)
    {
        const double value = has(key) ? number_in(d_arguments[key]) : 0;
        if (std::isnan(value))
            refuse(key + "=" + d_arguments[key] + " must be a number");
        return value;
    }

    std::vector<double> list(const std::string& key)
    {
        std::istringstream entries((has(key) ? d_arguments[key] : "0") + separator);
        std::vector<double> values;
        for (std::string entry; std::getline(entries, entry, separator);) {
            values.push_back(number_in(entry));
            if (std::isnan(values.back()))
                refuse(key + "=" + d_arguments[key] +
                       " must be a number, or one for each antenna, as in 0:2.5");
        }
        return values;
    }

    // In any case of letters. The first option is the default.
    std::string choice(const std::string& key, const std::vector<std::string>& options)
    {
        std::string value = has(key) ? d_arguments[key] : options[0];
        std::transform(value.begin(), value.end(), value.begin(),
                       [](unsigned char letter) { return std::tolower(letter); });
        std::string all;
        for (const std::string& option : options) {
            if (option == value)
                return value;
            all += " " + option;
        }
        refuse(key + "=" + d_arguments[key] + " must be one of" + all);
    }

    std::string text(const std::string& key) { return has(key) ? d_arguments[key] : ""; }

    // Empty unless it is given.
    std::string name(const std::string& key)
    {
        if (!has(key))
            return "";
        const std::string& value = d_arguments[key];
        const auto is_allowed = [](unsigned char letter) {
            return std::isalnum(letter) || letter == '-' || letter == '_';
        };
        if (value.empty() || !std::all_of(value.begin(), value.end(), is_allowed))
            refuse(key + "=" + value + " must be a name of letters, digits, - and _");
        return value;
    }

    // "key=value," for a fading model's text, or nothing.
    std::string model_key(const std::string& key, bool is_list = false)
    {
        if (!has(key))
            return "";
        std::string value = d_arguments[key];
        std::replace(value.begin(), value.end(), separator, ',');
        return key + "=" + (is_list ? "[" + value + "]" : value) + ",";
    }

    // Arguments for a real device may be left in, so this is no error.
    void warn_of_the_rest() const
    {
        for (const std::string& key : d_arguments.keys()) {
            if (!is_known(key)) {
                UHD_LOGGER_WARNING("VIRTUAL")
                    << "'" << key << "' has no effect: the keys are" << d_known;
            }
        }
    }

private:
    bool is_known(const std::string& key) const
    {
        return d_known.find(" " + key + " ") != std::string::npos;
    }

    const uhd::device_addr_t& d_arguments;
    std::string d_known = " type serial ";
};

std::string read_model(reader& given)
{
    const double rician_k = given.within("rician_k", 0, 0, 1e9);
    std::string echoes = given.model_key("profile");
    echoes += given.model_key("delays", true);
    echoes += given.model_key("gains", true);
    if (rician_k > 0 && !echoes.empty())
        refuse("rician_k is for a flat channel, and the taps of multipath are Rayleigh: "
               "leave it out");
    std::ostringstream text;
    text.imbue(std::locale::classic());
    if (echoes.empty())
        text << "rician:k=" << rician_k << ",";
    else
        text << "multipath:" << echoes;
    text << given.model_key("rx_corr") << given.model_key("tx_corr");
    return text.str();
}

// One channel of complex floats, as a File Sink writes them.
std::shared_ptr<const std::vector<spm_complex>> read_background(reader& given)
{
    const std::string path = given.text("background");
    if (path.empty())
        return nullptr;
    std::error_code failure;
    const uintmax_t bytes = std::filesystem::file_size(path, failure);
    const uintmax_t n = bytes / sizeof(spm_complex);
    if (failure || n == 0 || n > SPM_MAX_BACKGROUND || bytes % sizeof(spm_complex))
        refuse("background=" + path + " must be a file of 1 to " +
               std::to_string(SPM_MAX_BACKGROUND) + " complex floats");
    auto samples = std::make_shared<std::vector<spm_complex>>(n);
    if (!std::ifstream(path, std::ios::binary)
             .read(reinterpret_cast<char*>(samples->data()),
                   static_cast<std::streamsize>(bytes)))
        refuse("background=" + path + " cannot be read");
    return samples;
}

std::vector<double> divided(std::vector<double> values, double divisor)
{
    for (double& each : values)
        each /= divisor;
    return values;
}

product read_product(reader& given)
{
    names all;
    for (const product& each : personalities())
        all.push_back(each.personality);
    const auto chosen =
        std::find(all.begin(), all.end(), given.choice("personality", all));
    product kind = personalities()[chosen - all.begin()];
    const auto change = [&](const std::string& key, size_t& value, size_t min,
                            size_t max) {
        value = given.count(key, static_cast<double>(value), static_cast<double>(min),
                            static_cast<double>(max));
    };
    change("boards", kind.boards, 1, kind.max_boards);
    change("cut_tail", kind.cut_tail, 0, 10000);
    if (kind.usb_frames[TX] > 0) {
        change("num_send_frames", kind.usb_frames[TX], 1, 1024);
        change("num_recv_frames", kind.usb_frames[RX], 1, 1024);
    }
    kind.settling = given.within("settling", kind.settling, 0, 1);
    kind.nominal_gain = {given.within("nominal_tx_gain", kind.nominal_gain[TX], 0, 90),
                         given.within("nominal_rx_gain", kind.nominal_gain[RX], 0, 90)};
    return kind;
}

// 0 unless it is given. A B200 takes any in a range, which depends on its streams.
double read_master_clock(reader& given, const product& kind)
{
    const double rate = given.within("master_clock_rate", 0, 0, 1e9);
    const std::vector<double>& all = kind.master_clocks;
    if (rate == 0 || kind.driver == family::b200 ||
        std::find(all.begin(), all.end(), rate) != all.end())
        return rate;
    std::ostringstream message;
    message << "the " << kind.name << "'s master_clock_rate is ";
    for (const double each : all)
        message << (each == all[0] ? "" : " or ") << each / 1e6 << "e6";
    message << ", not " << rate / 1e6 << "e6";
    refuse(message.str());
}

void read_personality(reader& given, settings& read)
{
    const product& kind = read.kind = read_product(given);
    read.master_clock_rate = read_master_clock(given, kind);
    read.reference = given.choice("reference", kind.references);
    read.air = given.name("air");
    read.tx_air = given.has("tx_air") ? given.name("tx_air") : read.air;
    read.leakage = given.within("leakage", -30, -HUGE_VAL, 100);
    read.ppm = given.within("ppm", 0, -100, 100);
    read.clock.speed = 1 + given.within("clock_ppm", 0, -1e4, 1e4) / 1e6;
    read.grace = given.within("grace", 1, 0, 3600);
    read.drop_every = given.count("drop_every");
    read.stall_after = given.count("stall_after");
}

// As create(), with a refusal of the kind that UHD's users catch.
template <typename... Arguments>
auto create_for_uhd(Arguments... arguments)
try {
    return create(arguments...);
} catch (const std::invalid_argument& error) {
    refuse(error.what());
}

} // namespace

settings::settings(const uhd::device_addr_t& arguments)
{
    reader given(arguments);
    const bool lenient = !given.has("personality");
    if (!lenient)
        read_personality(given, *this);
    const auto channels =
        static_cast<double>(lenient ? 8 : kind.boards * kind.frontends[TX].size());
    n_tx = given.count("n_tx", channels, 1, SPM_MAX_TX);
    n_rx = given.count("n_rx", channels, 1, SPM_MAX_RX);
    if (lenient)
        kind = lenient_product({n_tx, n_rx});
    const auto read_source = [&](const std::string& key, const names& options) {
        // The older drivers have no such arguments.
        return kind.driver == family::rfnoc ? given.choice(key, options) : options[0];
    };
    clock_source = read_source("clock_source", kind.clock_sources);
    time_source = read_source("time_source", kind.time_sources);
    fade_every = given.count("fade_every");
    late_every = given.count("late_every");
    overflow_every = given.count("overflow_every");
    max_lag = given.within("most_lag", 0, 0, 3600);
    d_config.seed = given.count("seed");
    d_config.noise_var = given.within("noise_var", 1e-4, 0, SPM_MAX_NOISE_VAR);
    d_config.carrier_offset = given.within("carrier_offset", 0, -1e9, 1e9);
    d_config.dc_offset = static_cast<float>(given.within("dc_offset", 0, -1, 1));
    d_config.doppler = given.within("doppler", 0, 0, 1e5);
    d_config.tone_frequency = given.within("tone_frequency", 0, -1e9, 1e9);
    d_config.tone_power = given.within("tone_power", 0, 0, SPM_MAX_NOISE_VAR);
    d_config.interferer_power = given.real("interferer_power");
    d_config.clock_offset = given.real("clock_offset");
    d_config.phase_noise = given.real("phase_noise");
    d_config.iq_gain = given.real("iq_gain");
    d_config.iq_phase = given.real("iq_phase");
    d_config.clip = given.real("clip");
    d_config.noise_colour = given.real("noise_colour");
    d_config.interferer_bandwidth = given.real("interferer_bandwidth");
    d_config.interferer_frequency = given.real("interferer_frequency");
    d_config.keying = given.real("keying");
    d_config.settling_offset = given.real("settling_offset");
    d_config.settling_time = given.real("settling_time");
    d_config.step_interval = given.real("step_interval");
    d_config.saturation = given.real("saturation");
    d_config.adc_bits = given.real("adc_bits");
    d_tx_carrier_offset = given.list("tx_carrier_offset");
    d_rx_carrier_offset = given.list("rx_carrier_offset");
    d_gain_step = given.list("gain_step");
    d_phase_step = given.list("phase_step");
    d_background = read_background(given);
    d_delay = given.list("delay");
    d_rx_gain = given.list("rx_gain");
    d_rx_noise = given.list("rx_noise");
    d_rx_delay = given.list("rx_delay");
    const std::string model = read_model(given);
    spm_fading_config fading{};
    fading.n_rx = n_rx;
    fading.n_tx = n_tx;
    fading.model = model.c_str();
    d_fading = create_for_uhd(spm_fading_create, spm_fading_destroy, &fading);
    make_channel(
        checking_rate()); // a streamer makes its own, but bad arguments are refused now
    given.warn_of_the_rest();
}

// One whose band holds the faults' frequencies.
double settings::checking_rate() const
{
    const double rate = std::max({1e6, 2 * d_config.interferer_bandwidth,
                                  2 * std::abs(d_config.interferer_frequency)});
    return std::min(rate, 1e9);
}

owned<spm_radio_channel> settings::make_channel(double rate) const
{
    spm_radio_channel_config config = d_config;
    config.sample_rate = rate;
    config.doppler /= rate;
    config.carrier_offset = std::remainder(config.carrier_offset / rate, 1);
    config.tone_frequency /= rate;
    if (std::abs(config.tone_frequency) > 0.5) // the receive filter takes it out
        config.tone_frequency = config.tone_power = 0;
    config.interferer_bandwidth /= rate;
    config.interferer_frequency /= rate;
    config.settling_offset /= rate;
    for (double* time : {&config.keying, &config.settling_time, &config.step_interval})
        *time = *time > 0 ? std::max(*time * rate, 1.0) : *time;
    const auto tx_offsets = divided(d_tx_carrier_offset, rate);
    const auto rx_offsets = divided(d_rx_carrier_offset, rate);
    config.tx_carrier_offset = {tx_offsets.data(), tx_offsets.size()};
    config.rx_carrier_offset = {rx_offsets.data(), rx_offsets.size()};
    config.gain_step = {d_gain_step.data(), d_gain_step.size()};
    config.phase_step = {d_phase_step.data(), d_phase_step.size()};
    if (d_background)
        config.background = {d_background->data(), 1, d_background->size()};
    config.delay = {d_delay.data(), d_delay.size()};
    config.rx_gain = {d_rx_gain.data(), d_rx_gain.size()};
    config.rx_noise = {d_rx_noise.data(), d_rx_noise.size()};
    config.rx_delay = {d_rx_delay.data(), d_rx_delay.size()};
    return create_for_uhd(spm_radio_channel_create, spm_radio_channel_destroy,
                          d_fading.get(), &config);
}

owned<spm_radio_channel> settings::make_channel(double rate,
                                                const receive_chains& chains) const
{
    if (kind.lenient())
        return make_channel(rate);
    constexpr double stop_band_db = 60;
    const auto of = [](const std::vector<double>& list, size_t antenna) {
        return list[list.size() == 1 ? 0 : antenna];
    };
    settings changed = *this;
    changed.d_config.clip = d_config.clip > 0 ? std::min(d_config.clip, 1.0) : 1;
    changed.d_config.noise_var = d_config.noise_var + chains.converter_noise;
    changed.d_rx_gain = changed.d_rx_noise = changed.d_rx_delay =
        std::vector<double>(n_rx);
    for (size_t r = 0; r < n_rx; r++) {
        const receive_chains::antenna& its = chains.antennas[r];
        const double filtered_db = its.in_band ? 0 : stop_band_db;
        // The core adds all noise before the gain, so the converter's is referred to
        // there.
        const double noise = d_config.noise_var * std::pow(10, of(d_rx_noise, r) / 10) +
                             chains.converter_noise * std::pow(10, -its.gain_db / 10);
        changed.d_rx_gain[r] = of(d_rx_gain, r) + its.gain_db - filtered_db;
        changed.d_rx_noise[r] =
            10 * std::log10(noise / changed.d_config.noise_var) + filtered_db;
        changed.d_rx_delay[r] = of(d_rx_delay, r) + its.delay;
    }
    return changed.make_channel(rate);
}

} // namespace gr::spatialmod::usrp
