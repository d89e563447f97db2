#include "base/txn.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Small changes allocate little; large ones get pages that malloc() hands back to the kernel. */
#define PAGE_STEPS_MIN 32
#define PAGE_STEPS_MAX (1 << 21)

struct txn_step {
	txn_action *action;
	void *object;
	uintptr_t argument;
};

struct txn_page {
	struct txn_page *older;
	size_t count;
	size_t capacity;
	struct txn_step steps[];
};

static bool note(struct txn *txn, struct txn_log *log, struct txn_step step)
{
	struct txn_page *page = log->newest;

	if (txn->failed)
		return false;
	if (page == NULL || page->count == page->capacity) {
		size_t capacity =
			page == NULL ? PAGE_STEPS_MIN : MIN(4 * page->capacity, PAGE_STEPS_MAX);

		page = malloc(sizeof(*page) + capacity * sizeof(step));
		if (page == NULL) {
			txn->failed = true;
			return false;
		}
		*page = (struct txn_page){.older = log->newest, .capacity = capacity};
		log->newest = page;
	}
	page->steps[page->count++] = step;
	return true;
}

static void close_log(struct txn_log *log, bool run)
{
	while (log->newest != NULL) {
		struct txn_page *page = log->newest;

		for (size_t i = page->count; run && i-- > 0;)
			page->steps[i].action(page->steps[i].object, page->steps[i].argument);
		log->newest = page->older;
		free(page);
	}
}

bool txn_on_abort(struct txn *txn, txn_action *action, void *object, uintptr_t argument)
{
	return note(txn, &txn->undo, (struct txn_step){action, object, argument});
}

bool txn_on_reclaim(struct txn *txn, txn_action *action, void *object, uintptr_t argument)
{
	return note(txn, &txn->garbage, (struct txn_step){action, object, argument});
}

static void free_memory(void *memory, uintptr_t unused)
{
	(void)unused;
	free(memory);
}

void *txn_adopt(struct txn *txn, void *memory)
{
	if (memory != NULL && txn_on_abort(txn, free_memory, memory, 0))
		return memory;
	free(memory);
	txn->failed = true;
	return NULL;
}

void *txn_alloc(struct txn *txn, size_t size)
{
	return txn->failed ? NULL : txn_adopt(txn, calloc(1, size));
}

void txn_retire(struct txn *txn, const void *memory)
{
	if (memory != NULL)
		txn_on_reclaim(txn, free_memory, (void *)memory, 0);
}

static void restore_8(void *field, uintptr_t value)
{
	*(uint8_t *)field = value;
}

static void restore_32(void *field, uintptr_t value)
{
	*(uint32_t *)field = value;
}

static void restore_64(void *field, uintptr_t value)
{
	static_assert(sizeof(value) == sizeof(uint64_t), "elsr needs a 64-bit machine");
	*(uint64_t *)field = value;
}

bool txn_save(struct txn *txn, void *field, size_t size)
{
	if (size == sizeof(uint8_t))
		return txn_on_abort(txn, restore_8, field, *(uint8_t *)field);
	if (size == sizeof(uint32_t))
		return txn_on_abort(txn, restore_32, field, *(uint32_t *)field);
	return txn_on_abort(txn, restore_64, field, *(uint64_t *)field);
}

static void undo_map_insert(void *map, uintptr_t node)
{
	map_remove(map, (struct map_node *)node);
}

static void undo_map_remove(void *map, uintptr_t node)
{
	map_insert(map, (struct map_node *)node);
}

void txn_map_insert(struct txn *txn, struct map *map, struct map_node *node)
{
	if (txn_on_abort(txn, undo_map_insert, map, (uintptr_t)node))
		map_insert(map, node);
}

void txn_map_remove(struct txn *txn, struct map *map, struct map_node *node)
{
	if (txn_on_abort(txn, undo_map_remove, map, (uintptr_t)node))
		map_remove(map, node);
}

static void undo_chain_add(void *link, uintptr_t unused)
{
	(void)unused;
	chain_remove(link);
}

static void undo_chain_remove(void *link, uintptr_t place)
{
	chain_insert_at((struct chain_link **)place, link);
}

void txn_chain_add(struct txn *txn, struct chain *chain, struct chain_link *link)
{
	if (txn_on_abort(txn, undo_chain_add, link, 0))
		chain_add(chain, link);
}

void txn_chain_remove(struct txn *txn, struct chain_link *link)
{
	if (txn_on_abort(txn, undo_chain_remove, link, (uintptr_t)link->previous_next))
		chain_remove(link);
}

void txn_abort(struct txn *txn)
{
	close_log(&txn->undo, true);
	close_log(&txn->garbage, false);
	txn->failed = false;
}

void txn_commit(struct txn *txn)
{
	close_log(&txn->undo, false);
}

void txn_reclaim(struct txn *txn)
{
	close_log(&txn->garbage, true);
}
