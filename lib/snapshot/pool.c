#include "snapshot/pool.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "base/util.h"

/* Lookups in a large table miss the TLB less on huge pages, so memory comes in those. */
#define NOTES_MIN 256

static int grow_memory(struct pool *pool, size_t size)
{
	size = roundup(size, HUGE_PAGE_SIZE);
	if (size <= pool->usable_size)
		return 0;
	if (mprotect(pool->base + pool->usable_size, size - pool->usable_size,
		     PROT_READ | PROT_WRITE) < 0)
		return -ENOMEM;
	pool->usable_size = size;
	return 0;
}

static int reserve(struct pool *pool)
{
	size_t size = roundup(pool->capacity * pool->slot_size, HUGE_PAGE_SIZE);
	uint8_t *area = mmap(NULL, size + HUGE_PAGE_SIZE, PROT_NONE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (area == MAP_FAILED)
		return -ENOMEM;

	size_t skipped = -(uintptr_t)area % HUGE_PAGE_SIZE;

	if (skipped != 0)
		munmap(area, skipped);
	munmap(area + skipped + size, HUGE_PAGE_SIZE - skipped);
	pool->base = area + skipped;
	pool->reserved_size = size;
	madvise(pool->base, size, MADV_HUGEPAGE);
	return grow_memory(pool, pool->slot_size);
}

int pool_init(struct pool *pool, size_t slot_size, uint32_t capacity)
{
	*pool = (struct pool){.slot_size = slot_size, .capacity = capacity, .fresh = 1};
	if (slot_size == 0)
		return 0;

	/* If address space is limited, reserve a share of what is left; tables then fill sooner. */
	while (reserve(pool) < 0) {
		if (pool->base != NULL || pool->capacity * slot_size <= HUGE_PAGE_SIZE)
			return -ENOMEM;
		pool->capacity /= 16;
	}
	return 0;
}

void pool_free(struct pool *pool)
{
	if (pool->base != NULL)
		munmap(pool->base, pool->reserved_size);
	free(pool->notes);
	*pool = (struct pool){0};
}

static int add_free_slot(struct pool *pool)
{
	if (pool->fresh == pool->capacity ||
	    grow_memory(pool, (pool->fresh + 1) * pool->slot_size) < 0)
		return -ENOMEM;
	if (pool->fresh >= pool->note_capacity) {
		uint32_t capacity = MAX(2 * pool->note_capacity, NOTES_MIN);
		uint64_t *notes = reallocarray(pool->notes, capacity, sizeof(*notes));

		if (notes == NULL)
			return -ENOMEM;
		pool->notes = notes;
		pool->note_capacity = capacity;
	}
	pool->notes[pool->fresh] = 0;
	pool->first_free = pool->fresh++;
	return 0;
}

static void give_back(void *object, uintptr_t slot)
{
	struct pool *pool = object;

	pool->notes[slot] = pool->first_free;
	pool->first_free = slot;
	pool->in_use--;
}

uint32_t pool_take(struct pool *pool, struct txn *txn)
{
	if (pool->first_free == 0 && add_free_slot(pool) < 0)
		txn->failed = true;

	uint32_t slot = pool->first_free;

	if (!txn_on_abort(txn, give_back, pool, slot))
		return 0;
	pool->first_free = pool->notes[slot];
	pool->in_use++;
	return slot;
}

void pool_retire(struct pool *pool, struct txn *txn, uint32_t slot)
{
	txn_on_reclaim(txn, give_back, pool, slot);
}
