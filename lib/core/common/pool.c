// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/pool.h"

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

void* spm_pool_take(spm_pool* pool, size_t count, size_t size)
{
    char* block = NULL;
    size_t bytes = 0;
    if (!__builtin_mul_overflow(count, size, &bytes) && bytes < SIZE_MAX / 2) {
        bytes = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT + ALIGNMENT;
        block = aligned_alloc(ALIGNMENT, bytes);
    }
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    memset(block, 0, bytes);
    memcpy(block, &pool->newest, sizeof pool->newest);
    pool->newest = block;
    return block + ALIGNMENT;
}

bool spm_pool_ok(const spm_pool* pool, spm_error* error)
{
    if (pool->failed)
        spm_fail(error, SPM_NO_MEMORY);
    return !pool->failed;
}

void spm_pool_free(spm_pool* pool)
{
    // The pool itself may live in one of its blocks.
    void* block = pool->newest;
    *pool = (spm_pool){0};
    while (block) {
        void* older = NULL;
        memcpy(&older, block, sizeof older);
        free(block);
        block = older;
    }
}

void* spm_object_create(size_t size, spm_error* error)
{
    spm_pool pool = {0};
    spm_pool* object = spm_pool_take(&pool, 1, size);
    if (!spm_pool_ok(&pool, error))
        return NULL;
    *object = pool;
    return object;
}

void* spm_object_destroy(void* object)
{
    if (object)
        spm_pool_free(object);
    return NULL;
}
