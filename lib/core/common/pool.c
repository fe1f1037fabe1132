// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/pool.h"

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

void* spm_pool_take(spm_pool* pool, size_t count, size_t size)
{
    // calloc() leaves large blocks untouched, so room for the worst case costs no memory.
    size_t bytes = 0;
    const bool fits =
        !__builtin_mul_overflow(count, size, &bytes) && bytes < SIZE_MAX / 2;
    char* block = fits ? calloc(bytes + ALIGNMENT, 1) : NULL;
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    memcpy(block, &pool->newest, sizeof pool->newest);
    pool->newest = block;
    return block + ALIGNMENT - (uintptr_t)block % ALIGNMENT;
}

bool spm_pool_ok(const spm_pool* pool, spm_error* error)
{
    if (pool->failed)
        spm_fail(error, SPM_NO_MEMORY);
    return !pool->failed;
}

void spm_pool_absorb(spm_pool* pool, spm_pool* other)
{
    while (other->newest) {
        void* block = other->newest;
        memcpy(&other->newest, block, sizeof other->newest);
        memcpy(block, &pool->newest, sizeof pool->newest);
        pool->newest = block;
    }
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
