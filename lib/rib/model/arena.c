#include "rib/model/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

struct arena_part {
	struct arena_part *next;
	uint64_t bytes[];
};

void *arena_alloc(struct arena *arena, size_t size)
{
	size_t offset = arena->size;

	arena->size += roundup(size, sizeof(uint64_t));
	if (arena->block != NULL)
		return arena->block + offset;

	struct arena_part *part = calloc(1, sizeof(*part) + size);

	if (part == NULL)
		return NULL;
	part->next = arena->parts;
	arena->parts = part;
	return part->bytes;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
	void *copy = arena_alloc(arena, size);

	if (copy != NULL && size > 0)
		memcpy(copy, bytes, size);
	return copy;
}

void arena_reset(struct arena *arena)
{
	while (arena->parts != NULL) {
		struct arena_part *part = arena->parts;

		arena->parts = part->next;
		free(part);
	}
	*arena = (struct arena){0};
}
