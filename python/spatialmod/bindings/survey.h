// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <spatialmod/survey.h>

#include <mutex>

namespace gr::spatialmod::python
{

//! A survey that one thread may feed while another reads it.
class survey
{
public:
    explicit survey(size_t n_rx)
        : n_rx(n_rx), d_core(create(spm_survey_create, spm_survey_destroy, n_rx))
    {
    }

    void push(const spm_complex* const* y, size_t n)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        spm_survey_push(d_core.get(), y, n);
    }

    //! Returns what `use` makes of the findings, whose samples last as long as it runs.
    template <typename Use>
    auto with_findings(Use use)
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return use(spm_survey_analyse(d_core.get()));
    }

    const size_t n_rx;

private:
    const owned<spm_survey> d_core;
    std::mutex d_mutex;
};

} // namespace gr::spatialmod::python
