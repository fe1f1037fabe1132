// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/modulator.h>

#include "core.h"
#include "ports.h"

#include <spatialmod/modulate.h>

namespace gr::spatialmod
{
namespace
{

class modulator_impl final : public modulator
{
public:
    explicit modulator_impl(const scheme::sptr& scheme)
        : gr::sync_interpolator("modulator", ports<int32_t>(),
                                ports<gr_complex>(scheme->n_tx()), scheme->info().tau),
          d_scheme(scheme)
    {
        set_tag_propagation_policy(TPP_CUSTOM);
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const size_t n = noutput_items / interpolation();
        spm_error error;
        if (spm_modulate(d_scheme->core(), static_cast<const int32_t*>(input_items[0]), n,
                         streams(output_items), &error) != SPM_OK)
            d_bad_index(d_logger, std::string("sent silence, because ") + error.message);
        get_tags_in_window(d_tags, 0, 0, n);
        for (const tag_t& tag : d_tags)
            add_item_tag(0, moved_to(tag, tag.offset * interpolation()));
        return noutput_items;
    }

private:
    const scheme::sptr d_scheme;
    std::vector<tag_t> d_tags;
    complaint d_bad_index;
};

} // namespace

modulator::sptr modulator::make(const scheme::sptr& scheme)
{
    required(scheme, "scheme");
    return gnuradio::make_block_sptr<modulator_impl>(scheme);
}

} // namespace gr::spatialmod
