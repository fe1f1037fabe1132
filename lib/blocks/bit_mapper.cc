// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/spatialmod/bit_mapper.h>

#include "core.h"
#include "queued_block.h"
#include "unpacked_bits.h"

#include <spatialmod/mapping.h>

namespace gr::spatialmod
{
namespace
{

class bit_mapper_impl final : public bit_mapper, public queued_block<int32_t>
{
public:
    bit_mapper_impl(const scheme::sptr& scheme, int frame_bits, bool whiten)
        : gr::block("bit_mapper", ports<uint8_t>(), ports<int32_t>()), d_scheme(scheme),
          d_mapper(create(spm_mapper_create, spm_mapper_destroy,
                          required(scheme, "scheme").core(), frame_bits, whiten))
    {
        set_relative_rate(1 / (scheme->rate() * static_cast<double>(scheme->info().tau)));
    }

private:
    void convert(const gr_vector_const_void_star& input, size_t first, size_t n) override
    {
        const uint8_t* bits = static_cast<const uint8_t*>(input[0]) + first;
        check_unpacked(bits, n, d_not_a_bit, d_logger);
        commit(spm_mapper_push(d_mapper.get(), bits, n,
                               reserve(spm_mapper_room(d_mapper.get(), n))));
    }

    void finish() override
    {
        size_t padding = 0;
        commit(spm_mapper_finish(d_mapper.get(),
                                 reserve(spm_mapper_room(d_mapper.get(), 0)), &padding));
        if (padding)
            add_item_tag(0, next_offset() - 1, keys().pad_bits,
                         pmt::from_long(static_cast<long>(padding)), alias_pmt());
    }

    const scheme::sptr d_scheme;
    const owned<spm_mapper> d_mapper;
    complaint d_not_a_bit;
};

} // namespace

bit_mapper::sptr bit_mapper::make(const scheme::sptr& scheme, int frame_bits, bool whiten)
{
    return gnuradio::make_block_sptr<bit_mapper_impl>(scheme, frame_bits, whiten);
}

} // namespace gr::spatialmod
