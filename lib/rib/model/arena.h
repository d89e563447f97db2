/*
 * Lets an object with many parts take a single allocation. Build it once in an arena that starts as
 * `{0}`, which takes each part from the heap and adds up `size`; then again with `block` set to
 * that much zeroed memory.
 */
#pragma once

#include <stddef.h>

struct arena {
	char *block;
	size_t size;
	struct arena_part *parts;
};

/* Zeroed memory, or NULL. */
void *arena_alloc(struct arena *arena, size_t size);
void *arena_copy(struct arena *arena, const void *bytes, size_t size);

/* Frees the parts that came from the heap, and leaves the arena as `{0}`. */
void arena_reset(struct arena *arena);
