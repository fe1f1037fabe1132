// SPDX-License-Identifier: GPL-3.0-or-later
// What the libFuzzer targets share. ./run fuzz runs them, and replay.c runs their seeds
// as tests.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

static inline void require(bool condition)
{
    if (!condition)
        abort();
}
