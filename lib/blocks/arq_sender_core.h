// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/spatialmod/arq_sender.h>
#include <spatialmod/arq.h>

namespace gr::spatialmod
{

//! For the receiver of the same station. It lives as long as the block.
spm_arq_sender* core_of(arq_sender& sender);

} // namespace gr::spatialmod
