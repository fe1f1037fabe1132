// SPDX-License-Identifier: GPL-3.0-or-later
// A rule from bits to groups of codeword indices, and back.
#pragma once

#include "common/pool.h"

// A rule may read or write this many bytes past the bits that it deals with.
enum { SPM_RULE_SLACK = 16 };

// Where a rule stands in a stream of symbols.
typedef struct {
    uint64_t position; // of the next symbol
    bool scramble;
} spm_cursor;

typedef struct spm_rule spm_rule;

struct spm_rule {
    size_t size;  // codewords
    size_t group; // indices that it maps at once
    size_t min_bits;
    size_t max_bits;
    bool shortens; // the last group of a frame may have fewer indices, with their share
                   // of the bits
    const void* tables;

    // Maps groups that lie within n_bits, until it has used `enough` bits or more.
    // Returns the bits used; the cursor moves on by the indices written.
    size_t (*map)(const spm_rule* rule, spm_cursor* cursor, const uint8_t* bits,
                  size_t n_bits, size_t enough, int32_t* indices);

    // Unmaps one group of valid indices, which starts at the cursor. Returns the bits
    // written, and clears *possible if no bits map to that group.
    size_t (*unmap)(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                    uint8_t* bits, bool* possible);

    // The same for n indices, if each has a label of max_bits; otherwise NULL.
    void (*unmap_fixed)(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                        size_t n, uint8_t* bits);
};

// The rule for a last group of only this many indices.
static inline spm_rule spm_rule_shortened(const spm_rule* rule, size_t group)
{
    spm_rule shorter = *rule;
    shorter.min_bits = shorter.max_bits = group * rule->max_bits / rule->group;
    shorter.group = group;
    return shorter;
}

// The rule for the next group, when a frame has this many bits left.
static inline spm_rule spm_rule_within(const spm_rule* rule, size_t bits_left)
{
    if (!rule->shortens || bits_left >= rule->max_bits)
        return *rule;
    return spm_rule_shortened(rule, (bits_left * rule->group + rule->max_bits - 1) /
                                        rule->max_bits);
}

// The rule's map(), for a frame that has `frame_left` bits left.
static inline size_t spm_rule_map(const spm_rule* rule, spm_cursor* cursor,
                                  const uint8_t* bits, size_t n_bits, size_t enough,
                                  size_t frame_left, int32_t* indices)
{
    const size_t whole =
        rule->shortens ? frame_left / rule->max_bits * rule->max_bits : SIZE_MAX;
    const uint64_t start = cursor->position;
    const size_t used =
        rule->map(rule, cursor, bits, n_bits, enough < whole ? enough : whole, indices);
    if (used < whole || used >= enough)
        return used;
    const spm_rule last = spm_rule_within(rule, frame_left - used);
    return used + last.map(&last, cursor, bits + used, n_bits - used, 1,
                           indices + (cursor->position - start));
}

// One index for each label. Fails unless the labels are a complete prefix code.
bool spm_prefix_rule(spm_rule* rule, const char* const* labels, size_t size,
                     spm_pool* pool, spm_error* error);

// Index v has the label v, of n_bits.
void spm_binary_rule(spm_rule* rule, size_t n_bits);

// A number of bits as the digits of a group in base `size`, the most significant first.
void spm_radix_rule(spm_rule* rule, size_t size);
