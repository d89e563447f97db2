#include "base/vector.h"

void *vector_grow(void *items, size_t count, size_t *capacity, size_t item_size)
{
	if (count < *capacity)
		return items;

	size_t wanted = count > 0 ? 2 * count : 2;
	void *grown = realloc(items, wanted * item_size);

	if (grown == NULL)
		return items;
	*capacity = wanted;
	return grown;
}
