// SPDX-License-Identifier: GPL-3.0-or-later
// Makes type=virtual known to UHD.
#include "device.h"

#include <uhd/utils/static.hpp>

namespace gr::spatialmod::usrp
{
namespace
{

// Blocks that name the same serial and personality share one device.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "virtual")
        return {};
    uhd::device_addr_t address("type=virtual");
    address["serial"] = hint.get("serial", "0");
    if (hint.has_key("personality"))
        address["personality"] = hint["personality"];
    return {address};
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(find, make_device, uhd::device::USRP);
}

} // namespace gr::spatialmod::usrp
