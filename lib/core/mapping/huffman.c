// SPDX-License-Identifier: GPL-3.0-or-later
#include "mapping/huffman.h"

#include "common/error.h"
#include "common/numbers.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    double weight;
    uint32_t symbol;
    uint32_t parent;
    uint32_t depth;
} node;

static int lightest_first(const void* left, const void* right)
{
    const node* a = left;
    const node* b = right;
    if (a->weight != b->weight)
        return a->weight < b->weight ? -1 : 1;
    return a->symbol > b->symbol ? -1 : 1;
}

bool spm_huffman_lengths(const double* weights, size_t n, uint32_t* lengths)
{
    const size_t root = 2 * n - 2;
    node* nodes = calloc(root + 1, sizeof *nodes);
    if (!nodes)
        return false;
    for (size_t k = 0; k < n; k++)
        nodes[k] = (node){.weight = weights[k], .symbol = (uint32_t)k};
    qsort(nodes, n, sizeof *nodes, lightest_first);

    // Leaves and merged nodes are two sorted queues. A node that leaves them earlier
    // never ends nearer to the root, which gives the order among equal weights.
    size_t leaf = 0;
    size_t merged = n;
    for (size_t parent = n; parent <= root; parent++) {
        for (int child = 0; child < 2; child++) {
            const bool take_leaf =
                leaf < n &&
                (merged == parent || nodes[leaf].weight <= nodes[merged].weight);
            node* taken = &nodes[take_leaf ? leaf++ : merged++];
            taken->parent = (uint32_t)parent;
            nodes[parent].weight += taken->weight;
        }
    }
    for (size_t i = root; i-- > 0;)
        nodes[i].depth = nodes[nodes[i].parent].depth + 1;
    for (size_t i = 0; i < n; i++)
        lengths[nodes[i].symbol] = nodes[i].depth;
    free(nodes);
    return true;
}

static void count_up(char* label, size_t length)
{
    while (length > 0 && label[length - 1] == '1')
        label[--length] = '0';
    if (length > 0)
        label[length - 1] = '1';
}

const char* const* spm_huffman_labels(const double* weights, size_t n, spm_pool* pool,
                                      spm_error* error)
{
    uint32_t* lengths = spm_pool_take(pool, n, sizeof *lengths);
    const char** labels = spm_pool_take(pool, n, sizeof *labels);
    pool->failed = pool->failed || !spm_huffman_lengths(weights, n, lengths);
    if (!spm_pool_ok(pool, error))
        return NULL;
    size_t longest = 0;
    size_t total = 0;
    for (size_t k = 0; k < n; k++) {
        longest = spm_max(longest, lengths[k]);
        total += lengths[k] + 1;
    }
    if (longest > SPM_MAX_LABEL_BITS) {
        spm_invalid(
            error,
            "these priors need a label of %zu bits, and the limit is %d: leave out "
            "the rarest codewords",
            longest, SPM_MAX_LABEL_BITS);
        return NULL;
    }
    char* text = spm_pool_take(pool, total, 1);
    if (!spm_pool_ok(pool, error))
        return NULL;

    char next[SPM_MAX_LABEL_BITS];
    memset(next, '0', sizeof next);
    for (size_t length = 1; length <= longest; length++) {
        for (size_t k = 0; k < n; k++) {
            if (lengths[k] == length) {
                labels[k] = memcpy(text, next, length);
                text += length + 1;
                count_up(next, length);
            }
        }
    }
    return labels;
}
