// SPDX-License-Identifier: GPL-3.0-or-later
// One point of a simulation.
#include "bindings.h"

#include <spatialmod/simulate.h>

#include <algorithm>

namespace gr::spatialmod::python
{
namespace
{

template <typename Visit>
void for_each_count(spm_counts& counts, Visit visit)
{
    visit("batches", counts.batches);
    visit("symbols", counts.symbols);
    visit("symbol_errors", counts.symbol_errors);
    visit("bits", counts.bits);
    visit("bit_errors", counts.bit_errors);
    visit("frames", counts.frames);
    visit("frame_errors", counts.frame_errors);
    visit("retransmissions", counts.retransmissions);
    visit("label_bits", counts.label_bits);
    visit("energy", counts.energy);
    visit("all_energy", counts.all_energy);
    visit("symbol_error_squares", counts.symbol_error_squares);
    visit("bit_error_squares", counts.bit_error_squares);
    visit("patterns_tried", counts.patterns_tried);
    visit("weighted_symbol_errors", counts.weighted_symbol_errors.sum);
    visit("weighted_symbol_error_squares", counts.weighted_symbol_errors.squares);
    visit("weighted_bit_errors", counts.weighted_bit_errors.sum);
    visit("weighted_bit_error_squares", counts.weighted_bit_errors.squares);
    visit("weighted_frame_errors", counts.weighted_frame_errors.sum);
    visit("weighted_frame_error_squares", counts.weighted_frame_errors.squares);
    visit("frame_error_bound", counts.frame_error_bound);
    for (size_t i = 0; i < SPM_MATRIX_GROUPS; i++)
        visit(("group_errors_" + std::to_string(i)).c_str(), counts.group_errors[i]);
}

py::dict as_dict(spm_counts counts)
{
    py::dict values;
    for_each_count(counts, [&](const char* name, auto value) { values[name] = value; });
    return values;
}

// Carries an exception, Ctrl-C above all, past the C code that called back.
struct listener {
    py::function report;
    py::object world;           // an MPI communicator, or None
    py::object detect;          // (y, h, noise_var) to indices or LLRs, or None
    py::object draw;            // (block, count) to matrices, or None
    std::exception_ptr failure; // the first

    template <typename Call>
    bool attempt(Call call)
    {
        const py::gil_scoped_acquire acquired;
        try {
            call();
            return true;
        } catch (...) {
            failure = failure ? failure : std::current_exception();
            return false;
        }
    }
};

bool on_progress(const spm_counts* so_far, void* context)
{
    auto* self = static_cast<listener*>(context);
    return self->attempt([&] {
        self->report(as_dict(*so_far));
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
    });
}

bool on_share(uint64_t* words, size_t n, void* context)
{
    auto* self = static_cast<listener*>(context);
    return self->attempt([&] {
        const array<uint64_t> own(static_cast<py::ssize_t>(n), words);
        self->world.attr("Allreduce")(
            own, array<uint64_t>(static_cast<py::ssize_t>(n), words, self->world));
    });
}

// The function gets copies, which it may keep or change.
bool on_detect(const spm_detector_call* work, void* context)
{
    auto* self = static_cast<listener*>(context);
    return self->attempt([&] {
        const spm_scheme_info* info = spm_scheme_get_info(work->scheme);
        const size_t length = work->n * info->tau;
        auto y = new_array<spm_complex>({work->n_rx, length});
        for (size_t r = 0; r < work->n_rx; r++)
            std::copy_n(work->y[r], length, y.mutable_data() + r * length);
        const array<spm_complex> h(std::vector<size_t>{work->n, work->n_rx, info->n_tx},
                                   work->h);
        const py::object found = self->detect(y, h, work->noise_var);
        if (work->llrs)
            std::copy_n(array<float>(found).data(), work->n * info->max_bits, work->llrs);
        else
            std::copy_n(array<int32_t>(found).data(), work->n, work->indices);
    });
}

bool on_draw(uint64_t block, size_t count, spm_complex* h, void* context)
{
    auto* self = static_cast<listener*>(context);
    return self->attempt([&] {
        const array<spm_complex> drawn(self->draw(block, count));
        std::copy_n(drawn.data(), drawn.size(), h);
    });
}

py::dict simulate(const scheme& codebook, const fading& model, const py::dict& settings,
                  const py::dict& start, const py::function& report,
                  const py::object& world)
{
    const auto whole = [&](const char* key) { return settings[key].cast<int64_t>(); };
    listener progress{report, world, settings["detect"], settings["draw"], nullptr};
    const auto method = settings["detector"].cast<std::string>();
    spm_simulation simulation{};
    simulation.scheme = codebook.core();
    simulation.fading = model.core();
    simulation.coherence = static_cast<spm_coherence>(whole("coherence"));
    simulation.noise_var = settings["noise_var"].cast<double>();
    simulation.csi_error = settings["csi_error"].cast<double>();
    simulation.doppler = settings["doppler"].cast<double>();
    simulation.antenna_cost = settings["antenna_cost"].cast<double>();
    simulation.arq = static_cast<spm_arq>(whole("arq"));
    simulation.frame_bits = whole("frame_bits");
    simulation.min_errors = whole("min_errors");
    simulation.max_symbols = whole("max_symbols");
    simulation.seed = whole("seed");
    simulation.jobs = whole("jobs");
    simulation.sampling = static_cast<spm_sampling>(whole("sampling"));
    simulation.detector = method.c_str();
    simulation.detect = progress.detect.is_none() ? nullptr : on_detect;
    simulation.draw = progress.draw.is_none() ? nullptr : on_draw;
    simulation.progress = on_progress;
    simulation.context = &progress;
    if (!world.is_none()) {
        simulation.share = on_share;
        simulation.rank = world.attr("rank").cast<size_t>();
        simulation.ranks = world.attr("size").cast<size_t>();
    }
    spm_counts counts{};
    if (!start.empty())
        for_each_count(counts, [&](const char* name, auto& value) {
            value = start[name].cast<std::decay_t<decltype(value)>>();
        });
    spm_error error{};
    const spm_status status =
        without_gil([&] { return spm_simulate(&simulation, &counts, &error); });
    if (progress.failure)
        std::rethrow_exception(progress.failure);
    if (status == SPM_CANCELLED) { // on another rank
        PyErr_SetNone(PyExc_KeyboardInterrupt);
        throw py::error_already_set();
    }
    throw_if_failed(error);
    return as_dict(counts);
}

} // namespace

void bind_simulation(py::module_& module)
{
    module.def("simulate", simulate);
    module.attr("no_counts") = as_dict({});
}

} // namespace gr::spatialmod::python
