// SPDX-License-Identifier: GPL-3.0-or-later
// The rule for labels: a prefix code.
#include "common/error.h"
#include "common/numbers.h"
#include "mapping/bits.h"
#include "mapping/rule.h"

enum { PEEK_BITS = 12 };

// A branch of the code tree is an inner node (above 0), a leaf ~index, or 0 while unused.
typedef int32_t branch;

typedef struct {
    branch (*tree)[2];
    // Where the first PEEK_BITS bits lead, and how many of them that takes.
    branch reached[1 << PEEK_BITS];
    uint8_t depth[1 << PEEK_BITS];
    uint8_t* label_bits;
    uint32_t* label_start; // [size + 1]
} prefix_tables;

static uint64_t scrambling(spm_cursor cursor, size_t word)
{
    return cursor.scramble ? spm_scrambler_word(cursor.position, word) : 0;
}

static size_t map(const spm_rule* rule, spm_cursor* cursor, const uint8_t* bits,
                  size_t n_bits, size_t enough, int32_t* indices)
{
    const prefix_tables* tables = rule->tables;
    spm_cursor at = *cursor;
    size_t used = 0;
    for (; used < enough && used < n_bits; at.position++) {
        const uint8_t* label = bits + used;
        const uint32_t first = (spm_pack8(label) << 8 | spm_pack8(label + 8)) ^
                               (uint32_t)(scrambling(at, 0) >> 48);
        branch node = tables->reached[first >> (16 - PEEK_BITS)];
        size_t length = tables->depth[first >> (16 - PEEK_BITS)];
        for (; node > 0 && used + length < n_bits; length++) {
            const uint64_t flip = scrambling(at, length / 64) >> (63 - length % 64);
            node = tables->tree[node][(label[length] ^ flip) & 1];
        }
        if (node > 0 || used + length > n_bits)
            break;
        *indices++ = ~node;
        used += length;
    }
    *cursor = at;
    return used;
}

static size_t unmap(const spm_rule* rule, spm_cursor cursor, const int32_t* indices,
                    uint8_t* bits, bool* possible)
{
    (void)possible; // every index has a label
    const prefix_tables* tables = rule->tables;
    const uint32_t start = tables->label_start[*indices];
    const size_t length = tables->label_start[*indices + 1] - start;
    // Sixteen bits a turn, so that nearly all labels take one and the branch is
    // predicted.
    for (size_t done = 0; done < length; done += 16) {
        const uint64_t flips = scrambling(cursor, done / 64) >> (48 - done % 64);
        uint64_t bytes[2];
        memcpy(bytes, tables->label_bits + start + done, sizeof bytes);
        bytes[0] ^= spm_spread8((uint8_t)(flips >> 8));
        bytes[1] ^= spm_spread8((uint8_t)flips);
        memcpy(bits + done, bytes, sizeof bytes);
    }
    return length;
}

// Sets the rule's range of lengths. Returns the sum of them, or 0 for a bad label.
static size_t measure(spm_rule* rule, const char* const* labels, spm_error* error)
{
    size_t total = 0;
    for (size_t k = 0; k < rule->size; k++) {
        const size_t length = strlen(labels[k]);
        if (length == 0 || length > SPM_MAX_LABEL_BITS ||
            strspn(labels[k], "01") != length) {
            spm_invalid(error, "the label '%.60s' must be 1 to %d of the digits 0 and 1",
                        labels[k], SPM_MAX_LABEL_BITS);
            return 0;
        }
        rule->min_bits = spm_min(rule->min_bits, length);
        rule->max_bits = spm_max(rule->max_bits, length);
        total += length;
    }
    return total;
}

static bool refuse_clash(const prefix_tables* tables, const char* const* labels, size_t k,
                         branch other, spm_error* error)
{
    while (other > 0)
        other = tables->tree[other][tables->tree[other][0] == 0];
    spm_invalid(error, "the labels '%.60s' and '%.60s' clash: no label may begin another",
                labels[~other], labels[k]);
    return false;
}

static bool grow_tree(prefix_tables* tables, const char* const* labels, size_t size,
                      spm_error* error)
{
    size_t n_nodes = 1;
    for (size_t k = 0; k < size; k++) {
        branch node = 0;
        for (const char* digit = labels[k]; *digit; digit++) {
            branch* next = &tables->tree[node][*digit - '0'];
            if (*next < 0 || (*next > 0 && !digit[1]))
                return refuse_clash(tables, labels, k, *next, error);
            if (*next == 0)
                *next = digit[1] ? (branch)n_nodes++ : ~(branch)k;
            node = *next;
        }
    }
    // A tree with no unused branch has one inner node less than it has leaves.
    for (size_t k = 0; n_nodes != size - 1 && k < size; k++) {
        branch node = 0;
        for (int i = 0; labels[k][i]; i++) {
            const int bit = labels[k][i] - '0';
            if (tables->tree[node][!bit] == 0) {
                spm_invalid(
                    error,
                    "no label begins with '%.*s%d', so such data could not be sent: "
                    "the labels must cover every string of bits",
                    i, labels[k], !bit);
                return false;
            }
            node = tables->tree[node][bit];
        }
    }
    return true;
}

static void tabulate(prefix_tables* tables, const char* const* labels, size_t size)
{
    for (size_t first = 0; first < 1 << PEEK_BITS; first++) {
        branch node = 0;
        uint8_t depth = 0;
        while (node >= 0 && depth < PEEK_BITS)
            node = tables->tree[node][first >> (PEEK_BITS - ++depth) & 1];
        tables->reached[first] = node;
        tables->depth[first] = depth;
    }
    uint32_t end = 0;
    for (size_t k = 0; k < size; k++) {
        for (const char* digit = labels[k]; *digit; digit++)
            tables->label_bits[end++] = (uint8_t)(*digit - '0');
        tables->label_start[k + 1] = end;
    }
}

bool spm_prefix_rule(spm_rule* rule, const char* const* labels, size_t size,
                     spm_pool* pool, spm_error* error)
{
    *rule = (spm_rule){
        .size = size, .group = 1, .min_bits = SIZE_MAX, .map = map, .unmap = unmap};
    const size_t total = measure(rule, labels, error);
    if (total == 0)
        return false;
    prefix_tables* tables = spm_pool_take(pool, 1, sizeof *tables);
    if (!spm_pool_ok(pool, error))
        return false;
    tables->tree = spm_pool_take(pool, total, sizeof *tables->tree);
    tables->label_bits = spm_pool_take(pool, total + SPM_RULE_SLACK, 1);
    tables->label_start = spm_pool_take(pool, size + 1, sizeof *tables->label_start);
    if (!spm_pool_ok(pool, error) || !grow_tree(tables, labels, size, error))
        return false;
    tabulate(tables, labels, size);
    rule->tables = tables;
    // Such labels are in their order in every scheme.
    if (rule->min_bits == rule->max_bits)
        spm_binary_rule(rule, rule->max_bits);
    return true;
}
