// SPDX-License-Identifier: GPL-3.0-or-later
// The allocations of one object, which are checked once and freed together.
#pragma once

#include <spatialmod/base.h>

typedef struct {
    void* newest; // each block begins with a pointer to the one before it
    bool failed;
} spm_pool;

// Zeroed memory, aligned for any vector. On failure returns NULL and sets pool->failed.
void* spm_pool_take(spm_pool* pool, size_t count, size_t size);

// Returns whether every allocation succeeded, and records the failure if not.
bool spm_pool_ok(const spm_pool* pool, spm_error* error);

// Moves every allocation of `other` into the pool.
void spm_pool_absorb(spm_pool* pool, spm_pool* other);

void spm_pool_free(spm_pool* pool);

// A zeroed object whose first member is its pool, or NULL with the failure recorded.
void* spm_object_create(size_t size, spm_error* error);

// Frees such an object and its pool. Accepts NULL, and returns NULL for failure paths.
void* spm_object_destroy(void* object);
