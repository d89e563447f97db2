/* A binary heap of numbered items, lowest key first, for shortest-path searches. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct heap_item {
	uint64_t key;
	uint32_t id;
};

/* The owner allocates `items`, with room for as many as it will ever hold at once. */
struct heap {
	struct heap_item *items;
	size_t count;
};

static inline void heap_sift_up(struct heap_item *items, size_t hole, struct heap_item item)
{
	for (; hole > 0 && items[(hole - 1) / 2].key > item.key; hole = (hole - 1) / 2)
		items[hole] = items[(hole - 1) / 2];
	items[hole] = item;
}

static inline void heap_push(struct heap *heap, uint64_t key, uint32_t id)
{
	heap_sift_up(heap->items, heap->count++, (struct heap_item){key, id});
}

/* The heap must not be empty. */
static inline struct heap_item heap_pop(struct heap *heap)
{
	struct heap_item *items = heap->items;
	struct heap_item lowest = items[0];
	size_t left = --heap->count;
	size_t hole = 0;

	/* Moving the hole all the way down first needs no unpredictable branch. */
	for (size_t child = 1; child < left; hole = child, child = 2 * child + 1) {
		child += items[child + 1].key < items[child].key;
		items[hole] = items[child];
	}
	heap_sift_up(items, hole, items[left]);
	return lowest;
}
