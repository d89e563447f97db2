/*
 * Allocation for the feed. A failure is remembered, and the item that needed the memory is left
 * out. What is built after that is incomplete, so the feed checks memory_ran_out() before it
 * publishes anything, and stops instead; elsrd keeps the tables that it has.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

/* Zeroed, or NULL. */
void *memory_get(size_t count, size_t size);
void memory_note_failure(void);
bool memory_ran_out(void);

/* An array that grows. It starts as `{0}` and ends with free(vector.items). */
#define VECTOR(type)                     \
	struct {                         \
		__typeof__(type) *items; \
		size_t count;            \
		size_t capacity;         \
	}

#define VECTOR_PUSH(vector, ...)                                                          \
	((vector).items = vector_grow((vector).items, (vector).count, &(vector).capacity, \
				      sizeof(*(vector).items)),                           \
	 (vector).count < (vector).capacity                                               \
		 ? (void)((vector).items[(vector).count++] = __VA_ARGS__)                 \
		 : (void)0)

/* `item` points at each in turn. The body must not push to `vector`. */
#define VECTOR_FOREACH(item, vector)                               \
	for (__typeof__(*(vector).items) *(item) = (vector).items; \
	     (item) != NULL && (item) < (vector).items + (vector).count; (item)++)

#define VECTOR_SORT(vector, compare)                                                       \
	((vector).count > 1                                                                \
		 ? qsort((vector).items, (vector).count, sizeof(*(vector).items), compare) \
		 : (void)0)

/* -1, 0 or 1, for comparison functions. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

void *vector_grow(void *items, size_t count, size_t *capacity, size_t item_size);
