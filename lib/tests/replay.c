// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a fuzz target on each line of a seed file, in which \xNN stands for a byte.
#include "fuzz.h"

#include <stdio.h>

int main(int argc, char** argv)
{
    FILE* seeds = argc == 2 ? fopen(argv[1], "r") : NULL;
    require(seeds);
    size_t count = 0;
    for (char line[4096]; fgets(line, sizeof line, seeds); count++) {
        uint8_t bytes[sizeof line];
        size_t size = 0;
        for (const char* at = line; *at && *at != '\n'; at += *at == '\\' ? 4 : 1)
            bytes[size++] = *at == '\\'
                                ? (uint8_t)strtol((char[]){at[2], at[3], 0}, NULL, 16)
                                : (uint8_t)*at;
        LLVMFuzzerTestOneInput(bytes, size);
    }
    fclose(seeds);
    return count == 0;
}
