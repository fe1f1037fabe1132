// SPDX-License-Identifier: GPL-3.0-or-later
// The objects that describe a link: schemes and fading models.
#include "bindings.h"

#include <spatialmod/adapt.h>
#include <spatialmod/ldpc.h>

#include <cmath>
#include <optional>

namespace gr::spatialmod::python
{
namespace
{

using complex_array = array<spm_complex>;

// An array over memory that belongs to `owner` and never changes.
template <typename T>
array<T> view(const T* data, const std::vector<size_t>& shape, const py::object& owner)
{
    array<T> values(shape, data, owner);
    values.attr("setflags")("write"_a = false);
    return values;
}

template <typename T>
const T* data_or_null(const std::optional<array<T>>& values)
{
    return values ? values->data() : nullptr;
}

scheme::sptr table_scheme(const std::string& text, const complex_array& codewords,
                          const std::optional<std::vector<std::string>>& labels,
                          const std::optional<array<double>>& priors)
{
    std::vector<const char*> pointers;
    for (size_t k = 0; labels && k < labels->size(); k++)
        pointers.push_back((*labels)[k].c_str());
    return scheme::make({text.c_str(), extent(codewords, 0), extent(codewords, 1),
                         extent(codewords, 2), codewords.data(),
                         labels ? pointers.data() : nullptr, data_or_null(priors)});
}

double noise_var(const scheme& self, std::optional<double> snr_db,
                 std::optional<double> ebn0_db)
{
    if (snr_db.has_value() == ebn0_db.has_value())
        throw py::value_error("give one of snr_db and ebn0_db");
    const double level = snr_db ? *snr_db : *ebn0_db;
    if (!(level >= -200))
        throw py::value_error(py::str("{}={} is out of range: use -200 dB or more")
                                  .format(snr_db ? "snr_db" : "ebn0_db", level));
    return self.power() / (snr_db ? 1 : self.rate()) * std::pow(10, -level / 10);
}

py::object optimum(const scheme& self)
{
    const spm_optimum* best = spm_scheme_get_optimum(self.core());
    if (!best)
        return py::none();
    return py::dict("beta"_a = best->beta, "rate"_a = best->rate, "power"_a = best->power,
                    "least_power_at_real_rate"_a = best->least_power_at_real_rate);
}

py::object trellis(const py::object& self)
{
    const spm_trellis_info* code =
        spm_scheme_get_trellis(self.cast<const scheme&>().core(), nullptr);
    if (!code)
        return py::none();
    const std::vector<size_t> shape = {code->states, size_t{1} << code->k};
    return py::dict("code"_a = code->code, "k"_a = code->k, "n"_a = code->n,
                    "states"_a = code->states, "tail"_a = code->tail,
                    "next"_a = view(code->next, shape, self),
                    "output"_a = view(code->output, shape, self));
}

py::object fec(const scheme& self)
{
    const spm_fec_info* info = spm_scheme_get_fec(self.core());
    if (!info)
        return py::none();
    return py::dict("code"_a = info->code, "label_bits"_a = info->label_bits,
                    "parity_bits"_a = info->parity_bits,
                    "frame_bits"_a = info->frame_bits);
}

// In the order of the text.
py::dict text_settings(const std::string& text)
{
    using pairs = std::vector<std::pair<std::string, std::string>>;
    pairs found;
    const auto take = [](void* user, const char* key, const char* value) {
        static_cast<pairs*>(user)->emplace_back(key, value);
    };
    run(spm_text_settings, text.c_str(), +take, &found);
    return py::dict(py::cast(found));
}

template <typename T>
auto field(T spm_scheme_info::*member)
{
    return [member](const scheme& self) { return self.info().*member; };
}

const spm_scheme_info& table_of(const scheme& self, const char* name)
{
    if (!self.info().codewords)
        throw py::value_error(printed(
            "%.100s has %zu codewords and no table, which its %s need: a table holds %d. "
            "modulate() gives the codewords of any indices",
            self.info().text, self.size(), name, int{SPM_MAX_CODEWORDS}));
    return self.info();
}

// Only 2^n equally likely codewords come one to a group with labels of one length.
std::optional<size_t> label_bits(const scheme& self)
{
    const spm_scheme_info& info = self.info();
    const bool fixed = info.min_bits == info.max_bits && info.group == 1 &&
                       info.max_bits <= SPM_MAX_INDEX_BITS &&
                       info.size == size_t{1} << info.max_bits;
    return fixed ? std::optional(info.max_bits) : std::nullopt;
}

void bind_scheme(py::module_& module)
{
    py::class_<scheme, scheme::sptr>(module, "Scheme",
                                     "A codebook with priors, and a rule from bits to "
                                     "codewords. Make one with scheme().")
        .def_property_readonly("n_tx", &scheme::n_tx, "Transmit antennas.")
        .def_property_readonly("size", &scheme::size, "Codewords.")
        .def_property_readonly(
            "label_bits", label_bits,
            "Bits in each label, if all have one length. Otherwise None.")
        .def_property_readonly(
            "has_table",
            [](const scheme& self) { return self.info().codewords != nullptr; },
            "Whether it is small enough to list its codewords, priors and labels.")
        .def_property_readonly("rate", &scheme::rate, "Information bits per channel use.")
        .def_property_readonly("power", &scheme::power, "Mean of |x|^2 per channel use.")
        .def_property_readonly("tau", field(&spm_scheme_info::tau),
                               "Channel uses per codeword.")
        .def_property_readonly("group", field(&spm_scheme_info::group),
                               "Codewords that are mapped at once: above 1 in mixed "
                               "radix and under enumerative shaping.")
        .def_property_readonly("max_active", field(&spm_scheme_info::max_active),
                               "The most antennas that are on at once.")
        .def_property_readonly("mean_active", field(&spm_scheme_info::mean_active),
                               "The antennas that are on in a channel use, on average.")
        .def_property_readonly(
            "differential", field(&spm_scheme_info::differential),
            "Whether each block that is sent is the one before times a "
            "codeword, so that detection needs no channel.")
        .def_property_readonly(
            "codewords",
            [](const py::object& self) {
                const spm_scheme_info& info =
                    table_of(self.cast<const scheme&>(), "codewords");
                return view(info.codewords, {info.size, info.n_tx, info.tau}, self);
            },
            "(K, n_tx, tau) complex64, read-only.")
        .def_property_readonly(
            "priors",
            [](const py::object& self) {
                const spm_scheme_info& info =
                    table_of(self.cast<const scheme&>(), "priors");
                return view(info.priors, {info.size}, self);
            },
            "How often each codeword is sent, read-only.")
        .def_property_readonly(
            "labels",
            [](const scheme& self) -> std::optional<std::vector<std::string>> {
                const char* const* labels = table_of(self, "labels").labels;
                if (!labels)
                    return std::nullopt;
                return std::vector<std::string>(labels, labels + self.size());
            },
            "The bits of each codeword, such as '100'; None if groups are mapped.")
        .def_property_readonly(
            "d_min",
            [](const scheme& self) {
                return without_gil([&] { return spm_scheme_d_min(self.core()); });
            },
            "The least squared distance between codewords: for 0/1, the Hamming "
            "distance.")
        .def_property_readonly(
            "optimum", optimum,
            "For optimised priors, a dict of the exact solution: beta, rate, "
            "power and least_power_at_real_rate. Otherwise None.")
        .def_property_readonly("trellis", trellis,
                               "For a trellis code, a dict: code, k, n, states, tail, "
                               "and the tables next and "
                               "output, by state and input. Otherwise None.")
        .def_property_readonly("fec", fec,
                               "Under fec, a dict: code, label_bits, parity_bits and "
                               "frame_bits. Otherwise None.")
        .def_property_readonly(
            "adaptive",
            [](const scheme& self) { return spm_scheme_is_adaptive(self.core()); },
            "Whether adapt() gives a codebook for each channel.")
        .def("noise_var", noise_var, "snr_db"_a = py::none(), py::kw_only(),
             "ebn0_db"_a = py::none(), "The noise variance at an SNR or an Eb/N0, in dB.")
        .def("__str__", field(&spm_scheme_info::text))
        .def("__repr__", [](const scheme& self) {
            return "<Scheme " + std::string(self.info().text) + ">";
        });

    module.def("text_scheme", py::overload_cast<const std::string&>(&scheme::make),
               py::call_guard<py::gil_scoped_release>()); // a search can take seconds
    module.def("text_settings", text_settings);
    module.def("with_fec", &scheme::with_fec);
    module.def("table_scheme", table_scheme);
    module.def("adapt", [](const scheme& codebook, const complex_array& h) {
        return without_gil([&] { return codebook.adapt(h.data(), extent(h, 0)); });
    });
}

void bind_fading(py::module_& module)
{
    py::class_<fading, fading::sptr>(
        module, "Fading", "A source of channel matrices. Make one with fading().")
        .def_property_readonly("n_rx", &fading::n_rx, "Receive antennas.")
        .def_property_readonly("n_tx", &fading::n_tx, "Transmit antennas.")
        .def_property_readonly("flat", &fading::flat,
                               "False for multipath, which only the radio channel takes.")
        .def("__repr__", [](const fading& self) {
            return py::str("<Fading n_rx={} n_tx={}>").format(self.n_rx(), self.n_tx());
        });

    module.def("model_fading", [](const std::string& model, int64_t n_rx, int64_t n_tx,
                                  const std::optional<complex_array>& rx_corr,
                                  const std::optional<complex_array>& tx_corr) {
        spm_fading_config config{};
        config.n_rx = static_cast<size_t>(n_rx);
        config.n_tx = static_cast<size_t>(n_tx);
        config.model = model.c_str();
        config.rx_corr = data_or_null(rx_corr);
        config.tx_corr = data_or_null(tx_corr);
        return fading::make(config);
    });
    module.def("require_flat", [](const fading& model) {
        create(spm_channel_create, spm_channel_destroy, model.core(), 0);
    });
    module.def("fading_digest",
               [](const fading& model) { return spm_fading_digest(model.core()); });
    // With delays or a spacing, h has an axis of taps or subcarriers after the first.
    module.def(
        "given_fading",
        [](const complex_array& h, const std::optional<array<double>>& delays,
           double subcarrier_spacing) {
            const bool flat = h.ndim() == 3;
            spm_fading_config config{};
            config.n_rx = extent(h, flat ? 1 : 2);
            config.n_tx = extent(h, flat ? 2 : 3);
            config.matrices = h.data();
            config.n_matrices = extent(h, 0);
            config.n_taps = flat ? 0 : extent(h, 1);
            config.delays = delays ? delays->data() : nullptr;
            config.subcarrier_spacing = subcarrier_spacing;
            if (delays && static_cast<size_t>(delays->size()) != config.n_taps)
                throw py::value_error("give one delay for each tap");
            return fading::make(config);
        },
        "h"_a, "delays"_a = py::none(), "subcarrier_spacing"_a = 0.0);
}

} // namespace

void bind_models(py::module_& module)
{
    bind_scheme(module);
    bind_fading(module);
}

} // namespace gr::spatialmod::python
