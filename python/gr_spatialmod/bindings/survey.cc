// SPDX-License-Identifier: GPL-3.0-or-later
// A sink that feeds a survey, for the program's diagnosis.
#include "survey.h"
#include "blocks.h"
#include "ports.h"

#include <gnuradio/sync_block.h>

namespace gr::spatialmod::python
{
namespace
{

class survey_sink final : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<survey_sink>;

    explicit survey_sink(const std::shared_ptr<survey>& fed)
        : gr::sync_block("survey_sink", receive_ports(static_cast<int>(fed->n_rx)),
                         ports<gr_complex>(0)),
          d_survey(fed)
    {
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        d_survey->push(streams(input_items), noutput_items);
        return noutput_items;
    }

private:
    const std::shared_ptr<survey> d_survey;
};

} // namespace

void bind_survey_sink(py::module_& module)
{
    block_class<survey_sink, gr::sync_block>(module, "survey_sink")
        .def(py::init<const std::shared_ptr<survey>&>());
}

} // namespace gr::spatialmod::python
