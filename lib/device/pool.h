#pragma once

#include <stdbool.h>

#include <rte_mempool.h>

#include "base/error.h"

/* Holds two bursts of 256, so that a worker seldom goes to the shared ring. */
#define POOL_CACHE_DEFAULT RTE_MEMPOOL_CACHE_MAX_SIZE

struct pool_request {
	unsigned int count;
	unsigned int buffer_size; /* without the headroom */
	unsigned int cache;
	unsigned int node;
	bool in_eal_memory; /* a device or another process reads the buffers */
};

/* The most buffers that can sit unused in the caches of all lcores and of one more thread. */
unsigned int pool_cached_max(unsigned int cache);

/* The caller frees the pool with rte_mempool_free(). */
int pool_create(const struct pool_request *request, struct rte_mempool **pool, struct error *err);
