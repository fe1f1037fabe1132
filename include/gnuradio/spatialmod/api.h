// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_spatialmod_EXPORTS
#define SPATIALMOD_API __GR_ATTR_EXPORT
#else
#define SPATIALMOD_API __GR_ATTR_IMPORT
#endif
