/*
 * Numbered slots that never move, so that tables can refer to them by a 32-bit index.
 *
 * Address space for all slots is reserved at the start, and memory is added as they are taken.
 * Slot 0 is never handed out and reads as zeros. Control thread only.
 */
#pragma once

#include "base/txn.h"

struct pool {
	uint8_t *base;
	size_t slot_size; /* 0 for a pool of bare numbers */
	size_t reserved_size;
	size_t usable_size;

	uint32_t capacity;
	uint32_t fresh; /* the lowest slot that has never been taken */
	uint32_t first_free;
	uint32_t in_use;

	/* For a free slot, the next free one; for one in use, whatever its owner stores. */
	uint64_t *notes;
	uint32_t note_capacity;
};

int pool_init(struct pool *pool, size_t slot_size, uint32_t capacity);
void pool_free(struct pool *pool);

/* A slot, perhaps with stale contents; or 0, and `txn` has failed. An abort gives it back. */
uint32_t pool_take(struct pool *pool, struct txn *txn);

/* The slot is reused only after `txn` has been reclaimed. */
void pool_retire(struct pool *pool, struct txn *txn, uint32_t slot);

static inline void *pool_slot(const struct pool *pool, uint32_t slot)
{
	return pool->base + slot * pool->slot_size;
}
