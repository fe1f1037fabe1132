// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/device.hpp>

namespace gr::spatialmod::usrp
{

uhd::device::sptr make_device(const uhd::device_addr_t& arguments);

} // namespace gr::spatialmod::usrp
