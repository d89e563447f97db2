/* An array of any type that grows. It starts as `{0}` and ends with free(vector.items). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#define VECTOR(type)                     \
	struct {                         \
		__typeof__(type) *items; \
		size_t count;            \
		size_t capacity;         \
	}

/* Append an item. False, with the vector unchanged, if memory has run out. */
#define VECTOR_APPEND(vector, ...)                                                        \
	((vector).items = vector_grow((vector).items, (vector).count, &(vector).capacity, \
				      sizeof(*(vector).items)),                           \
	 (vector).count < (vector).capacity &&                                            \
		 ((vector).items[(vector).count++] = __VA_ARGS__, true))

/* `item` points at each in turn. The body must not append to `vector`. */
#define VECTOR_FOREACH(item, vector)                               \
	for (__typeof__(*(vector).items) *(item) = (vector).items; \
	     (item) != NULL && (item) < (vector).items + (vector).count; (item)++)

#define VECTOR_SORT(vector, compare)                                                       \
	((vector).count > 1                                                                \
		 ? qsort((vector).items, (vector).count, sizeof(*(vector).items), compare) \
		 : (void)0)

/* -1, 0 or 1, for comparison functions. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* The items, with room for one more. If memory has run out, `capacity` stays as it is. */
void *vector_grow(void *items, size_t count, size_t *capacity, size_t item_size);
