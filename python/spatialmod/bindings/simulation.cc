// SPDX-License-Identifier: GPL-3.0-or-later
// One point of a simulation.
#include "bindings.h"

#include <spatialmod/simulate.h>

namespace gr::spatialmod::python
{
namespace
{

py::dict as_dict(const spm_counts& counts)
{
    return py::dict("symbols"_a = counts.symbols,
                    "symbol_errors"_a = counts.symbol_errors, "bits"_a = counts.bits,
                    "bit_errors"_a = counts.bit_errors, "frames"_a = counts.frames,
                    "frame_errors"_a = counts.frame_errors,
                    "label_bits"_a = counts.label_bits, "energy"_a = counts.energy);
}

// Carries an exception, Ctrl-C above all, past the C code that called back.
struct listener {
    py::function report;
    std::exception_ptr failure;
};

bool on_progress(const spm_counts* so_far, void* context)
{
    auto* self = static_cast<listener*>(context);
    const py::gil_scoped_acquire acquired;
    try {
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
        self->report(as_dict(*so_far));
    } catch (...) {
        self->failure = std::current_exception();
    }
    return !self->failure;
}

py::dict simulate(const scheme& codebook, const fading& model, bool per_frame,
                  double noise_var, int64_t frame_bits, int64_t min_errors,
                  int64_t max_symbols, int64_t seed, int64_t jobs,
                  const py::function& report)
{
    listener progress{report, nullptr};
    spm_simulation simulation{};
    simulation.scheme = codebook.core();
    simulation.fading = model.core();
    simulation.coherence = per_frame ? SPM_PER_FRAME : SPM_PER_SYMBOL;
    simulation.noise_var = noise_var;
    simulation.frame_bits = frame_bits;
    simulation.min_errors = min_errors;
    simulation.max_symbols = max_symbols;
    simulation.seed = seed;
    simulation.jobs = jobs;
    simulation.progress = on_progress;
    simulation.context = &progress;
    spm_counts counts{};
    try {
        without_gil([&] { run(spm_simulate, &simulation, &counts); });
    } catch (...) {
        std::rethrow_exception(progress.failure ? progress.failure
                                                : std::current_exception());
    }
    return as_dict(counts);
}

} // namespace

void bind_simulation(py::module_& module)
{
    module.def("simulate", simulate);
}

} // namespace gr::spatialmod::python
