#include "feed/common/memory.h"

static bool ran_out;

void memory_note_failure(void)
{
	ran_out = true;
}

bool memory_ran_out(void)
{
	return ran_out;
}

void *memory_get(size_t count, size_t size)
{
	void *memory = calloc(count > 0 ? count : 1, size);

	if (memory == NULL)
		memory_note_failure();
	return memory;
}

void *vector_grow(void *items, size_t count, size_t *capacity, size_t item_size)
{
	if (count < *capacity)
		return items;

	size_t wanted = count > 0 ? 2 * count : 2;
	void *grown = reallocarray(items, wanted, item_size);

	if (grown == NULL) {
		memory_note_failure();
		return items;
	}
	*capacity = wanted;
	return grown;
}
