// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC codes on NumPy arrays.
#include "bindings.h"

#include <spatialmod/ldpc.h>

namespace gr::spatialmod::python
{
namespace
{

owned<spm_ldpc> open_ldpc(const std::string& rate)
{
    return create(spm_ldpc_create, spm_ldpc_destroy, rate.c_str());
}

array<uint8_t> ldpc_encode(const array<uint8_t>& bits, const std::string& rate)
{
    const auto code = open_ldpc(rate);
    const size_t k = extent(bits, 1);
    const size_t n = spm_ldpc_n(code.get(), k);
    auto words = new_array<uint8_t>({extent(bits, 0), n});
    uint8_t* coded = words.mutable_data();
    interruptibly(extent(bits, 0), [&](size_t frame) {
        spm_ldpc_encode(code.get(), bits.data() + frame * k, k, coded + frame * n);
        return 1;
    });
    return words;
}

array<uint8_t> ldpc_decode(const array<float>& llrs, const std::string& rate)
{
    const auto code = open_ldpc(rate);
    const size_t n = extent(llrs, 1);
    const size_t k = spm_ldpc_k(code.get(), n);
    auto bits = new_array<uint8_t>({extent(llrs, 0), k});
    uint8_t* decoded = bits.mutable_data();
    interruptibly(extent(llrs, 0), [&](size_t frame) {
        spm_ldpc_decode(code.get(), llrs.data() + frame * n, k, SPM_LDPC_ITERATIONS,
                        decoded + frame * k);
        return 1;
    });
    return bits;
}

} // namespace

void bind_ldpc(py::module_& module)
{
    module.attr("ldpc_iterations") = static_cast<int>(SPM_LDPC_ITERATIONS);
    module.def("ldpc_k", [](const std::string& rate, size_t n) {
        return spm_ldpc_k(open_ldpc(rate).get(), n);
    });
    module.def("ldpc_encode", ldpc_encode);
    module.def("ldpc_decode", ldpc_decode);
}

} // namespace gr::spatialmod::python
