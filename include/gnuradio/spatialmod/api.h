// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Not from gnuradio/attributes.h, since scheme.h and fading.h serve without GNU Radio.
#define SPATIALMOD_API __attribute__((visibility("default")))
