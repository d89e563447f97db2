/*
 * Arrays of pointers that are copied on write: a change copies what it touches, once, and readers
 * of the old generation keep seeing the old contents.
 */
#pragma once

#include "base/txn.h"

/* Writes the next generation. What bears its serial number is unpublished and may be changed. */
struct cow_writer {
	struct txn *txn;
	uint64_t serial;
};

/* One piece: quickest to read, but a change copies all of it. */
struct cow_vector {
	uint64_t serial;
	size_t size;
	const void *items[];
};

/* Grows the vector, which may be NULL, as needed. */
void cow_vector_set(const struct cow_writer *writer, struct cow_vector **vector, uint32_t index,
		    const void *item);

/* A vector of pages: a change copies one page and the list of pages. */
struct cow_array {
	struct cow_vector *pages;
};

#define COW_PAGE_ITEMS 1024

/* For a new array: make every index below `size` hold NULL. */
void cow_array_init(const struct cow_writer *writer, struct cow_array *array, uint32_t size);
void cow_array_set(const struct cow_writer *writer, struct cow_array *array, uint32_t index,
		   const void *item);

/* Frees the pages, not the items. */
void cow_array_free(struct cow_array *array);

/* For an index that has been set, or is below the size given to cow_array_init(). */
static inline const void *cow_array_get(struct cow_array array, uint32_t index)
{
	const struct cow_vector *page = array.pages->items[index / COW_PAGE_ITEMS];

	return page->items[index % COW_PAGE_ITEMS];
}

static inline const void *cow_array_find(struct cow_array array, uint32_t index)
{
	return array.pages->items[index / COW_PAGE_ITEMS] != NULL ? cow_array_get(array, index)
								  : NULL;
}
